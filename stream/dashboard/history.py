"""What is remembered of one stream, and how streams share the memory for it."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from ordstream.connectors.annotations import Conditions
from ordstream.connectors.files.table import valid_text
from ordstream.connectors.payloads import Block, Event, Rows
from ordstream.dashboard.episodes import Episodes
from ordstream.dashboard.events import Alert
from ordstream.dashboard.series import Floats, Indices, Recent, Stretch, Thinned, as_seconds
from ordstream.dashboard.shape import Shape
from ordstream.pipeline.observer import StreamStatus, Update

Store = TypeVar("Store", Recent, Thinned)

MOST_ROWS = 2048
MOST_GAPS = 256
_FEWEST_ENTRIES = 2
_EPISODES, _SPANS = (4, 200), (16, 2000)
"""The fewest and the most that a stream keeps, as its budget allows."""


class Budget(NamedTuple):
    """How many numbers may be kept."""

    rows: int
    signals: int

    def shared_by(self, streams: int) -> "Budget":
        """Halves whenever the streams double, so that histories are seldom resized."""
        halvings = max(streams - 1, 0).bit_length()
        return Budget(self.rows >> halvings, self.signals >> halvings)


class Column(NamedTuple):
    """One measure over the kept rows: row `n` is `values[places[n]]`, which is no copy."""

    sample: Indices
    time: Floats
    values: Floats
    places: Indices


class History(ABC, Generic[Store]):
    def __init__(self, name: str, budget: Budget) -> None:
        self.name = name
        self.shape: Shape | None = None
        self.rows: Store | None = None
        self.channels: tuple[str, ...] = ()
        """The lanes of `signals`."""
        self.signals: Store | None = None
        self.status: StreamStatus | None = None
        self.samples = 0
        self.episodes = Episodes()
        self.conditions: Conditions | None = None
        self._gaps: list[int] = []
        """The numbers of the latest samples that follow a gap."""
        self._clock: str | None = None
        self._budget = budget

    @abstractmethod
    def _row_store(self, shape: Shape, capacity: int) -> Store: ...

    @abstractmethod
    def _signal_store(self, first: Block, capacity: int) -> Store: ...

    @abstractmethod
    def column(self, measure: str) -> Column | None: ...

    @abstractmethod
    def verbatim(self) -> tuple[Recent | None, list[int]]:
        """Consecutive samples as they were, and those of them that follow a gap."""

    @property
    def scannable(self) -> bool:
        """A scan orders values, which a group's elements are not."""
        return self.signals is not None and not (self.status and self.status.settings.get("group"))

    def note(self, event: Event, alert: Alert) -> None:
        self.episodes.add(event, alert, self._room(*_EPISODES))

    def _room(self, fewest: int, most: int) -> int:
        return min(max(self._budget.rows // 1024, fewest), most)

    def add(self, update: Update, status: Callable[[], StreamStatus | None]) -> None:
        if update.signals and not self.samples and (first := status()):
            # A resumed run goes on counting from its checkpoint.
            self.samples = first.samples - sum(len(block.samples) for block in update.signals)
        for block in update.signals:
            self._add_signals(block)
        for rows in update.rows:
            self._add_rows(rows)

    def _add_signals(self, block: Block) -> None:
        count = len(block.samples)
        self.samples += count
        if not (count and self._budget.signals):
            return
        if block.gap is not None:
            self._gaps = [*self._gaps[1 - MOST_GAPS :], self.samples - count + 1]
        if block.annotations and self.conditions is None:
            self.conditions = Conditions(self._room(*_SPANS), self.samples - count)
        if self.conditions:
            self.conditions.update(block)
        if self.signals is None or block.layout.channels != self.channels:
            self.channels = block.layout.channels
            self.signals = self._signal_store(block, self._signal_capacity())
        numbers = np.arange(self.samples - count + 1, self.samples + 1)
        self._keep(self.signals, Stretch(numbers, as_seconds(block.times, count), [block.samples]))

    def _keep(self, store: Store, signals: Stretch) -> None:
        store.add(signals)

    def _add_rows(self, rows: Rows) -> None:
        if self.shape is None or self.rows is None or not self.shape.fits(rows):
            self.shape = Shape(rows)
            self.rows = self._row_store(self.shape, self._row_capacity(self.shape))
        if not len(rows.sample):
            return
        self.rows.add(self.shape.stretch(rows))
        if rows.times is not None:
            dated = rows.times.dtype.kind == "M"
            self._clock = ("utc" if rows.utc else "local") if dated else "seconds"
        if not self.channels:
            self.samples = max(self.samples, int(rows.sample[-1]))

    def limit(self, budget: Budget) -> None:
        self._budget = budget
        if self.shape and self.rows is not None:
            self.rows.resize(self._row_capacity(self.shape))
        if self.signals is not None:
            self.signals.resize(self._signal_capacity())

    def _row_capacity(self, shape: Shape) -> int:
        capacity = self._budget.rows // (len(shape.pairs) * len(shape.columns) + 2)
        return min(max(capacity, _FEWEST_ENTRIES), MOST_ROWS)

    def _signal_capacity(self) -> int:
        return max(self._budget.signals // (len(self.channels) + 2), _FEWEST_ENTRIES)

    def described(self) -> dict[str, Any]:
        facts: dict[str, Any] = {"name": self.name, "samples": self.samples, "clock": self._clock}
        facts["has_signals"] = self.signals is not None
        facts["scannable"] = self.scannable
        if status := self.status:
            tied = max(status.ties, key=status.ties.__getitem__, default=None)
            facts |= {
                "status": status.samples,
                "rate": None if status.rate is None else float(status.rate),
                "window": status.window,
                "hop": status.hop,
                "counters": {name: int(count) for name, count in status.counters.items()},
                "ties": tied and {"channel": valid_text(tied), "share": float(status.ties[tied])},
            }
        return facts
