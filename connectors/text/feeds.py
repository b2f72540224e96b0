"""Bytes from a file, a pipe or a growing file: decompressed, and in an encoding that extends ASCII.

A feed is a generator of bytes. An empty item means that nothing came for `IDLE_SECONDS`.
"""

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
from collections.abc import Callable, Generator, Iterator
from itertools import chain
from pathlib import Path
from typing import IO, Any, NamedTuple, TypeAlias

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.interfaces import IDLE_SECONDS

Feed: TypeAlias = Iterator[bytes]

READ_BYTES = 2 << 20
_PIPE_BYTES = 1 << 16
_OPENING_BYTES = 1024
_GLIMPSE_BYTES = 1 << 14
_GZIP = b"\x1f\x8b"
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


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
        start = self._file.read(4)
        stored_as_yielded = not (start.startswith(_GZIP) or encoding or _wide_encoding(start))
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


def plain_text(raw: Feed, encoding: str | None) -> Feed:
    """`raw` without gzip or a byte-order mark; as UTF-8 if it is wide or has an `encoding`."""
    start = yield from _gather(raw, 2)
    raw = chain([start], raw)
    if start.startswith(_GZIP):
        raw = _gunzip(raw)
    start = yield from _gather(raw, 4)
    marked = "utf-8" if start.startswith(codecs.BOM_UTF8) else _wide_encoding(start)
    raw = chain([start.removeprefix(codecs.BOM_UTF8)], raw)
    encoding = marked or encoding
    yield from _transcode(raw, encoding) if encoding and marked != "utf-8" else raw


def check_encoding(encoding: str | None) -> None:
    try:
        "a".encode(encoding or "utf-8")
    except (LookupError, ValueError):
        raise ConnectorError(
            f"--encoding {encoding!r} is not known. Give one such as cp1252, cp1251 or shift_jis."
        ) from None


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


def _gather(feed: Feed, length: int) -> Generator[bytes, None, bytes]:
    start = b""
    for data in feed:
        start += data
        if len(start) >= length:
            break
        yield b""
    return start


def _wide_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    zeros = [byte == 0 for byte in start[:4]]
    if zeros == [False, True, False, True]:
        return "utf-16-le"
    return "utf-16-be" if zeros == [True, False, True, False] else None


def _gunzip(feed: Feed) -> Feed:
    member = None
    for data in feed:
        if not data:
            yield b""
        # Files joined with cat hold several members, and some writers pad the last with zeros.
        while data := data if member else data.lstrip(b"\0"):
            member = member or zlib.decompressobj(zlib.MAX_WBITS | 16)
            try:
                yield member.decompress(data, READ_BYTES)
            except zlib.error as error:
                raise ConnectorError(f"the gzip data is damaged ({error}). Copy it anew.") from None
            data, member = (
                (member.unused_data, None) if member.eof else (member.unconsumed_tail, member)
            )
    if member:
        yield member.flush()
        raise ConnectorError("the gzip data ends too early. Copy it anew.")


def _transcode(feed: Feed, encoding: str) -> Feed:
    # A bad byte can only spoil a name or make a bad cell, which is then reported with its line.
    decoder = codecs.getincrementaldecoder(encoding)("replace")
    for data in feed:
        yield decoder.decode(data).encode()


def after(feed: Feed, offset: int) -> Feed:
    for data in feed:
        yield data[offset:]
        offset = max(offset - len(data), 0)
