"""A .zip that holds one table."""

import io
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import IO, Any

from ordstream.connectors.channels import listed
from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.files.parquet_source import ParquetSource
from ordstream.connectors.interfaces import Source
from ordstream.connectors.options import ConnectorOptions
from ordstream.connectors.text.archives import open_archive
from ordstream.connectors.text.excel import WorkbookSource
from ordstream.connectors.text.feeds import Opened, open_binary
from ordstream.connectors.text.source import TextSource
from ordstream.connectors.text.table_source import refuse_following

_SEEKING = {".parquet": ParquetSource} | dict.fromkeys((".xlsx", ".xlsm", ".xls"), WorkbookSource)
_TABLES = (".csv", ".tsv", ".txt", ".dat", ".log", ".lvm", ".json", ".jsonl", ".ndjson", *_SEEKING)
_ABOUT = ("readme", "license", "licence", "citation", "metadata")


def open_zip(address: str, options: ConnectorOptions) -> Source:
    refuse_following(options, "an archive")
    path = Path(address)
    with ExitStack() as unless_opened:
        file = unless_opened.enter_context(open_binary(path))
        with _unpacking(address):
            archive = open_archive(file, address)
            member = _choose(archive, address, options.text.sheet)
            name = f"{address}, file {member.filename}"
            content = Opened(_Member(archive.open(member), file, name), name, member.file_size)
        if options.text.sheet and _is_named(member, options.text.sheet):
            options = replace(options, text=replace(options.text, sheet=None))
        elif options.text.sheet and _SEEKING.get(_suffix(member)) is not WorkbookSource:
            raise ConnectorError(f"{address} has no file {options.text.sheet!r}. Drop --sheet.")
        if reader := _SEEKING.get(_suffix(member)):
            # These readers jump about, and going back in a member means unpacking it again.
            copy = unless_opened.enter_context(tempfile.TemporaryFile())
            with content.file:
                shutil.copyfileobj(content.file, copy)
            source: Source = reader(path, options, content._replace(file=copy))
        else:
            source = TextSource(address, options, _suffix(member), content)
        unless_opened.pop_all()
    return source


class _Member(io.RawIOBase):
    """Reports damage in plain words, and closes its archive."""

    def __init__(self, member: IO[bytes], archive: IO[bytes], name: str) -> None:
        self._member, self._archive, self._name = member, archive, name

    def read(self, size: int = -1) -> bytes:
        with _unpacking(self._name):
            return self._member.read(size)

    def seek(self, offset: int, whence: int = 0) -> int:
        with _unpacking(self._name):
            return self._member.seek(offset, whence)

    def tell(self) -> int:
        return self._member.tell()

    def close(self) -> None:
        self._member.close()
        self._archive.close()


def _choose(archive: zipfile.ZipFile, address: str, wanted: str | None) -> zipfile.ZipInfo:
    files = [
        member
        for member in archive.infolist()
        if not member.is_dir() and not any(p.startswith((".", "__")) for p in _path(member).parts)
    ]
    tables = [member for member in files if _suffix(member) in _TABLES] or files
    tables = [m for m in tables if not _path(m).stem.lower().startswith(_ABOUT)] or tables
    tables = [member for member in files if wanted and _is_named(member, wanted)] or tables
    if len(tables) == 1:
        return tables[0]
    names = listed([member.filename for member in tables], 20)
    raise ConnectorError(
        f"{address} holds {len(tables)} tables. "
        + (f"Give --sheet as one of {names}." if tables else "Check how it was packed.")
    )


def _path(member: zipfile.ZipInfo) -> PurePosixPath:
    return PurePosixPath(member.filename.replace("\\", "/"))


def _suffix(member: zipfile.ZipInfo) -> str:
    return _path(member).suffix.lower()


def _is_named(member: zipfile.ZipInfo, wanted: str) -> bool:
    return wanted in (member.filename, _path(member).name)


@contextmanager
def _unpacking(name: str) -> Iterator[Any]:
    try:
        yield
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, ValueError) as error:
        raise ConnectorError(f"{name} cannot be unpacked ({error}). Copy it anew.") from error
