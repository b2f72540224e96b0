"""Parquet files, read in batches of bounded size."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.files.arrow_source import ArrowSource
from ordstream.connectors.interfaces import Source
from ordstream.connectors.options import ConnectorOptions
from ordstream.connectors.text.feeds import Opened
from ordstream.connectors.text.table_source import refuse_following

_BUFFER_BYTES = 1 << 16


def open_parquet(address: str, options: ConnectorOptions) -> Source:
    refuse_following(options, "a Parquet file")
    return ParquetSource(Path(address), options)


class ParquetSource(ArrowSource):
    def __init__(self, path: Path, options: ConnectorOptions, opened: Opened | None = None) -> None:
        super().__init__(path, options)
        self._name, stored = (opened.name, opened.file) if opened else (str(path), path)
        with self._reading():
            # Buffered, or a whole row group would be held, and some files have only one.
            self._file = pa.parquet.ParquetFile(stored, buffer_size=_BUFFER_BYTES, pre_buffer=False)
        metadata = self._file.metadata
        sizes = [metadata.row_group(i).num_rows for i in range(metadata.num_row_groups)]
        self._ends = np.cumsum(sizes)
        try:
            self.describe(self._file.schema_arrow, metadata.num_rows, self._name)
        except ConnectorError:
            self.close()
            raise

    def starts(self) -> Sequence[int]:
        return [int(end) for end in np.unique(self._ends)[:-1]]

    def batches(self, indices: Sequence[int], skip: int, rows: int) -> Iterator[dict[int, Any]]:
        """Row groups before `skip` are not read."""
        names, ends = self._file.schema_arrow.names, self._ends
        first = int(np.searchsorted(ends, skip, side="right"))
        skip -= int(ends[first - 1]) if first else 0
        # Arrow selects by name, so repeated names make it read everything.
        selected = [names[i] for i in indices] if len(set(names)) == len(names) else None
        with self._reading():
            for batch in self._file.iter_batches(rows, range(first, len(ends)), selected):
                if skip < len(batch):
                    yield {i: batch[names[i] if selected else i][skip:] for i in indices}
                skip = max(skip - len(batch), 0)

    def close(self) -> None:
        self._file.close(force=True)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (OSError, pa.ArrowException) as error:
            raise ConnectorError(
                f"{self._name} cannot be read as Parquet ({str(error).strip()}). "
                "Give one whole file; one that is still being written has no footer yet."
            ) from error
