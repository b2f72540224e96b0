"""Values over time in bounded memory: the most recent ones, or all of them thinned."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ordstream.connectors.payloads import Times

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.int64]
Order: TypeAlias = Literal["C", "F"]

_MOST_PARTS = 64


@dataclass(frozen=True, slots=True)
class Stretch:
    """Consecutive entries: result rows, with a lane for each pair, or samples of channels."""

    sample: Indices
    time: Floats
    """Seconds, since 1970 for date-times; NaN where unknown."""
    columns: Sequence[NDArray[Any]]
    """Each is (entries, lanes)."""

    def __len__(self) -> int:
        return len(self.sample)


def as_seconds(times: Times | None, count: int) -> Floats:
    if times is None:
        return np.full(count, np.nan)
    if times.dtype.kind == "M":
        times = (times - np.datetime64(0, "s")) / np.timedelta64(1, "s")
    return times


class Recent:
    """A ring of the latest entries, in the order of their sample numbers."""

    def __init__(self, columns: int, lanes: int, capacity: int, order: Order = "C") -> None:
        """Give the memory order of what will be added: copying is then several times as fast."""
        self._order = order
        self._allocate(columns, lanes, capacity)

    def _allocate(self, columns: int, lanes: int, capacity: int) -> None:
        self.sample = np.empty(capacity, np.int64)
        self.time = np.empty(capacity)
        self.values = np.empty((columns, capacity, lanes), order=self._order)
        self._held = self._next = 0

    def __len__(self) -> int:
        return self._held

    @property
    def newest(self) -> int:
        """The place of the latest entry."""
        return (self._next - 1) % len(self.sample)

    def places(self) -> Indices:
        """Where the entries are, oldest first."""
        return np.arange(self._next - self._held, self._next) % len(self.sample)

    def add(self, stretch: Stretch) -> None:
        """Entries that are sent again, as by a resumed run, replace the earlier ones."""
        if self._held and stretch.sample[0] <= self.sample[self.newest]:
            self._rewind(stretch.sample[0])
        capacity, count = len(self.sample), len(stretch)
        start = max(count - capacity, 0)
        while start < count:
            room = min(count - start, capacity - self._next)
            given, place = slice(start, start + room), slice(self._next, self._next + room)
            self.sample[place], self.time[place] = stretch.sample[given], stretch.time[given]
            for index, column in enumerate(stretch.columns):
                self.values[index, place] = column[given]
            start, self._next = start + room, (self._next + room) % capacity
        self._held = min(self._held + count, capacity)

    def _rewind(self, sample: int) -> None:
        kept = int(np.searchsorted(self.sample[self.places()], sample))
        self._next, self._held = (self._next - self._held + kept) % len(self.sample), kept

    def resize(self, capacity: int) -> None:
        if capacity == len(self.sample):
            return
        places = self.places()[-capacity:]
        kept = Stretch(self.sample[places], self.time[places], list(self.values[:, places]))
        self._allocate(self.values.shape[0], self.values.shape[2], capacity)
        self.add(kept)

    def copy(self, places: Indices, columns: Sequence[int], lanes: Sequence[int]) -> Stretch:
        values = self.values[np.ix_(np.array(columns, int), places, np.array(lanes, int))]
        return Stretch(self.sample[places], self.time[places], list(values))


Merge: TypeAlias = Callable[[Sequence[NDArray[Any]], Indices, Indices], list[NDArray[Any]]]
"""Makes one entry of each run, given the columns and the runs' first and last entries."""


def last_of_each(columns: Sequence[NDArray[Any]], _: Indices, ends: Indices) -> list[NDArray[Any]]:
    return [column[ends] for column in columns]


def extremes(columns: Sequence[NDArray[Any]], starts: Indices, _: Indices) -> list[NDArray[Any]]:
    """The lowest and the highest values, so that no spike is thinned away."""
    return [np.fmin.reduceat(columns[0], starts), np.fmax.reduceat(columns[-1], starts)]


def thin(stretch: Stretch, runs: Indices, merge: Merge) -> tuple[Stretch, Indices]:
    """Merge neighbours that have the same number in `runs`. Also returns where each run ends."""
    ends = np.append(np.flatnonzero(runs[1:] != runs[:-1]), len(runs) - 1)
    columns = merge(stretch.columns, np.append(0, ends[:-1] + 1), ends)
    return Stretch(stretch.sample[ends], stretch.time[ends], columns), ends


class Thinned:
    """Every entry so far, `stride` of them merged into one. The stride doubles as needed."""

    def __init__(self, merge: Merge, capacity: int) -> None:
        self._merge, self._capacity = merge, capacity
        self._parts: list[tuple[Stretch, Indices]] = []
        self._held = 0
        self.seen = 0
        self.stride = 1

    def add(self, stretch: Stretch) -> None:
        numbers = np.arange(self.seen, self.seen + len(stretch))
        self.seen += len(stretch)
        self._widen()
        self._keep(stretch, numbers)
        if self._held > 2 * self._capacity or len(self._parts) > _MOST_PARTS:
            self.whole()

    def resize(self, capacity: int) -> None:
        self._capacity = capacity
        self._widen()
        self.whole()

    def whole(self) -> Stretch | None:
        if not self._parts:
            return None
        parts, numbers = zip(*self._parts, strict=True)
        columns = zip(*(part.columns for part in parts), strict=True)
        joined = Stretch(
            np.concatenate([part.sample for part in parts]),
            np.concatenate([part.time for part in parts]),
            [np.concatenate(column) for column in columns],
        )
        self._parts, self._held = [], 0
        self._keep(joined, np.concatenate(numbers))
        return self._parts[0][0]

    def _widen(self) -> None:
        while self.seen > self._capacity * self.stride:
            self.stride *= 2

    def _keep(self, stretch: Stretch, numbers: Indices) -> None:
        part, ends = thin(stretch, numbers // self.stride, self._merge)
        self._parts.append((part, numbers[ends]))
        self._held += len(part)
