"""Tables to and from Parquet files, one row group each.

Arrays cross as raw buffers, because pyarrow's own conversions import pandas.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from secrets import token_hex
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.files.output import rename_over, sync_file, sync_folder
from ordstream.connectors.files.table import Column, Labels, Table, valid_text

_METADATA = {"ordstream.format_version": "1"}


def unfinished(path: Path) -> Path:
    """Hidden, so that readers of a folder of Parquet files pass over it."""
    return path.with_name(f".{path.name}.partial")


class ParquetFile:
    """Takes the place of `path` in one step, once it is complete."""

    def __init__(self, path: Path) -> None:
        self._path = path.resolve()
        is_pipe_or_device = self._path.exists() and not self._path.is_file()
        self._draft = self._path if is_pipe_or_device else unfinished(self._path)
        self._file = self._draft.open("wb")
        self._writer: Any = None

    @property
    def closed(self) -> bool:
        return self._file.closed

    def write(self, group: Table) -> None:
        """Add a row group. Only the first may be empty: it states the columns."""
        arrays = [to_arrow(column, group.utc) for column in group.columns.values()]
        table = pa.Table.from_arrays(arrays, list(map(valid_text, group.columns)))
        with self.discarded_on_error():
            self._writer = self._writer or self._open_writer(table.schema)
            if len(group):
                self._writer.write_table(table, row_group_size=len(group))

    def finish(self, keep: bool = False, metadata: Mapping[str, str] = {}) -> None:
        """With `keep`, a complete file that cannot take its place is saved beside it."""
        with self.discarded_on_error():
            self._writer.add_key_value_metadata({**_METADATA, **metadata})
            self._writer.close()
            sync_file(self._file)
            self._file.close()
        try:
            rename_over(self._draft, self._path)
        except OSError as error:
            if not keep:
                raise
            raise ConnectorError(
                f"cannot replace {self._path}: {error.strerror or error}. What it should hold is "
                f"complete in {self._set_aside()}. Close programs that use it, and rename that."
            ) from error
        sync_folder(self._path.parent)

    def _set_aside(self) -> Path:
        """The next run would write over the draft."""
        with suppress(OSError):
            return self._draft.rename(self._path.with_stem(f"{self._path.stem}-{token_hex(4)}"))
        return self._draft

    @contextmanager
    def discarded_on_error(self) -> Iterator[None]:
        try:
            yield
        except BaseException:
            for opened in filter(None, (self._writer, self._file)):
                with suppress(OSError, ValueError):
                    opened.close()
            if self._writer is not None:
                self._writer.is_open = False  # or it tries again, noisily, when collected
            if self._draft != self._path:
                self._draft.unlink(missing_ok=True)
            raise

    def _open_writer(self, schema: Any) -> Any:
        texts = [field.name for field in schema if pa.types.is_dictionary(field.type)]
        counts = [field.name for field in schema if pa.types.is_integer(field.type)]
        # Measures hardly compress or repeat, and queries select by stream, sample or time.
        ordered = [name for name in schema.names if name in ("stream", "sample", "time")]
        return pq.ParquetWriter(
            self._file,
            schema,
            use_dictionary=texts,
            column_encoding=dict.fromkeys(counts, "DELTA_BINARY_PACKED"),
            compression={
                name: "snappy" if name in texts or name in ordered else "none"
                for name in schema.names
            },
            write_statistics=ordered,
            write_batch_size=1 << 14,
            store_schema=False,
        )


def read_groups(path: Path) -> Iterator[Table]:
    """The row groups of a file that `ParquetFile` wrote; an empty one if it has none."""
    with path.open("rb") as file:
        schema = pq.read_schema(file)
        texts = [field.name for field in schema if pa.types.is_string(field.type)]
        utc = any(getattr(field.type, "tz", None) for field in schema)
        reader = pq.ParquetFile(file, read_dictionary=texts)
        for index in range(max(1, reader.num_row_groups)):
            group = reader.read_row_groups([index][: reader.num_row_groups], use_threads=False)
            columns = map(_from_arrow, group.columns)
            yield Table(dict(zip(group.column_names, columns, strict=True)), utc)


def count_rows(path: Path) -> int:
    with path.open("rb") as file:
        return int(pq.read_metadata(file).num_rows)


def to_arrow(column: Column, utc: bool) -> Any:
    if isinstance(column, Labels):
        codes = to_arrow(column.codes, utc)
        return pa.DictionaryArray.from_arrays(codes, to_strings(column.names), safe=False)
    kind, valid = pa.from_numpy_dtype(column.dtype), None
    if column.dtype.kind == "M" and utc:
        kind = pa.timestamp("ns", "UTC")
    if column.dtype.kind in "fM" and (unknown := np.isnan(column)).any():
        valid = pa.py_buffer(np.packbits(~unknown, bitorder="little"))
    return pa.Array.from_buffers(kind, len(column), [valid, pa.py_buffer(column.view(np.uint8))])


def to_strings(names: tuple[str, ...]) -> Any:
    encoded = [name.encode() for name in names]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded))]
    return pa.Array.from_buffers(pa.string(), len(names), buffers)


def _from_arrow(chunks: Any) -> Column:
    array = pa.concat_arrays(chunks.chunks or [pa.nulls(0, chunks.type)])
    if pa.types.is_dictionary(array.type):
        return Labels(tuple(array.dictionary.to_pylist()), _values(array.indices, "int32"))
    if pa.types.is_timestamp(array.type):
        return _values(array, "M8[ns]")
    return _values(array, "float64" if pa.types.is_floating(array.type) else "int64")


def _values(array: Any, kind: str) -> NDArray[Any]:
    valid, data = array.buffers()[:2]
    values = np.frombuffer(data or b"", kind, len(array))
    if not array.null_count:
        return values
    known = np.unpackbits(np.frombuffer(valid, np.uint8), count=len(array), bitorder="little")
    return np.where(known, values, np.array(None).astype(kind))
