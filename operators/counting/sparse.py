"""The sliding entropy of a tally with far more bins than the window has samples."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ordstream.operators.counting.counter import Counter, Indices
from ordstream.operators.counting.recent import Held
from ordstream.operators.counting.window import Summary
from ordstream.operators.jit import inlined, kernel

_SUM, _TOTAL, _OCCUPIED = range(3)


class SparseTable:
    """A hash table for each lane, bounded by the window, and Σ c·log c beside it.

    The sum is kept in fixed point: it never drifts, and does not depend on the order of events.
    """

    def __init__(self, counter: Counter, window: int) -> None:
        self._counter, self._window = counter, window
        self._slots = 1 << (min(window, counter.bins) * 3 // 2).bit_length()
        self.row_cells = 6 * len(counter.lanes)

    def memory(self) -> int:
        return 12 * self._slots * len(self._counter.lanes) + 8 * self._window

    def restart(self, sample: int) -> None:
        lanes = len(self._counter.lanes)
        self._keys = np.zeros((lanes, self._slots), dtype=np.int64)
        self._counts = np.zeros((lanes, self._slots), dtype=np.int32)
        self._sums = np.zeros((lanes, 3), dtype=np.int64)
        self.counted = sample

    def advance(self, held: Held, ends: Indices) -> Summary:
        terms, scale = _fixed_point_terms(self._window)
        rows = np.empty((len(ends), *self._sums.shape), dtype=np.int64)
        rows[:] = self._sums
        marks = ends - held.origin
        for start, stop in self._counter.chunks(self.counted - held.origin, int(marks[-1])):
            entering = self._counter.keys(held.tracks, start, stop)
            leaving = self._counter.keys(held.tracks, start - self._window, stop - self._window)
            due = slice(*np.searchsorted(marks, (start, stop), side="right"))
            tables = (self._keys, self._counts, self._sums)
            _slide(tables, terms, entering, leaving, marks[due] - start, rows[due])
        self.counted = int(ends[-1])
        total = rows[..., _TOTAL]
        with np.errstate(invalid="ignore"):
            bits = (terms[total] - rows[..., _SUM]) / (scale * total)
        return Summary(bits, total, rows[..., _OCCUPIED])

    def peek(self, held: Held, end: int) -> Summary:
        return self.advance(held, np.array([end]))


@lru_cache(maxsize=4)
def _fixed_point_terms(window: int) -> tuple[Indices, float]:
    """c·log₂ c for each possible count, scaled as far as 64 bits allow."""
    scale = 2.0 ** (62 - math.ceil(math.log2(window * math.log2(window) + 2)))
    counts = np.maximum(np.arange(window + 1), 1)
    return np.rint(counts * np.log2(counts) * scale).astype(np.int64), scale


@inlined
def _home(key: int, mask: int) -> int:
    return int((np.uint64(key) * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(33)) & mask


@kernel
def _close_up(keys: Indices, counts: NDArray[np.int32], hole: int) -> None:
    """Move later entries back over an emptied slot, so that every search still finds them."""
    mask = len(keys) - 1
    slot = (hole + 1) & mask
    while counts[slot]:
        if (slot - _home(keys[slot], mask)) & mask >= (slot - hole) & mask:
            keys[hole], counts[hole], counts[slot] = keys[slot], counts[slot], 0
            hole = slot
        slot = (slot + 1) & mask


@kernel
def _slide(
    tables: tuple[Indices, NDArray[np.int32], Indices],
    terms: Indices,
    entering: Indices,
    leaving: Indices,
    ends: Indices,
    rows: Indices,
) -> None:
    for lane in range(len(entering)):
        keys, counts, sums = tables[0][lane], tables[1][lane], tables[2][lane]
        mask, row = len(keys) - 1, 0
        for t in range(entering.shape[1]):
            for change in range(-1, 2, 2):
                key = leaving[lane, t] if change < 0 else entering[lane, t]
                if key < 0:
                    continue
                slot = _home(key, mask)
                while counts[slot] and keys[slot] != key:
                    slot = (slot + 1) & mask
                before = counts[slot]
                keys[slot], counts[slot] = key, before + change
                sums[_SUM] += terms[before + change] - terms[before]
                sums[_TOTAL] += change
                sums[_OCCUPIED] += int(before + change > 0) - int(before > 0)
                if before + change == 0:
                    _close_up(keys, counts, slot)
            if row < len(ends) and ends[row] == t + 1:
                for figure in range(3):
                    rows[row, lane, figure] = sums[figure]
                row += 1
