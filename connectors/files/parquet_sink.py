"""Results and samples as Parquet."""

from abc import abstractmethod
from pathlib import Path

from ordstream.connectors.files.output import Explained, check_writable
from ordstream.connectors.files.parquet_file import ParquetFile, unfinished
from ordstream.connectors.files.parquet_parts import Parts
from ordstream.connectors.files.row_group import RowGroup
from ordstream.connectors.files.table import Table, TableWriter
from ordstream.connectors.files.table_sinks import RowSink, SampleSink
from ordstream.connectors.interfaces import Position
from ordstream.connectors.options import ConnectorOptions


class _GroupWriter(TableWriter):
    """The first row settles the columns' types."""

    def __init__(self, path: Path, options: ConnectorOptions) -> None:
        self.name = str(path)
        self._path, self._metadata = path, options.metadata
        self._explained = Explained(self.name)
        self._group: RowGroup | None = None
        self._has_rows = False
        with self._explained:
            check_writable(path)
            if path.is_file():
                check_writable(unfinished(path.resolve()))

    @abstractmethod
    def _store(self, group: Table) -> None:
        """Take a full row group."""

    def write(self, table: Table) -> None:
        if self._group is None or (len(table) and not self._has_rows):
            self._group = RowGroup(table)
        self._has_rows |= len(table) > 0
        group = self._group
        while len(table) >= (room := group.room):
            group.append(table[:room])
            with self._explained:
                self._store(group.table())
            group.clear()
            table = table[room:]
        group.append(table)

    def flush(self) -> None:
        """Readers need the footer, so there is nothing to show them yet."""

    def _finish(self, file: ParquetFile, rest: RowGroup) -> None:
        file.write(rest.table())
        file.finish(keep=True, metadata=self._metadata())


class DirectWriter(_GroupWriter):
    _file: ParquetFile | None = None

    def _store(self, group: Table) -> None:
        self._opened().write(group)

    def commit(self) -> Position:
        """Without checkpoints there is no position to go on from."""
        return {}

    def close(self) -> None:
        with self._explained:
            if self._group is not None and not self._opened().closed:
                self._finish(self._opened(), self._group)

    def _opened(self) -> ParquetFile:
        self._file = self._file or ParquetFile(self._path)
        return self._file


class ResumableWriter(_GroupWriter):
    """Touches nothing until it has something to add."""

    def __init__(self, path: Path, options: ConnectorOptions, checkpoint: Position) -> None:
        super().__init__(path, options)
        self._position = {"version": 1, **checkpoint}
        self._parts = Parts(path, checkpoint)
        self._resumed = "rows" in checkpoint
        self._started = self._uncommitted = self._closed = False

    def write(self, table: Table) -> None:
        if len(table) or "rows" not in self._position:
            self._start()
            self._uncommitted = True
            super().write(table)

    def _store(self, group: Table) -> None:
        self._parts.add(group)

    def commit(self) -> Position:
        if self._uncommitted and self._group is not None:
            with self._explained:
                self._position = self._parts.commit(self._group.table())
            self._uncommitted = False
        return self._position

    def close(self) -> None:
        if self._closed or not (self._started or self._resumed):
            return
        self._closed = True
        with self._explained:
            if self._started or not self._parts.finished:
                self._start()
                assert self._group is not None
                file = ParquetFile(self._path)
                self._parts.copy_to(file)
                self._finish(file, self._group)
            self._parts.remove()

    def _start(self) -> None:
        if self._started:
            return
        with self._explained:
            rest = self._parts.start()
        if rest is not None:
            super().write(rest)
            self._has_rows = self._position["rows"] > 0
        self._started = True


def _open_writer(
    address: str, options: ConnectorOptions, checkpoint: Position | None
) -> TableWriter:
    path = Path(address)
    if checkpoint is None:
        return DirectWriter(path, options)
    return ResumableWriter(path, options, checkpoint)


def open_row_sink(address: str, options: ConnectorOptions, checkpoint: Position | None) -> RowSink:
    return RowSink(_open_writer(address, options, checkpoint), checkpoint)


def open_sample_sink(
    address: str, options: ConnectorOptions, checkpoint: Position | None
) -> SampleSink:
    return SampleSink(_open_writer(address, options, checkpoint), checkpoint)
