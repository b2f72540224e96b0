"""A window's tallies again, with the source turned in time against the target.

A circular shift keeps each channel's own patterns and autocorrelation, and breaks only their
timing relative to each other.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ordstream.operators.algebra import Group
from ordstream.operators.counting.counter import Counter
from ordstream.operators.counting.sliding import Sliding
from ordstream.operators.counting.window import Tallied
from ordstream.operators.symbols import MISSING
from ordstream.operators.views import Tracks, View

_CELLS_AT_ONCE = 2**20


class Shifter:
    """Counts the shifted copies as consecutive windows of a stream of their own."""

    def __init__(
        self, group: Group, windows: Mapping[View, Sliding], window: int, count: int, seed: int
    ) -> None:
        self._window, self._count, self._seed = window, count, seed
        self._copies: dict[View, Sliding] = {}
        for view, original in windows.items():
            lanes = original.lanes
            doubled = replace(lanes, right=lanes.right + lanes.tracks, tracks=2 * lanes.tracks)
            counters = [Counter(counter.name, group, doubled) for counter in original.counters]
            self._copies[view] = Sliding(counters, window, window)
        cells = sum(copy.row_cells + copy.lanes.tracks * window for copy in self._copies.values())
        self._batch = max(_CELLS_AT_ONCE // cells, 1)

    def memory(self) -> int:
        return sum(copy.memory() for copy in self._copies.values())

    def shifted(self, recent: Mapping[View, Tracks], sample: int) -> Iterator[tuple[int, Tallied]]:
        """Batches of surrogates of the window that ends with the last of the `recent` samples."""
        # Seeded by the row, so the shifts do not depend on how the stream was cut.
        generator = np.random.default_rng([self._seed, sample])
        shifts = 1 + generator.choice(self._window - 1, self._count, replace=False)
        for first in range(0, self._count, self._batch):
            batch = shifts[first : first + self._batch]
            tallied: Tallied = {}
            for view, copy in self._copies.items():
                # The reverse view has the target on its left, so it turns the other way.
                turned = self._turned(recent[view], -batch if view is View.REVERSE else batch)
                copy.restart(0)
                tallied |= copy.update(turned, self._window * np.arange(1, len(batch) + 1))
            yield len(batch), tallied

    def _turned(self, recent: Tracks, shifts: NDArray[np.int64]) -> Tracks:
        tracks, window = len(recent), self._window
        latest = recent[:, -window:]
        twice = np.full((tracks, 2, window), MISSING, dtype=recent.dtype)
        twice[:, :, window - latest.shape[1] :] = latest[:, None]
        turned = np.empty((2 * tracks, len(shifts), window), dtype=recent.dtype)
        turned[tracks:] = twice[:, :1]
        for index, shift in enumerate(shifts % window):
            turned[:tracks, index] = twice.reshape(tracks, -1)[:, shift : shift + window]
        return turned.reshape(2 * tracks, -1)
