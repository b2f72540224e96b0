"""What text, workbook and Parquet sources share: turning parsed rows into batches."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator
from contextlib import closing
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.interfaces import Batch, Position, Source
from ordstream.connectors.options import ConnectorOptions
from ordstream.connectors.payloads import Block, Times
from ordstream.connectors.text.long_format import LongRows, parse_long_rows
from ordstream.connectors.text.plan import Plan
from ordstream.connectors.text.rows import Samples, parse_rows
from ordstream.connectors.text.sensors import Selection, Sensors
from ordstream.connectors.text.sorting import Records, TimeSorter
from ordstream.connectors.text.table import NumberedRow

POSITION_VERSION = 1
_DAY = 86400.0


class Piece(NamedTuple):
    """Parsed rows, and where they lie in the input."""

    parsed: Samples | LongRows
    start: Position
    """With the key `row` added, a position within the piece."""
    end: Position
    progress: float
    after_loss: bool = False


class TableSource(Source):
    """A subclass sets `plan` before its first piece."""

    seekable = True
    endless = False
    """It may never end, so its readings cannot be sorted."""
    plan: Plan

    def __init__(self, path: Path | None, options: ConnectorOptions) -> None:
        self.files = (path,) if path else ()
        self.options = options
        self._stream = _stream_name(path) if path else "stdin"
        self._position: Position = {"version": POSITION_VERSION}
        self._progress = 0.0

    @abstractmethod
    def pieces(self, position: Position) -> Iterator[Piece | None]:
        """Parse from `position`, leaving out rows before its `row`. Yield None while idle."""

    def adopt(self, plan: Plan) -> None:
        self.plan, self.skipped = plan, plan.skipped

    def parse(self, rows: Iterable[NumberedRow]) -> Samples | LongRows:
        return (parse_long_rows if self.plan.sensor else parse_rows)(self.plan, rows)

    def read(self) -> Iterator[Batch]:
        pieces = self.pieces(self.position())
        for first in pieces:
            if first is None:
                yield []
            elif self.plan.sensor and not self.endless:
                yield from self._sorted_readings(chain([first], pieces))
            else:
                yield from self._in_arrival_order(chain([first], pieces))

    def position(self) -> Position:
        return dict(self._position)

    def seek(self, position: Position) -> None:
        if position.get("version", POSITION_VERSION) > POSITION_VERSION:
            raise ConnectorError("the checkpoint is from a later release. Upgrade ordstream.")
        self._position = {**self._position, **position}

    def progress(self) -> float | None:
        return None if self.live else self._progress

    def _in_arrival_order(self, pieces: Iterable[Piece | None]) -> Iterator[Batch]:
        sensors = Sensors(self.options.channels, self._position.get("sensors", []))
        for piece in pieces:
            if piece is None:
                yield []
                continue
            batch: Batch
            if isinstance(piece.parsed, Samples):
                batch, error = [*self._blocks(piece.parsed, piece.after_loss)], piece.parsed.error
            else:
                records = sensors.number(self.plan, piece.parsed)
                sensors.watch_order(self.plan, records)
                selection = sensors.select(self.plan, piece.parsed.error, live=True)
                batch, error = self._readings(selection, records), selection.error
                self._position["sensors"], self.skipped = sensors.state(), sensors.skipped(True)
            self._position |= {**piece.start, "row": error.number} if error else piece.end
            self._progress = piece.progress
            yield batch
            if error:
                raise error
        self._progress = 1.0

    def _blocks(self, samples: Samples, after_loss: bool) -> Iterator[Block]:
        state, layout = self._position, self.plan.layout
        empty = state.get("empty_rows", 0)
        broken = after_loss or state.pop("broken", False)
        if not len(samples.values):
            state |= {"empty_rows": empty + samples.trailing_empty, "broken": broken}
            return
        state["empty_rows"] = samples.trailing_empty
        if empty:
            yield Block(self._stream, layout, np.full((empty, len(layout.channels)), np.nan))
        times = self._past_midnight(samples.times)
        yield Block(self._stream, layout, samples.values, times, 0 if broken else None)

    def _past_midnight(self, times: Times | None) -> Times | None:
        """Times of day go on from 86,400 s, as a clock that falls by most of a day has wrapped."""
        if times is None or self.plan.time_format is None or self.plan.time_format.kind != "clock":
            return times
        known = np.flatnonzero(~np.isnan(times))
        if len(known):
            last, days = self._position.get("clock", (times[known[0]], 0))
            days = days + np.cumsum(np.diff(times[known], prepend=last) < -_DAY / 2)
            self._position["clock"] = [float(times[known[-1]]), int(days[-1])]
            times[known] += days * _DAY
        return times

    def _sorted_readings(self, pieces: Iterable[Piece | None]) -> Iterator[Batch]:
        """Exports are often grouped by sensor, so the whole file is read first."""
        sensors, error = Sensors(self.options.channels), None
        with closing(TimeSorter()) as sorter:
            for piece in filter(None, pieces):
                assert isinstance(piece.parsed, LongRows)
                sorter.add(sensors.number(self.plan, piece.parsed))
                self._progress = piece.progress / 2
                yield []
                if error := piece.parsed.error:
                    break
            self.skipped = sensors.skipped(live=False)
            selection = sensors.select(self.plan, error, live=False)
            delivered, done = self._position.get("readings", 0), 0
            for records in sorter.merged():
                unseen = records[max(delivered - done, 0) :]
                done += len(records)
                self._position["readings"] = max(done, delivered)
                self._progress = (1 + done / sorter.count) / 2
                yield self._readings(selection, unseen)
        if selection.error:
            raise selection.error

    def _readings(self, selection: Selection, records: Records) -> Batch:
        readings = selection.readings(self._stream, self.plan, records)
        return [readings] if len(readings.values) else []


def refuse_following(options: ConnectorOptions, what: str) -> None:
    if options.text.follow:
        raise ConnectorError(f"{what} cannot be followed. Drop --follow, or log to CSV instead.")


def _stream_name(path: Path) -> str:
    return Path(path.name.removesuffix(".gz")).stem
