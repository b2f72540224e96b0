"""A Parquet output that survives crashes.

A Parquet file is unreadable until its footer is written, so a run with checkpoints keeps each row
group as a file in a side folder, and joins them at the end. A position says only how many rows
there were and what their checksum is. It holds for any files that begin with those rows: the parts
after a crash, or the joined file after a clean end.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import count, islice
from pathlib import Path

import pyarrow as pa

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.files.output import cannot_resume, sync_folder
from ordstream.connectors.files.parquet_file import ParquetFile, count_rows, read_groups
from ordstream.connectors.files.row_group import checksum, group_rows
from ordstream.connectors.files.table import Table
from ordstream.connectors.interfaces import Position

_UNREADABLE = (OSError, ValueError, TypeError, pa.ArrowException)


@dataclass(frozen=True)
class _Stored:
    """What files hold up to a position."""

    groups: int
    """Full ones."""
    checksum: int
    """Of the full groups."""
    rest: Table


class Parts:
    def __init__(self, path: Path, position: Position) -> None:
        self._path = path
        self._folder = path.with_name(f"{path.name}.parts")
        self._groups = self._checksum = 0
        self._stored: _Stored | None = None
        self._joined = False
        self.finished = False
        """The output itself holds the position's rows and no others."""
        if "rows" in position:
            self._locate(position)

    def start(self) -> Table | None:
        """Bring the folder to the position; return the rows after its last full group."""
        stored = self._stored
        if stored is None or self._joined:
            self.remove()
            self._folder.mkdir(exist_ok=True)
            sync_folder(self._folder.parent)
        if stored is None:
            return None
        if self._joined:
            for group in islice(read_groups(self._path), stored.groups):
                self.add(group)
        self._groups, self._checksum = stored.groups, stored.checksum
        return stored.rest

    def add(self, group: Table) -> None:
        """Store a full row group."""
        self._checksum = self._store(group)
        self._groups += 1

    def commit(self, rest: Table) -> Position:
        """Store the rows after the last full group, in place of fewer of the same."""
        rows = self._groups * group_rows(len(rest.columns)) + len(rest)
        return {"version": 1, "rows": rows, "crc32": self._store(rest)}

    def copy_to(self, file: ParquetFile) -> None:
        """Write every full group."""
        copied = 0
        with file.discarded_on_error():
            for group in islice(_readable(self._read()), self._groups):
                file.write(group)
                copied = checksum(group, copied)
            if copied != self._checksum:
                raise ConnectorError(
                    f"cannot finish {self._path}: files in {self._folder} were changed or removed "
                    "during the run. Start afresh with an empty checkpoint folder."
                )

    def remove(self) -> None:
        """Anything else that was put in the folder stays."""
        for pattern in ("part-*.parquet", ".part-*.partial"):
            for part in self._folder.glob(pattern):
                part.unlink()
        with suppress(OSError):
            self._folder.rmdir()

    def _locate(self, position: Position) -> None:
        self._stored = _up_to(position, self._read())
        if self._stored is not None:
            return
        self._stored, self._joined = _up_to(position, read_groups(self._path)), True
        if self._stored is not None:
            self.finished = count_rows(self._path) == position["rows"]
        elif self._folder.exists():
            raise cannot_resume(self._folder, "has lost or changed parts since the checkpoint")
        elif self._path.exists():
            raise cannot_resume(self._path, "is shorter than at the checkpoint, or has changed")
        else:
            raise cannot_resume(self._path, f"is missing, and so is {self._folder.name}")

    def _part(self, index: int) -> Path:
        return self._folder / f"part-{index:08}.parquet"

    def _read(self) -> Iterator[Table]:
        for index in count():
            yield from read_groups(self._part(index))

    def _store(self, group: Table) -> int:
        file = ParquetFile(self._part(self._groups))
        file.write(group)
        file.finish()
        return checksum(group, self._checksum)


def _readable(groups: Iterable[Table]) -> Iterator[Table]:
    """Stop at the first group that is missing or damaged; the checksum tells what follows."""
    with suppress(*_UNREADABLE):
        yield from groups


def _up_to(position: Position, groups: Iterable[Table]) -> _Stored | None:
    """None unless `groups` begin with the rows that `position` describes."""
    left, full, before = position["rows"], 0, 0
    for group in _readable(groups):
        size = group_rows(len(group.columns))
        if left >= size:
            left, full, before = left - size, full + 1, checksum(group, before)
            if left:
                continue
        rest = group[:left]
        return _Stored(full, before, rest) if checksum(rest, before) == position["crc32"] else None
    return None
