"""Parquet files, whose columns get their roles by the same rules as those of a text table."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.interfaces import Position, Source
from ordstream.connectors.options import ConnectorOptions
from ordstream.connectors.payloads import Times
from ordstream.connectors.text import arrow
from ordstream.connectors.text.long_format import LongRows
from ordstream.connectors.text.plan import make_plan
from ordstream.connectors.text.rows import Samples
from ordstream.connectors.text.table import HEAD_ROWS, Place, Table
from ordstream.connectors.text.table_source import Piece, TableSource, refuse_following
from ordstream.connectors.values.cells import Cell
from ordstream.connectors.values.times import PER_SECOND

_CELLS_IN_A_PIECE = 1 << 18
_BUFFER_BYTES = 1 << 16


def open_parquet(address: str, options: ConnectorOptions) -> Source:
    refuse_following(options, "a Parquet file")
    return ParquetSource(Path(address), options)


class ParquetSource(TableSource):
    def __init__(self, path: Path, options: ConnectorOptions) -> None:
        super().__init__(path, options)
        self._place = Place(str(path), "row")
        with self._reading():
            # Buffered, or a whole row group would be held, and some files have only one.
            self._file = pa.parquet.ParquetFile(path, buffer_size=_BUFFER_BYTES, pre_buffer=False)
        try:
            self.adopt(make_plan(self._table(), self._place, options, self._all_rows))
        except ConnectorError:
            self.close()
            raise

    def pieces(self, position: Position) -> Iterator[Piece]:
        plan, row = self.plan, position.get("row", 1)
        for batch in self._batches(sorted({*plan.time, *plan.sensor, *plan.chosen}), row - 1):
            parsed = self._typed(batch) or self._untyped(batch, row)
            row += len(next(iter(batch.values())))
            yield Piece(parsed, {}, {"row": row}, (row - 1) / self._file.metadata.num_rows)

    def close(self) -> None:
        self._file.close()

    def _table(self) -> Table:
        schema = self._file.schema_arrow
        self._place.check_width(len(schema), 1)
        head = next(self._batches(range(len(schema)), 0, HEAD_ROWS), None)
        if head is None:
            raise ConnectorError(f"{self._place.name} has no rows. Check how it was written.")
        unreadable = [index for index, field in enumerate(schema) if not _holds_cells(field.type)]
        return Table(
            [name.strip() for name in schema.names],
            self._as_rows(head),
            len(schema),
            units=["s" * pa.types.is_duration(field.type) for field in schema],
            opaque_columns=frozenset(unreadable),
            explicit_rows=True,
        )

    def _batches(
        self, indices: Sequence[int], skip: int, rows: int | None = None
    ) -> Iterator[dict[int, Any]]:
        """These columns, from `skip` rows on. Row groups before that are not read."""
        metadata, names = self._file.metadata, self._file.schema_arrow.names
        ends = np.cumsum([metadata.row_group(i).num_rows for i in range(metadata.num_row_groups)])
        first = int(np.searchsorted(ends, skip, side="right"))
        skip -= int(ends[first - 1]) if first else 0
        # Arrow selects by name, so repeated names make it read everything.
        selected = [names[i] for i in indices] if len(set(names)) == len(names) else None
        rows = rows or max(_CELLS_IN_A_PIECE // len(indices), 1)
        with self._reading():
            for batch in self._file.iter_batches(rows, range(first, len(ends)), selected):
                if skip < len(batch):
                    yield {i: batch[names[i] if selected else i][skip:] for i in indices}
                skip = max(skip - len(batch), 0)

    def _typed(self, batch: dict[int, Any]) -> Samples | None:
        """None where a column needs reading cell by cell."""
        plan = self.plan
        if plan.sensor or not all(_is_numeric(batch[index].type) for index in plan.chosen):
            return None
        try:
            times = self._times(batch[plan.time[0]]) if plan.time else None
        except ValueError:
            return None
        return Samples(arrow.column_matrix([_floats(batch[i]) for i in plan.chosen]), times)

    def _times(self, column: Any) -> Times:
        form = self.plan.time_format
        assert form is not None
        if pa.types.is_timestamp(column.type) and len(self.plan.time) == 1:
            exact = column.cast(pa.timestamp("ns", column.type.tz))
            return arrow.column_array(exact, "datetime64[ns]")
        if form.kind != "number" or not _is_numeric(column.type):
            raise ValueError("the times are spelled out")
        return form.seconds(arrow.column_array(_floats(column), "float64"))

    def _untyped(self, batch: dict[int, Any], first_row: int) -> Samples | LongRows:
        return self.parse(enumerate(self._as_rows(batch), first_row))

    def _as_rows(self, batch: dict[int, Any]) -> list[Sequence[Cell]]:
        unread = [""] * len(next(iter(batch.values())))
        width = len(self._file.schema_arrow)
        return [
            *zip(*(_cells(batch[i]) if i in batch else unread for i in range(width)), strict=True)
        ]

    def _all_rows(self) -> Iterator[Sequence[Cell]]:
        for batch in self._batches(range(len(self._file.schema_arrow)), 0):
            yield from self._as_rows(batch)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (OSError, pa.ArrowException) as error:
            raise ConnectorError(
                f"{self._place.name} cannot be read as Parquet ({str(error).strip()}). "
                "Give one whole file; one that is still being written has no footer yet."
            ) from error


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
