"""What `Histogram` hands on."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ordstream.operators.algebra import Group
from ordstream.operators.counting.counter import Counter, Indices
from ordstream.operators.counting.recent import Held
from ordstream.operators.counting.surrogates import Shifter
from ordstream.operators.counting.window import Summary, Tallied
from ordstream.operators.errors import check_memory
from ordstream.operators.views import Lanes, View


class Past(NamedTuple):
    """The symbols in the rows' sliding windows, from which more can be counted later."""

    held: Mapping[View, Held]
    window: int
    lanes: Lanes
    """Those of `View.PAIR`."""


@dataclass
class Counts:
    """The histograms at each row that a block completed."""

    group: Group
    sample: Indices
    """(rows,) how many samples had been received."""
    _lags: tuple[int, ...]
    _pairs: int
    _tallied: Tallied
    _past: Past | None = None
    _shifter: Shifter | None = None

    @property
    def transcripts(self) -> NDArray[Any]:
        """(rows, pairs, |G|) counts. With several lags, all pairs for each in turn."""
        if not len(self.sample):
            return np.zeros((0, len(self._lags) * self._pairs, self.group.size), dtype=np.int32)
        table = np.asarray(self._with_transcripts()["transcript"])
        return np.ascontiguousarray(table, np.promote_types(table.dtype, np.int32))

    def _with_transcripts(self) -> Tallied:
        """The tallies, after counting the transcripts if no chained measure had asked for them."""
        if "transcript" not in self._tallied and self._past:
            held, window, lanes = self._past
            cells = len(self.sample) * len(lanes) * self.group.size
            check_memory(4 * cells, "Read the transcripts of fewer rows or pairs at once.")
            counter = Counter("transcript", self.group, lanes, window, window)
            counts = counter.count(held[View.PAIR], self.sample - window, self.sample)
            self._tallied["transcript"] = counter.table(counts)
        return self._tallied

    def _surrogates(self, row: int, transcripts: bool) -> Iterator[Counts]:
        """A row's surrogates in batches, each as rows of their own."""
        assert self._past
        assert self._shifter
        shifter = self._shifter.with_transcripts if transcripts else self._shifter
        for count, tallied in shifter.shifted(self._past.held, sample := int(self.sample[row])):
            yield Counts(self.group, np.full(count, sample), self._lags, self._pairs, tallied)

    def _followed_by(self, later: Counts) -> Counts:
        if not len(self.sample) or not len(later.sample):
            return self if len(self.sample) else later
        tallied: Tallied = {}
        for name, first in self._with_transcripts().items():
            both = [first, later._with_transcripts()[name]]
            summary = isinstance(first, Summary)
            tallied[name] = (
                Summary(*map(np.vstack, zip(*both, strict=True))) if summary else np.vstack(both)
            )
        return replace(later, sample=np.append(self.sample, later.sample), _tallied=tallied)
