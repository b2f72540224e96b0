"""Where bytes go: a file that can go on from a committed position, or standard output."""

import errno
import os
import re
import stat
import sys
import time
import zlib
from contextlib import suppress
from pathlib import Path
from types import TracebackType
from typing import BinaryIO

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.interfaces import Position
from ordstream.connectors.registry import STANDARD_STREAM

_CONTROLS = re.compile(rb"[\x00-\x08\x0b-\x1f\x7f]|\xc2[\x80-\x9f]")
_CHUNK = 1 << 20
_RENAME_WAITS = (0.02, 0.1, 0.5)
_NO_ROOM = "Free some space, or write to another disk."
_REMEDIES = {
    errno.ENOSPC: _NO_ROOM,
    errno.EDQUOT: _NO_ROOM,
    errno.ENOENT: "Create its folder first, or check the path.",
    errno.EACCES: "Choose a place where you may write, and close programs that have it open.",
}


class Explained:
    """Within `with`, turns the system's errors about an output into messages."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __enter__(self) -> None:
        pass

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        if isinstance(error, OSError) and not isinstance(error, BrokenPipeError):
            if self._name == StandardOutput.name and error.errno == errno.EINVAL:
                raise BrokenPipeError from error  # Windows' word for a pipe without a reader
            remedy = _REMEDIES.get(error.errno or 0, "Choose another output.")
            cause = error.strerror or error
            raise ConnectorError(f"cannot write {self._name}: {cause}. {remedy}") from error


def check_writable(path: Path) -> None:
    """Fail now as writing would fail later, without touching the file."""
    code = 0
    if not path.parent.is_dir():
        code = errno.ENOENT
    elif path.is_dir():
        code = errno.EISDIR
    elif not os.access(path if path.exists() else path.parent, os.W_OK):
        code = errno.EACCES
    if code:
        raise OSError(code, os.strerror(code))


def sync_file(file: BinaryIO) -> None:
    file.flush()
    if stat.S_ISREG(os.fstat(file.fileno()).st_mode):
        os.fsync(file.fileno())


def sync_folder(folder: Path) -> None:
    """Make new and renamed entries durable. Windows and some file systems cannot."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def rename_over(draft: Path, path: Path) -> None:
    """Windows refuses while either file is open, as it is for a moment in a virus scanner."""
    for seconds in _RENAME_WAITS:
        with suppress(PermissionError):
            draft.replace(path)
            return
        time.sleep(seconds)
    draft.replace(path)


def replace_file(path: Path, content: bytes) -> None:
    """Readers see the old file or the whole new one, never a part."""
    draft = path.with_name(f".ordstream-{os.urandom(8).hex()}.part")
    with Explained(str(path)):
        try:
            with draft.open("xb") as file:
                file.write(content)
                sync_file(file)
            rename_over(draft, path)
        finally:
            draft.unlink(missing_ok=True)


def cannot_resume(path: Path, cause: str) -> ConnectorError:
    return ConnectorError(
        f"cannot resume: {path} {cause}. Put back the file that this run wrote, "
        "or start afresh with an empty checkpoint folder."
    )


def surviving_position(path: Path, position: Position) -> Position:
    """`position` if the file still begins as it did then, and else the file's end."""
    if not path.is_file():
        return {}
    size, known = path.stat().st_size, position.get("bytes")
    if known is not None and known <= size and _checksum(path, known) == position["crc32"]:
        return position
    return {"bytes": size, "crc32": _checksum(path, size)}


def _checksum(path: Path, size: int) -> int:
    checksum = 0
    with path.open("rb") as file:
        for start in range(0, size, _CHUNK):
            checksum = zlib.crc32(file.read(min(_CHUNK, size - start)), checksum)
    return checksum


class FileOutput:
    """Leaves an existing file alone until the first write."""

    def __init__(self, path: Path, checkpoint: Position | None) -> None:
        self.name = str(path)
        self._path = path
        self._explained = Explained(self.name)
        self._file: BinaryIO | None = None
        self._size: int = (checkpoint or {}).get("bytes", 0)
        self._checksum: int = (checkpoint or {}).get("crc32", 0)
        self._listed = self._size > 0
        with self._explained:
            check_writable(path)
            if self._size:
                self._resume()

    @property
    def empty(self) -> bool:
        return self._size == 0

    def write(self, data: bytes) -> None:
        with self._explained:
            if self._file is None:
                self._file = self._path.open("wb")
            self._file.write(data)
        self._size += len(data)
        self._checksum = zlib.crc32(data, self._checksum)

    def flush(self) -> None:
        if self._file is not None:
            with self._explained:
                self._file.flush()

    def commit(self) -> Position:
        if self._file is not None:
            with self._explained:
                sync_file(self._file)
            if not self._listed:
                sync_folder(self._path.parent)
                self._listed = True
        return {"version": 1, "bytes": self._size, "crc32": self._checksum}

    def close(self) -> None:
        if self._file is not None:
            with self._explained:
                self._file.close()

    def _resume(self) -> None:
        if not self._path.is_file():
            raise cannot_resume(self._path, "is missing")
        size = self._path.stat().st_size
        if size < self._size:
            raise cannot_resume(self._path, "is shorter than at the checkpoint")
        if _checksum(self._path, self._size) != self._checksum:
            raise cannot_resume(self._path, "has changed since the checkpoint")
        if size > self._size:
            os.truncate(self._path, self._size)
        self._file = self._path.open("ab")


class StandardOutput:
    """Cannot take anything back, so a resumed run repeats what followed its checkpoint."""

    name = "standard output"

    def __init__(self, checkpoint: Position | None) -> None:
        self._explained = Explained(self.name)
        self._stream, self._terminal = sys.stdout.buffer, sys.stdout.isatty()
        self.empty = not (checkpoint and self._appends())

    def write(self, data: bytes) -> None:
        if self._terminal:  # a name from a message must not command it
            data = _CONTROLS.sub(lambda found: repr(found[0])[2:-1].encode(), data)
        with self._explained:
            rest = memoryview(data)
            while rest:  # under `python -u` a signal can cut a write short
                rest = rest[self._stream.write(rest) :]
        self.empty = False

    def flush(self) -> None:
        with self._explained:
            self._stream.flush()

    def commit(self) -> Position:
        self.flush()
        return {"version": 1}

    def close(self) -> None:
        self.flush()

    def _appends(self) -> bool:
        """Whether the shell's `>>` leads to a file that has its header already."""
        try:
            status = os.fstat(self._stream.fileno())
        except OSError:
            return False
        return stat.S_ISREG(status.st_mode) and status.st_size > 0


def open_output(address: str, checkpoint: Position | None) -> FileOutput | StandardOutput:
    if address == STANDARD_STREAM:
        return StandardOutput(checkpoint)
    return FileOutput(Path(address), checkpoint)
