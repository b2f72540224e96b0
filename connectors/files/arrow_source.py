"""Typed columns, which get their roles by the same rules as those of a text table."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any

import pyarrow as pa

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.interfaces import Position, Source
from ordstream.connectors.options import ConnectorOptions
from ordstream.connectors.payloads import Times
from ordstream.connectors.text import arrow, columnar
from ordstream.connectors.text.lookahead import Lookahead, evidence_rows, thinned
from ordstream.connectors.text.parsing import Parsed, parse_carefully, parse_quickly
from ordstream.connectors.text.plan import Plan
from ordstream.connectors.text.table import HEAD_ROWS, Place, Table
from ordstream.connectors.text.table_source import Piece, TableSource, refuse_following
from ordstream.connectors.values.cells import Cell
from ordstream.connectors.values.times import PER_SECOND

_CELLS_IN_A_PIECE = 1 << 18
_PLACES = 16


class ArrowSource(TableSource):
    """A subclass calls `describe` once `batches` works."""

    @abstractmethod
    def batches(self, indices: Sequence[int], skip: int, rows: int) -> Iterator[dict[int, Any]]:
        """These columns as Arrow arrays, from `skip` rows on, at most `rows` at a time."""

    def starts(self) -> Sequence[int]:
        """Rising row counts that are cheap to skip."""
        return range(max(self._length - HEAD_ROWS, 0) + 1)

    def describe(self, schema: Any, length: int, name: str, rate: float | None = None) -> None:
        self._width, self._length, place = len(schema), length, Place(name, "row")
        place.check_width(self._width, 1)
        if not length or not self._width:
            raise ConnectorError(f"{name} has no rows. Check how it was written.")
        every = range(self._width)
        first = next(self.batches(every, 0, self._piece_rows(every)))
        table = Table(
            [label.strip() for label in schema.names],
            self._as_rows({i: column[:HEAD_ROWS] for i, column in first.items()}),
            self._width,
            units=["s" * pa.types.is_duration(field.type) for field in schema],
            rate=rate,
            opaque_columns=frozenset(i for i in every if not _holds_cells(schema.types[i])),
            explicit_rows=True,
        )
        count, held = evidence_rows(table), len(first[0])
        picks = arrow.indices(thinned(range(count, held), count // 2))
        scattered = self._as_rows({i: column.take(picks) for i, column in first.items()})
        for start in (start for start in thinned(self.starts(), _PLACES) if start >= held):
            scattered += self._as_rows(next(self.batches(every, start, HEAD_ROWS)))
        opening = self._as_rows({i: column[:count] for i, column in first.items()})
        self.settle(table, place, Lookahead(opening, scattered, self._all_rows))

    def pieces(self, position: Position) -> Iterator[Piece]:
        plan, row = self.plan, position.get("row", 1)
        clocks = (index for part in (plan, *plan.parts) for index in part.time)
        indices = sorted({*clocks, *plan.chosen, *columnar.text_columns(plan)})
        for batch in self.batches(indices, row - 1, self._piece_rows(indices)):
            rows = range(row, row := row + len(batch[indices[0]]))
            yield Piece(self._parsed(batch, rows), {}, {"row": row}, (row - 1) / self._length)

    def _piece_rows(self, indices: Sequence[int]) -> int:
        return max(_CELLS_IN_A_PIECE // len(indices), HEAD_ROWS)

    def _parsed(self, batch: dict[int, Any], rows: range) -> Parsed:
        return parse_quickly(self.plan, lambda plan: _typed(plan, batch, rows)) or parse_carefully(
            self.plan, lambda: zip(rows, self._as_rows(batch), strict=True)
        )

    def _as_rows(self, batch: dict[int, Any]) -> list[Sequence[Cell]]:
        unread = [""] * len(next(iter(batch.values())))
        columns = (_cells(batch[i]) if i in batch else unread for i in range(self._width))
        return [*zip(*columns, strict=True)]

    def _all_rows(self) -> Iterator[Sequence[Cell]]:
        every = range(self._width)
        for batch in self.batches(every, 0, max(self._piece_rows(every) // 16, 1)):
            yield from self._as_rows(batch)


class MemorySource(ArrowSource):
    def __init__(self, table: Any, stream: str, options: ConnectorOptions) -> None:
        super().__init__(None, options, stream)
        self._table = table
        self.describe(table.schema, table.num_rows, stream)

    def batches(self, indices: Sequence[int], skip: int, rows: int) -> Iterator[dict[int, Any]]:
        for start in range(skip, self._table.num_rows, rows):
            yield {i: self._table.column(i).slice(start, rows).combine_chunks() for i in indices}


def open_arrow(table: Any, stream: str, options: ConnectorOptions) -> Source:
    """A source that reads a `pyarrow.Table` as it would the same table in a Parquet file."""
    refuse_following(options, "a table in memory")
    return MemorySource(table, stream, options)


def _typed(plan: Plan, batch: dict[int, Any], rows: range) -> Parsed | None:
    """None where a column needs reading cell by cell."""
    texts = {index: batch[index] for index in columnar.text_columns(plan)}
    numeric = all(_is_numeric(batch[index].type) for index in plan.chosen)
    if not numeric or not all(_holds_cells(column.type) for column in texts.values()):
        return None
    try:
        times = _times(plan, batch[plan.time[0]]) if plan.time else None
    except ValueError:
        return None
    values = arrow.column_matrix([_floats(batch[index]) for index in plan.chosen])
    coded = {index: arrow.encoded_text(column) for index, column in texts.items()}
    return columnar.assemble(plan, values, times, coded, rows)


def _times(plan: Plan, column: Any) -> Times:
    form = plan.time_format
    assert form is not None
    if pa.types.is_timestamp(column.type) and len(plan.time) == 1:
        exact = column.cast(pa.timestamp("ns", column.type.tz))
        return arrow.column_array(exact, "datetime64[ns]")
    if form.kind != "number" or not _is_numeric(column.type):
        raise ValueError("the times are spelled out")
    return form.seconds(arrow.column_array(_floats(column), "float64"))


def _is_numeric(kind: Any) -> bool:
    checks = (pa.types.is_floating, pa.types.is_integer, pa.types.is_decimal, pa.types.is_duration)
    return any(check(kind) for check in checks)


def _holds_cells(kind: Any) -> bool:
    checks = (pa.types.is_nested, pa.types.is_binary, pa.types.is_large_binary)
    return not any(check(kind) for check in checks) and not isinstance(kind, pa.BaseExtensionType)


def _floats(column: Any) -> Any:
    """A duration becomes seconds."""
    if not pa.types.is_duration(column.type):
        return column if column.type == pa.float64() else column.cast(pa.float64(), safe=False)
    counts = arrow.column_array(_floats(column.view(pa.int64())), "float64")
    seconds = counts / PER_SECOND[column.type.unit]
    return pa.Array.from_buffers(pa.float64(), len(seconds), [None, pa.py_buffer(seconds)])


def _cells(column: Any) -> list[Cell]:
    kind = column.type
    if not _holds_cells(kind):
        return [""] * len(column)
    if _is_numeric(kind):
        values = _floats(column).to_pylist()
    elif pa.types.is_timestamp(kind):
        # Arrow stores zoned times in UTC, and needs no zone database to print them so.
        texts = column.view(pa.timestamp(kind.unit)).cast(pa.string()).to_pylist()
        values = [text and text + ("Z" if kind.tz else "") for text in texts]
    else:
        values = column.cast(pa.string()).to_pylist()
    return ["" if value is None else value for value in values]
