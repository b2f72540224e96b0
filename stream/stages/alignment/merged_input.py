"""One of the sources being merged, as a queue of readings that can be resumed at any reading."""

import logging
from collections import deque
from collections.abc import Iterator

import numpy as np

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.interfaces import Batch, Position, Source
from ordstream.connectors.payloads import Block, Readings, Rejected
from ordstream.connectors.recordings.recording import Recording
from ordstream.operators.alignment.aligner import SECOND, to_ticks
from ordstream.operators.alignment.event_clock import NEVER, READING, Records
from ordstream.stages.held_labels import HeldLabels

_LOOK_AHEAD = 8
"""Rows. A reading that is later than the one this far behind it in the queue has a wild time."""


class MergedInput:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.stream: str | None = None
        self.sensors: dict[str, int] = {}
        self.dated = self.utc = self.ended = self.idle = False
        self.complete = False
        """`sensors` has all that it will ever have."""
        self.keys = np.empty(0, np.int64)
        """The times to merge by, never falling, of the readings that are ready to be taken."""
        self.labels = HeldLabels()
        self.first: int | None = None
        self._latest = NEVER
        self._past_first = False
        self._shift = 0
        """What is added to the source's own times."""
        self._batches: Iterator[Batch] | None = None
        self._error: ConnectorError | None = None
        self._queue = np.empty(0, READING)
        self._ahead = _LOOK_AHEAD
        self._resume: Position | None = None
        """Where the source was before the first batch that is not used up."""
        self._taken = self._skip = 0
        """Readings since there: those taken, and those a resumed source has yet to repeat."""
        self._unfinished: deque[tuple[int, Position | None]] = deque()
        """The size of each batch since there, and the source's position after it."""

    @property
    def hungry(self) -> bool:
        return not self.ended and len(self._queue) <= (0 if self._error else self._ahead)

    @property
    def last(self) -> int | None:
        """The time of its last reading, once that is known."""
        if isinstance(self.source, Recording):
            return self._shift + round(self.source.last_time() * SECOND)
        return self._latest if self.ended else None

    def move(self, ticks: int, dated: bool) -> None:
        """Put it on another clock, before any reading is taken."""
        for times in self._queue["time"], self.keys:
            times[times != NEVER] += ticks
        self.labels.move(ticks)
        self._shift, self._latest = self._shift + ticks, self._latest + ticks
        self.first = None if self.first is None else self.first + ticks
        self.dated, self.utc = dated, self.utc and dated

    def fill(self) -> list[Rejected]:
        """Read one batch. An error waits until the readings before it have been taken."""
        if self._error:
            raise self._error
        self._batches = self._batches or self.source.read()
        batch: Batch = []
        try:
            batch = next(self._batches)
        except StopIteration:
            self.ended = True
        except ConnectorError as error:
            self._error = error
        else:
            self._enqueue([self._flatten(item) for item in batch if not isinstance(item, Rejected)])
        self.idle = self.source.live and not batch and not self._error
        self._rank(everything=self.ended or self.idle or self._error is not None)
        if self.ended:
            self.labels.add((), np.array([self._latest + 1]))
        return [item for item in batch if isinstance(item, Rejected)]

    def take(self, count: int) -> Records:
        taken, self._queue, self.keys = self._queue[:count], self._queue[count:], self.keys[count:]
        self._taken += count
        while self._unfinished and self._unfinished[0][0] <= self._taken:
            size, self._resume = self._unfinished.popleft()
            self._taken -= size
        return taken

    def position(self) -> Position:
        about = {"stream": self.stream, "sensors": list(self.sensors), "ahead": self._ahead}
        kind = {"dated": self.dated, "utc": self.utc, "complete": self.complete}
        clock = {"shift": self._shift, "first": self.first, "latest": self._latest}
        return {"source": self._resume, "taken": self._taken, **about, **kind, **clock}

    def seek(self, position: Position) -> None:
        self._resume, self.stream = position["source"], position["stream"]
        self._taken = self._skip = position["taken"]
        self._ahead, self.dated, self.utc = position["ahead"], position["dated"], position["utc"]
        self.complete, self._shift = position["complete"], position.get("shift", 0)
        self.first, self._latest = position.get("first"), position.get("latest", NEVER)
        self.sensors = {name: index for index, name in enumerate(position["sensors"])}
        self._past_first = position["source"] is not None or position["taken"] > 0
        if self._resume is not None:
            self.source.seek(self._resume)

    def _enqueue(self, parts: list[Records]) -> None:
        if parts:
            size = sum(map(len, parts))
            self._unfinished.append(
                (size, self.source.position() if self.source.seekable else None)
            )
            repeated = min(size, self._skip)
            self._skip -= repeated
            self._queue = np.concatenate([self._queue, *parts])[repeated:]
            self.take(0)

    def _rank(self, everything: bool) -> None:
        """A wild time follows its predecessor at once, or it would hold back all that follow."""
        times = self._queue["time"]
        ready = len(times) if everything else max(0, len(times) - self._ahead)
        later = np.concatenate([times[self._ahead :], times[-1:].repeat(self._ahead)])[:ready]
        self.keys = np.maximum.accumulate(np.where(times[:ready] > later, NEVER, times[:ready]))
        if ready and self.keys[-1] != NEVER:
            self._latest = max(self._latest, int(self.keys[-1]))
            if self.first is None and not self._past_first:
                self.first = int(self.keys[self.keys.searchsorted(NEVER, "right")])

    def _flatten(self, item: Block | Readings) -> Records:
        if item.times is None:
            raise ConnectorError(
                f"{item.stream!r} has no times, so it cannot be aligned. Give it a time column "
                "(--time-column names one). If the files are separate recordings, add --each."
            )
        names = item.layout.channels if isinstance(item, Block) else item.sensors
        numbers = np.array([self.sensors.setdefault(n, len(self.sensors)) for n in names], np.intp)
        self.complete = isinstance(item, Block) or item.complete
        if self.stream is None:
            self.stream, self.dated = item.stream, item.times.dtype.kind == "M"
            self.utc = item.layout.utc if isinstance(item, Block) else item.utc
            self._ahead = _LOOK_AHEAD * (len(names) if isinstance(item, Block) else _LOOK_AHEAD)
        ticks = to_ticks(item.times)
        ticks[ticks != NEVER] += self._shift
        self.labels.add(item.annotations, ticks)
        if isinstance(item, Readings):
            columns = numbers[item.sensor], ticks, item.values
        else:
            if item.gap == 0 and isinstance(self.source, Recording):
                logging.getLogger(__name__).warning(
                    "%s has a break of unknown length at %g s, and may be out of step with the "
                    "other inputs from there on.",
                    *(item.stream, item.times[0]),
                )
            row, column = np.nonzero(present := ~np.isnan(item.samples))
            columns = numbers[column], ticks[row], item.samples[present]
        readings = np.empty(len(columns[0]), READING)
        readings["sensor"], readings["time"], readings["value"] = columns
        return readings
