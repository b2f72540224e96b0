"""Windows that reach back to the start: one that accumulates, and one that forgets gradually."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ordstream.operators.algebra.group import LARGEST_TABLE
from ordstream.operators.base import State, restored
from ordstream.operators.counting.counter import Counter, Indices, Table
from ordstream.operators.counting.recent import Held
from ordstream.operators.counting.window import Tallied, Window
from ordstream.operators.jit import kernel
from ordstream.operators.views import Tracks

_HEAVIEST = 2.0**32
_NEGLIGIBLE = 2.0**-500  # dropped, so that weights never become slow subnormal numbers


class Cumulative(Window):
    _dtype: type = np.int64

    def memory(self) -> int:
        return 4 * 8 * self.row_cells

    def restart(self, sample: int) -> None:
        self._sample = sample
        self._totals: dict[str, NDArray[Any]] = {
            counter.name: np.zeros((len(self.lanes), counter.bins), dtype=self._dtype)
            for counter in self.counters
        }

    def update(self, tracks: Tracks, ends: Indices) -> Tallied:
        tracks, count = np.ascontiguousarray(tracks), tracks.shape[1]
        edges = np.concatenate(([0], ends - self._sample, [count]))
        self._sample += count
        tallied: Tallied = {}
        for counter, counts in zip(self.counters, self._count(tracks, edges), strict=True):
            rows = counts.astype(np.int64, order="C")
            rows[0] += self._totals[counter.name]
            np.cumsum(rows, axis=0, out=rows)
            self._totals[counter.name], tallied[counter.name] = rows[-1].copy(), rows[:-1]
        return tallied

    def _count(self, tracks: Tracks, edges: Indices) -> list[Table]:
        """Over long stretches, one pass for both sides together serves every tally."""
        cells, held = self.lanes.left_size * self.lanes.right_size, Held(tracks, 0)
        whole = next((each for each in self.counters if each.is_joint), None)
        if (
            whole
            and cells <= LARGEST_TABLE
            and (whole.plan or edges[-1] >= 32 * cells * (len(edges) - 1))
        ):
            joint = whole.table(whole.count(held, edges[:-1], edges[1:]))
            return [counter.project(joint) for counter in self.counters]
        return [each.table(each.count(held, edges[:-1], edges[1:])) for each in self.counters]

    def now(self) -> Tallied:
        return {name: totals[None].copy() for name, totals in self._totals.items()}

    def gap(self, missed: int) -> None:
        """No gap is longer than this window."""

    def get_state(self) -> State:
        return {f"counts/{name}": totals.copy() for name, totals in self._totals.items()}

    def set_state(self, state: State, sample: int) -> None:
        self.restart(sample)
        for name, totals in self._totals.items():
            totals[:] = restored(state, f"counts/{name}", self._dtype, *totals.shape)


class Forgetting(Cumulative):
    """Rather than shrink every cell at each sample, it gives each new sample more weight."""

    _dtype = np.float64

    def __init__(self, counters: Sequence[Counter], half_life: float) -> None:
        super().__init__(counters)
        self._half_life = half_life

    def restart(self, sample: int) -> None:
        super().restart(sample)
        self._weight = 1.0

    def update(self, tracks: Tracks, ends: Indices) -> Tallied:
        tracks, marks = np.ascontiguousarray(tracks), ends - self._sample
        growth, weight = 2 ** (1 / self._half_life), self._weight
        tallied: Tallied = {}
        for counter in self.counters:
            totals, weight = self._totals[counter.name], self._weight
            rows = tallied[counter.name] = np.empty((len(ends), *totals.shape))
            for start, stop in counter.chunks(0, tracks.shape[1]):
                due = slice(*np.searchsorted(marks, (start, stop), side="right"))
                keys = counter.keys(tracks, start, stop)
                weight = _add_weighted(totals, keys, weight, growth, marks[due] - start, rows[due])
        self._weight = weight
        self._sample += tracks.shape[1]
        return tallied

    def now(self) -> Tallied:
        return {name: totals[None] / self._weight for name, totals in self._totals.items()}

    def gap(self, missed: int) -> None:
        for totals in self._totals.values():
            totals *= 2 ** (-missed / self._half_life)
            totals[totals < _NEGLIGIBLE] = 0

    def get_state(self) -> State:
        return super().get_state() | {"weight": np.array(self._weight)}

    def set_state(self, state: State, sample: int) -> None:
        super().set_state(state, sample)
        self._weight = float(restored(state, "weight", np.float64))


@kernel
def _add_weighted(
    totals: NDArray[np.float64],
    keys: Indices,
    last_weight: float,
    growth: float,
    ends: Indices,
    rows: NDArray[np.float64],
) -> float:
    weight = last_weight
    for lane in range(len(keys)):
        cells, weight, row = totals[lane], last_weight, 0
        for t in range(keys.shape[1]):
            weight *= growth
            if weight > _HEAVIEST:
                weight /= _HEAVIEST
                for cell in range(len(cells)):
                    cells[cell] = cells[cell] / _HEAVIEST if cells[cell] > _NEGLIGIBLE else 0.0
            if keys[lane, t] >= 0:
                cells[keys[lane, t]] += weight
            if row < len(ends) and ends[row] == t + 1:
                for cell in range(len(cells)):
                    rows[row, lane, cell] = cells[cell] / weight
                row += 1
    return weight
