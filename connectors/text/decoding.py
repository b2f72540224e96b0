"""Feeds of bytes: decompressed, and in an encoding that extends ASCII."""

import codecs
import zlib
from collections.abc import Generator, Iterator
from itertools import chain
from typing import TypeAlias

from ordstream.connectors.errors import ConnectorError

Feed: TypeAlias = Iterator[bytes]
"""An empty item means that nothing came for `IDLE_SECONDS`."""

READ_BYTES = 2 << 20
_GZIP = b"\x1f\x8b"
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def is_plain(start: bytes) -> bool:
    """By its first four bytes, it is neither compressed nor in a wide encoding."""
    return not (start.startswith(_GZIP) or _wide_encoding(start))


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
