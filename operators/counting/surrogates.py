"""A window's tallies again, with the source turned in time against the target.

A circular shift keeps each channel's own patterns and autocorrelation, and breaks only their
timing relative to each other.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ordstream.operators.counting.bits import SAMPLES, TOGETHER
from ordstream.operators.counting.counter import Counter, Indices
from ordstream.operators.counting.disagreements import count_turned
from ordstream.operators.counting.recent import Held
from ordstream.operators.counting.sliding import Sliding
from ordstream.operators.counting.tallies import KENDALL
from ordstream.operators.counting.window import Tallied
from ordstream.operators.symbols import MISSING
from ordstream.operators.views import Tracks, View

_CELLS_AT_ONCE = 2**20
_SUMS_AT_ONCE = 2**16


class Shifter:
    """Counts the shifted copies as consecutive windows of a stream of their own.

    The Kendall sums alone need no copies: their bit planes are shifted instead.
    """

    def __init__(
        self, counters: Mapping[View, Sequence[Counter]], window: int, count: int, seed: int
    ) -> None:
        self._counters, self._window, self._count, self._seed = counters, window, count, seed
        self._copies: dict[View, Sliding] = {}
        for view, originals in counters.items():
            if [each.name for each in originals] != [KENDALL]:
                lanes, group = originals[0].lanes, originals[0].group
                doubled = replace(lanes, right=lanes.right + lanes.tracks, tracks=2 * lanes.tracks)
                own = [Counter(each.name, group, doubled, window, window) for each in originals]
                self._copies[view] = Sliding(own, window, window)
        cells = sum(copy.row_cells + copy.lanes.tracks * window for copy in self._copies.values())
        pairs = len(counters[View.PAIR][0].lanes)
        self._batch = max(_CELLS_AT_ONCE // cells if cells else _SUMS_AT_ONCE // pairs, 1)

    @cached_property
    def with_transcripts(self) -> "Shifter":
        paired = self._counters[View.PAIR]
        if any(each.name == "transcript" for each in paired):
            return self
        more = Counter("transcript", paired[0].group, paired[0].lanes, self._window, self._window)
        counters = {**self._counters, View.PAIR: [*paired, more]}
        return Shifter(counters, self._window, self._count, self._seed)

    def memory(self) -> int:
        copies, first = (
            sum(copy.memory() for copy in self._copies.values()),
            self._counters[View.PAIR][0],
        )
        if View.PAIR in self._copies or not first.plan:
            return copies
        return copies + 3 * first.plan.shape[0] * first.plan.shape[2] * self._window // 8

    def shifted(self, held: Mapping[View, Held], sample: int) -> Iterator[tuple[int, Tallied]]:
        """Batches of surrogates of the window that ends at `sample`."""
        # Seeded by the row, so the shifts do not depend on how the stream was cut.
        generator = np.random.default_rng([self._seed, sample])
        shifts = 1 + generator.choice(self._window - 1, self._count, replace=False)
        twice = {view: self._twice(held[view].before(sample, self._window)) for view in held}
        for first in range(0, self._count, self._batch):
            batch = shifts[first : first + self._batch]
            ends = self._window * np.arange(1, len(batch) + 1)
            tallied = {} if View.PAIR in self._copies else self._kendall(twice[View.PAIR], batch)
            for view, copy in self._copies.items():
                # The reverse view has the target on its left, so it turns the other way.
                turned = self._turned(twice[view], -batch if view is View.REVERSE else batch)
                tallied |= copy.apart(Held(turned, 0), ends)
            yield len(batch), tallied

    def _twice(self, latest: Tracks) -> Tracks:
        """The window, itself again, and room for bit planes to read on."""
        window, held = self._window, latest.shape[1]
        twice = np.full((len(latest), 2 * window + SAMPLES), MISSING, dtype=latest.dtype)
        twice[:, window - held : window] = twice[:, 2 * window - held : 2 * window] = latest
        return twice

    def _kendall(self, twice: Tracks, shifts: Indices) -> Tallied:
        (counter,) = self._counters[View.PAIR]
        assert counter.plan
        counts = counter.zeros(len(shifts))
        runs, *rest = counter.plan.arguments()
        # Runs of nearby tracks follow each other, so that their planes stay in the cache.
        nearby = np.lexsort((runs[:, 2] // TOGETHER, runs[:, 1] // TOGETHER))
        count_turned(twice, self._window, shifts, counts, runs[nearby], *rest)
        return {KENDALL: counter.table(counts)}

    def _turned(self, twice: Tracks, shifts: Indices) -> Tracks:
        tracks, window = len(twice), self._window
        turned = np.empty((2 * tracks, len(shifts), window), dtype=twice.dtype)
        turned[tracks:] = twice[:, None, :window]
        for index, shift in enumerate(shifts % window):
            turned[:tracks, index] = twice[:, shift : shift + window]
        return turned.reshape(2 * tracks, -1)
