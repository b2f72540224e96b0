"""Bytes from a file, a pipe or a growing file."""

import codecs
import contextlib
import io
import os
import queue
import stat
import sys
import threading
import time
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any, NamedTuple

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.interfaces import IDLE_SECONDS
from ordstream.connectors.text.decoding import READ_BYTES, Feed, is_plain, plain_text

_PIPE_BYTES = 1 << 16
_OPENING_BYTES = 1024
_GLIMPSE_BYTES = 1 << 14


class Opened(NamedTuple):
    """A file inside an archive."""

    file: Any
    name: str
    size: int


class FileFeed:
    """One open file. If followed, its feed ends only when the file is replaced or cut short."""

    def __init__(self, path: Path, follow: bool, opened: Opened | None = None) -> None:
        self._path, self._follow, self._opened = path, follow, opened
        self._file: IO[bytes] = opened.file if opened else open_binary(path)
        self._opening = b""
        self._open_to_glimpses = self.truncated = False

    def read(self, encoding: str | None, offset: int = 0) -> Feed:
        """The text from `offset` on, which counts bytes as this feed yields them."""
        self._file.seek(0)
        stored_as_yielded = is_plain(self._file.read(4)) and not encoding
        self._open_to_glimpses = stored_as_yielded and not self._opened
        if offset and stored_as_yielded:
            self._file.seek(offset)
            return self._raw()
        self._file.seek(0)
        return after(plain_text(self._raw(), encoding), offset)

    def lines_from_all_over(self, offset: int, count: int) -> list[bytes]:
        """Evenly spread lines after `offset`, and the last; none if that means reading it all."""
        size, lines = self._size(), []
        if self._open_to_glimpses and offset + len(codecs.BOM_UTF8) < size:
            length = max((size - offset) // count, 1)
            for stop in range(size, offset, -length)[::-1]:
                start = self._file.seek(max(stop - _GLIMPSE_BYTES, offset))
                lines += self._file.read(stop - start).splitlines()[1:-1][-1:]
        return lines

    def progress(self) -> float:
        return min(self._file.tell() / max(self._size(), 1), 1.0)

    def mark(self) -> list[int]:
        """The length and checksum of the file's opening, which tell it from its successors."""
        return [len(self._opening), zlib.crc32(self._opening)]

    def bears(self, mark: list[int]) -> bool:
        return zlib.crc32(self._peek(mark[0])) == mark[1]

    def close(self) -> None:
        self._file.close()

    def _size(self) -> int:
        return self._opened.size if self._opened else os.fstat(self._file.fileno()).st_size

    def _raw(self) -> Feed:
        while True:
            # Asked before reading, so that the last lines of a rotated file are not missed.
            last_read = not self._follow or self._replaced()
            if self._follow and self._cut_short():
                self.truncated = True
                return
            if data := self._file.read(READ_BYTES):
                self._opening = self._peek(_OPENING_BYTES) if self._follow else b""
                yield data
            elif last_read:
                return
            else:
                time.sleep(IDLE_SECONDS / 4)
                yield b""

    def _peek(self, length: int) -> bytes:
        place = self._file.tell()
        self._file.seek(0)
        data = self._file.read(length)
        self._file.seek(place)
        return data

    def _replaced(self) -> bool:
        """Another file has the name and has content: until then, the writer may use this one."""
        try:
            named = self._path.stat()
        except FileNotFoundError:
            return False
        return named.st_size > 0 and not os.path.samestat(named, os.fstat(self._file.fileno()))

    def _cut_short(self) -> bool:
        shrunk = self._size() < self._file.tell()
        return shrunk or self._peek(len(self._opening)) != self._opening


def open_binary(path: Path) -> IO[bytes]:
    try:
        return path.open("rb", buffering=0)
    except OSError as error:
        raise ConnectorError(f"cannot read {path}: {error.strerror}. Check the path.") from error


def pipe_feed(path: Path | None) -> Feed:
    """A named pipe, a device, or standard input if there is no `path`."""
    arrived: queue.Queue[bytes | Exception] = queue.Queue(READ_BYTES // _PIPE_BYTES)
    threading.Thread(target=_pump, args=(path, arrived), daemon=True).start()
    while True:
        try:
            parts = [arrived.get(timeout=IDLE_SECONDS)]
        except queue.Empty:
            yield b""
            continue
        parts += [arrived.get() for _ in range(min(arrived.qsize(), arrived.maxsize - 1))]
        if data := b"".join(part for part in parts if isinstance(part, bytes)):
            yield data
        if isinstance(parts[-1], Exception):
            raise ConnectorError(f"cannot read {path or 'stdin'}: {parts[-1]}")
        if not parts[-1]:
            return


def stdin_is_file() -> bool:
    try:
        return stat.S_ISREG(os.fstat(sys.stdin.fileno()).st_mode)
    except (AttributeError, OSError, ValueError):
        return False


def _pump(path: Path | None, arrived: queue.Queue[bytes | Exception]) -> None:
    try:
        with contextlib.ExitStack() as stack:
            read = stack.enter_context(path.open("rb", buffering=0)).read if path else _stdin_read()
            while data := read(_PIPE_BYTES):
                arrived.put(data)
        arrived.put(b"")
    except (OSError, ValueError) as error:
        arrived.put(error)


def _stdin_read() -> Callable[[int], bytes]:
    if sys.stdin is None:
        raise OSError("it is closed")
    try:
        descriptor = sys.stdin.fileno()
    except io.UnsupportedOperation:
        return sys.stdin.buffer.read
    # A thread that waits inside the buffered reader would abort the interpreter's exit.
    return lambda length: os.read(descriptor, length)


def after(feed: Feed, offset: int) -> Feed:
    for data in feed:
        yield data[offset:]
        offset = max(offset - len(data), 0)
