"""What text, workbook and Arrow sources share: turning parsed rows into batches."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator
from contextlib import closing
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.interfaces import Batch, Position, Source
from ordstream.connectors.options import ConnectorOptions
from ordstream.connectors.roles.decision import Shape
from ordstream.connectors.text.blocks import blocks_of
from ordstream.connectors.text.first_release import (
    begun_as_wide,
    first_release_plan,
    first_release_start,
)
from ordstream.connectors.text.long_format import LongRows
from ordstream.connectors.text.lookahead import Lookahead
from ordstream.connectors.text.parsing import Parsed
from ordstream.connectors.text.plan import Plan, make_plan
from ordstream.connectors.text.rows import Samples
from ordstream.connectors.text.sensors import Sensors
from ordstream.connectors.text.sorting import TimeSorter
from ordstream.connectors.text.table import Place, Table

POSITION_VERSION = 2


class Piece(NamedTuple):
    """Parsed rows, and where they lie in the input."""

    parsed: Parsed
    start: Position
    """With the key `row` added, a position within the piece."""
    end: Position
    progress: float
    after_loss: bool = False


class TableSource(Source):
    """A subclass calls `settle` before its first piece."""

    seekable = has_columns = True
    endless = False
    """It may never end, so its readings cannot be sorted."""
    plan: Plan

    def __init__(self, path: Path | None, options: ConnectorOptions, stream: str = "stdin") -> None:
        self.files = (path,) if path else ()
        self.options = options
        self._stream = _stream_name(path) if path else stream
        self._position: Position = {"version": POSITION_VERSION}
        self._progress = 0.0

    @abstractmethod
    def pieces(self, position: Position) -> Iterator[Piece | None]:
        """Parse from `position`, leaving out rows before its `row`. Yield None while idle."""

    def settle(self, table: Table, place: Place, ahead: Lookahead) -> None:
        self._ahead = ahead
        self.adopt(make_plan(table, place, self.options, ahead))
        self.first_release_start = first_release_start(self.plan, self.options)
        self._keep_first_reading()
        for note in self.plan.roles.notes:
            place.note(note)

    def adopt(self, plan: Plan) -> None:
        self.plan, self.skipped, self.roles = plan, plan.skipped, plan.roles

    def read(self) -> Iterator[Batch]:
        pieces = self.pieces(self.position())
        for first in pieces:
            if first is None:
                yield []
            elif self.plan.roles.shape in (Shape.LONG, Shape.OWN_TIMES) and not self.endless:
                yield from self._sorted_readings(chain([first], pieces))
            else:
                yield from self._in_arrival_order(chain([first], pieces))

    def position(self) -> Position:
        return dict(self._position)

    def seek(self, position: Position) -> None:
        if position.get("version", POSITION_VERSION) > POSITION_VERSION:
            raise ConnectorError("the checkpoint is from a later release. Upgrade ordstream.")
        self._position = {**self._position, **position}
        if not begun_as_wide(self._position):
            self._position["version"] = POSITION_VERSION
        if hasattr(self, "plan"):
            self._keep_first_reading()

    def progress(self) -> float | None:
        return None if self.live else self._progress

    def _keep_first_reading(self) -> None:
        if begun_as_wide(self._position):
            self.adopt(first_release_plan(self.plan, self.options, self._ahead))

    def _in_arrival_order(self, pieces: Iterable[Piece | None]) -> Iterator[Batch]:
        sensors = Sensors(self.options, self._position.get("sensors", []))
        for piece in pieces:
            if piece is None:
                yield []
                continue
            plan, parsed, state = self.plan, piece.parsed, self._position
            batch: Batch
            if isinstance(parsed, Samples):
                batch = [*blocks_of(plan, self._stream, parsed, piece.after_loss, state)]
                error = parsed.error
            else:
                records = sensors.number(plan, parsed)
                sensors.watch_order(plan, records)
                selection = sensors.select(plan, parsed.error, live=True)
                batch = [*selection.readings(self._stream, plan, records, parsed.tags)]
                state["sensors"], error = sensors.state(), selection.error
                self.skipped = {**plan.skipped, **sensors.skipped(live=True)}
            state |= {**piece.start, "row": error.number} if error else piece.end
            self._progress = piece.progress
            yield batch
            if error:
                raise error
        self._progress = 1.0

    def _sorted_readings(self, pieces: Iterable[Piece | None]) -> Iterator[Batch]:
        """Exports are often grouped by sensor, so the whole file is read first."""
        plan, sensors, error = self.plan, Sensors(self.options), None
        with closing(TimeSorter()) as sorter:
            for piece in pieces:
                if piece:
                    assert isinstance(piece.parsed, LongRows)
                    tags = sensors.keep_tags(plan, piece.parsed)
                    records = sensors.number(plan, piece.parsed)
                    if plan.has_clock_times:
                        sensors.count_days(records)
                    sorter.add(records)
                    self._progress, error = piece.progress / 2, piece.parsed.error
                yield []
                if error:
                    break
            self.skipped = {**plan.skipped, **sensors.skipped(live=False)}
            selection = sensors.select(plan, error, live=False)
            delivered, done = self._position.get("readings", 0), 0
            for records in sorter.merged():
                unseen = records[max(delivered - done, 0) :]
                done += len(records)
                self._position["readings"] = max(done, delivered)
                self._progress = (1 + done / sorter.count) / 2
                yield [*selection.readings(self._stream, plan, unseen, tags)]
        if selection.error:
            raise selection.error


def refuse_following(options: ConnectorOptions, what: str) -> None:
    if options.text.follow:
        raise ConnectorError(f"{what} cannot be followed. Drop --follow, or log to CSV instead.")


def _stream_name(path: Path) -> str:
    return Path(path.name.removesuffix(".gz").removesuffix(".zip")).stem
