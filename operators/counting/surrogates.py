"""A window's tallies again, with the source turned in time against the target.

A circular shift keeps each channel's own patterns and autocorrelation, and breaks only their
timing relative to each other.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from ordstream.operators.algebra import Group
from ordstream.operators.counting.counter import Counter, Indices
from ordstream.operators.counting.recent import Held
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
            counters = [Counter(each.name, group, doubled, window) for each in original.counters]
            self._copies[view] = Sliding(counters, window, window)
        self.lanes = self._copies[View.PAIR].lanes
        cells = sum(copy.row_cells + copy.lanes.tracks * window for copy in self._copies.values())
        self._batch = max(_CELLS_AT_ONCE // cells, 1)

    def memory(self) -> int:
        return sum(copy.memory() for copy in self._copies.values())

    def shifted(
        self, held: Mapping[View, Held], sample: int
    ) -> Iterator[tuple[dict[View, Held], Indices, Tallied]]:
        """Batches of surrogates of the window that ends at `sample`: symbols, ends and tallies."""
        # Seeded by the row, so the shifts do not depend on how the stream was cut.
        generator = np.random.default_rng([self._seed, sample])
        shifts = 1 + generator.choice(self._window - 1, self._count, replace=False)
        for first in range(0, self._count, self._batch):
            batch = shifts[first : first + self._batch]
            ends = self._window * np.arange(1, len(batch) + 1)
            turned, tallied = {}, Tallied()
            for view, copy in self._copies.items():
                latest = held[view].before(sample, self._window)
                # The reverse view has the target on its left, so it turns the other way.
                turned[view] = Held(
                    self._turned(latest, -batch if view is View.REVERSE else batch), 0
                )
                tallied |= copy.apart(turned[view], ends)
            yield turned, ends, tallied

    def _turned(self, latest: Tracks, shifts: Indices) -> Tracks:
        tracks, window = len(latest), self._window
        twice = np.full((tracks, 2, window), MISSING, dtype=latest.dtype)
        twice[:, :, window - latest.shape[1] :] = latest[:, None]
        turned = np.empty((2 * tracks, len(shifts), window), dtype=latest.dtype)
        turned[tracks:] = twice[:, :1]
        for index, shift in enumerate(shifts % window):
            turned[:tracks, index] = twice.reshape(tracks, -1)[:, shift : shift + window]
        return turned.reshape(2 * tracks, -1)
