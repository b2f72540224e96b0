"""Reads a source ahead, in real time, or in pieces short enough to keep the run responsive."""

import time
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.interfaces import IDLE_SECONDS, Batch, Position, Source
from ordstream.connectors.payloads import Block, Readings, Rejected, Times
from ordstream.operators.clock import OPENING_SAMPLES, steps_between
from ordstream.stages.intake.slices import part, size

_TICK = 0.005
_FIRST_PIECE = 256


class Playback:
    """Its position is the source's before the current batch, plus the samples played from it."""

    def __init__(self, source: Source, speed: float | None, rate: float | None) -> None:
        self._source, self._speed, self._rate = source, speed, rate
        self._recorded = not (source.live or source.keyed)
        self.openings: dict[str, Times] = {}
        """By stream, the first times of a recording, known from its first batch on."""
        self._before: Position | None = None
        self._played = 0
        self._within = False
        self._tracking = False
        self._piece = _FIRST_PIECE
        self._progress = (0.0, source.progress(), 1)
        self._started = 0.0
        self._clocks: dict[str, tuple[Times | None, float]] = {}

    def position(self) -> Position:
        """Call it once before `read`, as a run with checkpoints does."""
        if not self._tracking and not self._recorded and self._before is None:
            self._before = self._source.position()
        self._tracking = True
        return {"source": self._before, "skip": self._played}

    def seek(self, position: Position) -> None:
        self._before, self._played, self._tracking = position["source"], position["skip"], True
        if self._before is None and position.get("first_release"):
            self._before = self._source.first_release_start
        if self._before is not None:
            self._source.seek(self._before)

    def progress(self) -> float | None:
        before, after, count = self._progress
        share = min(self._played / count, 1.0) if self._within else 1.0
        return None if after is None else before + (after - before) * share

    def read(self) -> Iterator[Batch]:
        skip = self._played
        for batch in self._read_ahead():
            if not (self._speed or self._recorded):
                self._pass_batch()
                yield batch
                continue
            count = sum(size(item) for item in batch if not isinstance(item, Rejected))
            self._progress = (self._progress[1] or 0.0, self._source.progress(), max(count, 1))
            self._within = True
            for item in batch:
                if isinstance(item, Rejected):
                    yield [item]
                elif skip >= size(item):
                    skip -= size(item)
                else:
                    rest, skip = part(item, skip), 0
                    for piece in self._paced(rest) if self._speed else self._in_pieces(rest):
                        self._played += sum(size(p) for p in piece if not isinstance(p, Rejected))
                        yield piece
            self._pass_batch()
            self._played = skip
            yield []

    def _pass_batch(self) -> None:
        self._before = self._source.position() if self._tracking else None
        self._played, self._within = 0, False

    def _read_ahead(self) -> Iterator[Batch]:
        batches = self._source.read()
        # Each of several streams in one table waits for its own first times instead.
        if self._recorded and not (self._source.roles and self._source.roles.stream):
            first: Batch = []
            times: dict[str, list[Times]] = {}
            try:
                for batch in batches:
                    first += batch
                    for item in batch:
                        if isinstance(item, Block) and item.times is not None:
                            times.setdefault(item.stream, []).append(item.times[:OPENING_SAMPLES])
                    most = max((sum(map(len, own)) for own in times.values()), default=0)
                    if not first:
                        yield []  # a source that takes long to begin can be stopped
                    elif not 0 < most < OPENING_SAMPLES:
                        break
            finally:  # what precedes a fault in the input is still played
                self.openings.update({name: np.concatenate(own) for name, own in times.items()})
                if first:
                    yield first
        yield from batches

    def _in_pieces(self, item: Block | Readings) -> Iterator[Batch]:
        start = 0
        while start < size(item):
            began, stop = time.monotonic(), start + self._piece
            yield [part(item, start, stop)]
            took, start = time.monotonic() - began, stop
            if took > 2 * IDLE_SECONDS:
                self._piece = max(self._piece // 2, 16)
            elif took < IDLE_SECONDS / 2 and stop <= size(item):
                self._piece *= 2

    def _paced(self, item: Block | Readings) -> Iterator[Batch]:
        assert self._speed
        due = self._elapsed(item) / self._speed
        start = 0
        while start < len(due):
            now = time.monotonic() - self._started if self._started else 0.0
            stop = min(int(np.searchsorted(due, now, side="right")), start + 2**16)
            if stop <= start:
                time.sleep(min(max(due[start] - now, _TICK), IDLE_SECONDS))
            handed_over = time.monotonic()
            yield [part(item, start, stop)] if stop > start else []
            # Set-up, or a sink that waits for its reader, pauses the replay and causes no rush.
            if (took := time.monotonic() - handed_over) > 1 or not self._started:
                self._started = (self._started or handed_over) + took
            start = max(start, stop)

    def _elapsed(self, item: Block | Readings) -> NDArray[np.float64]:
        """Seconds of recording before each sample."""
        last, elapsed = self._clocks.get(item.stream, (None, 0.0))
        rate = self._rate or (item.layout.rate if isinstance(item, Block) else None)
        if item.times is not None:
            if last is None or last.dtype != item.times.dtype:
                last = item.times[:1]
            steps = steps_between(np.concatenate((last, item.times)))
            steps = np.where(steps > -1, steps, 0.0)  # a clock reset, or no time, takes no time
            last = item.times[-1:]
        elif rate:
            steps = np.full(size(item), 1 / rate)
            steps[0] *= item.stream in self._clocks
        else:
            raise ConnectorError(
                "--speed needs times or a rate, and the input has neither. Add --rate HZ."
            )
        seconds = elapsed + np.cumsum(steps)
        self._clocks[item.stream] = (last, seconds[-1])
        return np.maximum.accumulate(seconds)
