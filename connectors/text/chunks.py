"""Cutting a feed into whole lines, and lines into records."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.text.decoding import READ_BYTES, Feed
from ordstream.connectors.text.table import Place

LONGEST_LINE = READ_BYTES
"""No read is longer, so only the line that is carried from one read to the next needs measuring."""
LOST_BYTES = bytes(4)
"""So many NULs stand where data was lost. Fewer at the edge of a line end a C string."""

_LINE_END = re.compile(rb"[\r\n]")
_FIELD_STARTS = (b"", b",", b";", b"\t", b"|", b" ")
_NEVER_QUOTED = (b"{", b"[", b"#", b"%")


class Chunk(NamedTuple):
    data: bytes
    """Whole records."""
    line: int
    """The number of its first line."""
    next_line: int
    end: int
    """The feed's offset after it."""


def cut_chunks(
    feed: Feed, place: Place, offset: int = 0, line: int = 1, whole_lines_only: bool = False
) -> Iterator[Chunk | None]:
    """Yield the records of `feed` as they are completed, and None whenever none was."""
    pending, after_return = b"", False
    for data in feed:
        if after_return and data:
            after_return = False
            if data.startswith(b"\n"):
                data, offset = data[1:], offset + 1
        if pending.endswith(LOST_BYTES):  # A run of them can be longer than any line.
            kept = pending.rstrip(b"\0") + LOST_BYTES
            rest = data.lstrip(b"\0")
            offset += len(pending) - len(kept) + len(data) - len(rest)
            pending, data = kept, rest
        _check_length(pending, data, place, line)
        whole, pending = _cut(pending, data)
        if not whole:
            yield None
            continue
        after_return = not pending and whole.endswith(b"\r")
        offset += len(whole)
        chunk = Chunk(whole, line, line + count_lines(whole), offset)
        line = chunk.next_line
        yield chunk
    if pending and whole_lines_only:
        place.warn("the file was replaced before this line was finished; it is left out.", line)
    elif pending:
        if _open_record(pending) is not None:
            raise ConnectorError(f'{place.row(line)}: a quote is never closed. Add the ".')
        yield Chunk(pending, line, line + count_lines(pending) + 1, offset + len(pending))


def records(data: bytes, first_line: int) -> Iterator[tuple[int, bytes]]:
    """Each record with the number of its first line. Quoted line ends become spaces."""
    lines = enumerate(data.splitlines(), first_line)
    if b'"' not in data:
        yield from lines
        return
    for number, line in lines:
        parts = [line]
        if _opens_quote(line):
            for _, following in lines:
                parts.append(following)
                if following.count(b'"') % 2:
                    break
        yield number, b" ".join(parts)


def from_line(chunk: Chunk, line: int) -> Chunk:
    """`chunk` without the lines before `line`."""
    if chunk.line >= line:
        return chunk
    kept = chunk.data.splitlines(keepends=True)[line - chunk.line :]
    return chunk._replace(data=b"".join(kept), line=min(line, chunk.next_line))


def subdivide(chunk: Chunk, length: int, place: Place) -> Iterator[Chunk]:
    """The same records in chunks of about `length` bytes."""
    data = chunk.data
    parts = (data[start : start + length] for start in range(0, len(data), length))
    return filter(None, cut_chunks(parts, place, chunk.end - len(data), chunk.line))


def find_loss(data: bytes, start: int) -> int:
    """Where the next LOST_BYTES are, or -1. Looking for one NUL first is far quicker."""
    first = data.find(b"\0", start)
    return first if first < 0 else data.find(LOST_BYTES, first)


def decode(record: bytes) -> str:
    """UTF-8, or else the Western Windows code page."""
    record = record.strip(b"\0")
    try:
        return record.decode()
    except UnicodeDecodeError:
        return record.decode("cp1252", "replace")


def is_utf8(held: Sequence[Chunk], names: Sequence[str]) -> bool:
    """The names stand in the text as UTF-8, so `decode` did not have to guess at them."""
    words = {word for name in names for word in re.findall(r"[^\0-\x7f]+", name)}
    return all(any(word.encode() in chunk.data for chunk in held) for word in words)


def quotes_balance(data: bytes) -> bool:
    """Every line holds an even number of quotes."""
    if b'"' not in data:
        return True
    codes = np.frombuffer(data, np.uint8)
    quotes = np.flatnonzero(codes == ord('"'))
    ends = np.flatnonzero((codes == ord("\n")) | (codes == ord("\r")))
    return len(quotes) % 2 == 0 and not (np.searchsorted(quotes, ends) % 2).any()


def _cut(pending: bytes, data: bytes) -> tuple[bytes, bytes]:
    newline = data.rfind(b"\n")
    # Among newlines, a return at the very end is half of a line end.
    end = max(newline, data.rfind(b"\r", newline + 1, len(data) - (newline >= 0))) + 1
    if not end:
        return b"", pending + data
    whole = b"".join((pending, memoryview(data)[:end]))
    unfinished = _open_record(whole)
    if unfinished is None:
        return whole, data[end:]
    return whole[:unfinished], whole[unfinished:] + data[end:]


def _open_record(data: bytes) -> int | None:
    """Where the last record starts, if it ends inside a quoted field."""
    if quotes_balance(data):
        return None
    start, offset = None, 0
    for line in data.splitlines(keepends=True):
        if start is None:
            start = offset if _opens_quote(line) else None
        elif line.count(b'"') % 2:
            start = None
        offset += len(line)
    return start


def _opens_quote(line: bytes) -> bool:
    """A lone quote opens a field only at its start: the one in `5" pipe` does not."""
    if line.count(b'"') % 2 == 0 or line.startswith(_NEVER_QUOTED) or LOST_BYTES in line:
        return False
    return line.replace(b'""', b"").rpartition(b'"')[0][-1:] in _FIELD_STARTS


def count_lines(data: bytes) -> int:
    codes = np.frombuffer(data, np.uint8)
    newlines = codes == ord("\n")
    count = np.count_nonzero(newlines)
    if b"\r" in data:
        returns = codes == ord("\r")
        count += np.count_nonzero(returns) - np.count_nonzero(returns[:-1] & newlines[1:])
    return int(count)


def _check_length(pending: bytes, data: bytes, place: Place, line: int) -> None:
    if len(pending) + len(data) <= LONGEST_LINE:
        return
    end = _LINE_END.search(data)
    if len(pending) + (end.start() if end else len(data)) > LONGEST_LINE:
        raise ConnectorError(
            f"{place.row(line)} is longer than the limit of {LONGEST_LINE >> 20} MiB. "
            "Check that this is a table with one sample a line, and that every quote is closed."
        )
