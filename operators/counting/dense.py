"""Sliding counts with a cell for every bin."""

import numpy as np

from ordstream.operators.counting.counter import Counter, Indices, Table
from ordstream.operators.counting.recent import Recent
from ordstream.operators.jit import kernel


class RecountingTable:
    """Counts the samples that leave the window a second time. It works for any hop."""

    def __init__(self, counter: Counter, window: int) -> None:
        self._counter, self._window = counter, window
        self.row_cells = len(counter.lanes) * counter.bins

    def memory(self) -> int:
        return 4 * 4 * self.row_cells

    def restart(self, sample: int) -> None:
        self._running = np.zeros((len(self._counter.lanes), self._counter.bins), dtype=np.int32)
        self._counted = sample

    def advance(self, recent: Recent, ends: Indices) -> Table:
        rows = self._recount(recent, ends, self._running)
        self._counted = int(ends[-1])
        return rows

    def peek(self, recent: Recent) -> Table:
        return self.advance(recent, np.array([recent.end]))

    def _recount(self, recent: Recent, ends: Indices, running: Table) -> Table:
        previous = np.concatenate(([self._counted], ends[:-1]))
        firsts = ends - self._window
        rows = self._count(recent, np.maximum(previous, firsts), ends)
        leaving = self._count(recent, previous - self._window, np.minimum(previous, firsts))
        _slide(running, rows, leaving, 0)
        return rows

    def _count(self, recent: Recent, starts: Indices, stops: Indices) -> Table:
        origin = recent.origin
        return self._counter.count(
            recent.tracks, np.maximum(starts - origin, 0), np.maximum(stops - origin, 0)
        )


class RememberingTable(RecountingTable):
    """Keeps each hop's counts until they leave, where the window is a whole number of hops."""

    def __init__(self, counter: Counter, window: int, hop: int) -> None:
        super().__init__(counter, window)
        self._hop = hop

    def memory(self) -> int:
        return super().memory() + 2 * 4 * self.row_cells * (self._window // self._hop)

    def restart(self, sample: int) -> None:
        super().restart(sample)
        self._hops = np.zeros((self._window // self._hop, *self._running.shape), dtype=np.int32)

    def advance(self, recent: Recent, ends: Indices) -> Table:
        # Before the first row, and after a restart, whole hops wait that had no row of their own.
        first = self._counted // self._hop
        edges = np.arange(first * self._hop, ends[-1] + 1, self._hop)
        rows = self._count(recent, edges[:-1], edges[1:])
        _slide(self._running, rows, self._hops, first % len(self._hops))
        self._counted = int(ends[-1])
        return rows[len(rows) - len(ends) :]

    def peek(self, recent: Recent) -> Table:
        return self._recount(recent, np.array([recent.end]), self._running.copy())


@kernel
def _slide(running: Table, rows: Table, leaving: Table, slot: int) -> None:
    """Turn entering counts into window counts; the entering ones replace `leaving`, a ring."""
    total = running.reshape(running.size)
    entering = rows.reshape(len(rows), running.size)
    ring = leaving.reshape(len(leaving), running.size)
    for row in range(len(rows)):
        for cell in range(len(total)):
            new = entering[row, cell]
            total[cell] += new - ring[np.uint64(slot), cell]
            ring[np.uint64(slot), cell] = new
            entering[row, cell] = total[cell]
        slot = slot + 1 if slot + 1 < len(ring) else 0
