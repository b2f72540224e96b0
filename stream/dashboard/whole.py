"""What a report remembers of a stream: all of it thinned, and its first samples as they were."""

import numpy as np

from ordstream.connectors.payloads import Block
from ordstream.dashboard.history import Budget, Column, History
from ordstream.dashboard.scan import MOST_SAMPLES
from ordstream.dashboard.series import Recent, Stretch, Thinned, extremes, last_of_each
from ordstream.dashboard.shape import Shape

_VERBATIM_SHARE = 4
"""The first samples are not written to the file, so they may take this many times the budget."""


class WholeHistory(History[Thinned]):
    _opening: Recent | None = None
    _opening_gaps: list[int]

    def _row_store(self, shape: Shape, capacity: int) -> Thinned:
        return Thinned(last_of_each, capacity)

    def _signal_store(self, first: Block, capacity: int) -> Thinned:
        self._opening = Recent(1, len(self.channels), self._opening_capacity())
        return Thinned(extremes, capacity)

    def _opening_capacity(self) -> int:
        return min(_VERBATIM_SHARE * self._signal_capacity(), MOST_SAMPLES)

    def _keep(self, store: Thinned, signals: Stretch) -> None:
        store.add(signals)
        assert self._opening is not None
        if room := len(self._opening.sample) - len(self._opening):
            columns = [signals.columns[0][:room]]
            self._opening.add(Stretch(signals.sample[:room], signals.time[:room], columns))
            self._opening_gaps = self._gaps

    def limit(self, budget: Budget) -> None:
        super().limit(budget)
        if self._opening is not None:
            self._opening.resize(self._opening_capacity())

    def verbatim(self) -> tuple[Recent | None, list[int]]:
        return self._opening, self._opening_gaps if self._opening else []

    def column(self, measure: str) -> Column | None:
        if not (self.shape and self.rows and (rows := self.rows.whole())):
            return None
        values = rows.columns[self.shape.columns.index(measure)]
        return Column(rows.sample, rows.time, values, np.arange(len(rows)))
