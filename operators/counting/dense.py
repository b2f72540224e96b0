"""Sliding counts with a cell for every bin."""

import numpy as np

from ordstream.operators.counting.counter import Counter, Indices, Table
from ordstream.operators.counting.recent import Held
from ordstream.operators.jit import kernel


class RecountingTable:
    """Counts the samples that leave the window a second time. It works for any hop."""

    def __init__(self, counter: Counter, window: int) -> None:
        self._counter, self._window = counter, window
        self.row_cells = counter.cells

    def memory(self) -> int:
        return 4 * 4 * self.row_cells

    def restart(self, sample: int) -> None:
        self.running = np.zeros(self.row_cells, dtype=self._counter.dtype)
        self.counted = sample

    def advance(self, held: Held, ends: Indices) -> Table:
        rows = self._recount(held, ends, self.running)
        self.counted = int(ends[-1])
        return rows

    def peek(self, held: Held, end: int) -> Table:
        return self.advance(held, np.array([end]))

    def _recount(self, held: Held, ends: Indices, running: Table) -> Table:
        previous = np.concatenate(([self.counted], ends[:-1]))
        firsts = ends - self._window
        rows = self._counter.count(held, np.maximum(previous, firsts), ends)
        leaving = self._counter.count(held, previous - self._window, np.minimum(previous, firsts))
        _slide(running, rows, leaving, 0)
        return self._counter.table(rows)


class RememberingTable(RecountingTable):
    """Keeps each hop's counts until they leave, where the window is a whole number of hops."""

    def __init__(self, counter: Counter, window: int, hop: int) -> None:
        super().__init__(counter, window)
        self._hop = hop

    def memory(self) -> int:
        return super().memory() + 2 * 4 * self.row_cells * (self._window // self._hop)

    def restart(self, sample: int) -> None:
        super().restart(sample)
        self._hops = np.zeros(
            (self._window // self._hop, self.row_cells), dtype=self._counter.dtype
        )

    def advance(self, held: Held, ends: Indices) -> Table:
        # Before the first row, and after a restart, whole hops wait that had no row of their own.
        first, self.counted = self.counted // self._hop, int(ends[-1])
        edges = np.arange(first * self._hop, self.counted + 1, self._hop)
        rows = self._counter.count(held, edges[:-1], edges[1:])
        _slide(self.running, rows, self._hops, first % len(self._hops))
        return self._counter.table(rows[len(rows) - len(ends) :])

    def peek(self, held: Held, end: int) -> Table:
        return self._recount(held, np.array([end]), self.running.copy())


@kernel
def _slide(running: Table, rows: Table, leaving: Table, slot: int) -> None:
    """Turn entering counts into window counts; the entering ones replace `leaving`, a ring."""
    for row in range(len(rows)):
        for cell in range(len(running)):
            new = rows[row, cell]
            running[cell] += new - leaving[np.uint64(slot), cell]
            leaving[np.uint64(slot), cell] = new
            rows[row, cell] = running[cell]
        slot = slot + 1 if slot + 1 < len(leaving) else 0
