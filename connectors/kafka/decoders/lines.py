"""Lines of text: line protocol, CSV with or without a header, and bare numbers."""

from ordstream.connectors.kafka.decoders import influx
from ordstream.connectors.kafka.decoders.records import Record, check_size
from ordstream.connectors.kafka.memory import Memory
from ordstream.connectors.kafka.messages import MalformedError, Message
from ordstream.connectors.text.options import TextOptions
from ordstream.connectors.text.separators import SPACES, is_comment, split
from ordstream.connectors.values.cells import VALUES, Cell, Kind, kind_of

_UNKNOWN = (
    "the value is neither JSON, a binary block, line protocol, nor a line of numbers such as CSV"
)
_LONGEST_HEADER = 128 << 10


def records_in_lines(
    message: Message, value: bytes, options: TextOptions, memory: Memory
) -> tuple[str, list[Record]]:
    """The name of the format, and the records. A header yields none, and is remembered."""
    check_size(max(value.count(b"\n"), value.count(b"\r")), 1)
    try:
        text = value.rstrip(b"\0").decode(options.encoding or "utf-8-sig")
    except UnicodeError:
        raise MalformedError(f"{_UNKNOWN}. If it is text, give its --encoding") from None
    lines = [line.strip(" ") for line in text.replace("\r", "\n").split("\n")]
    if not (lines := [line for line in lines if line and not is_comment(line)]):
        raise MalformedError("the value holds only blank lines and comments")
    if influx.is_metric(lines[0]):
        return "line protocol", list(map(influx.metric, lines))
    records = [_row(line, message, options, memory) for line in lines]
    bare = records[0] is not None and len(records[0][0]) == 1
    return "bare number" if bare else "CSV", list(filter(None, records))


def _row(line: str, message: Message, options: TextOptions, memory: Memory) -> Record | None:
    marks = "\t;|" if options.decimal == "comma" else "\t;|,"
    separator = next((mark for mark in marks if mark in line), SPACES)
    check_size(1, line.count(separator))
    try:
        cells = split(line, separator)
    except ValueError as error:
        raise MalformedError(f"the line {error}") from None
    # Words with a number among them are a sentence more often than a sample.
    if separator == SPACES and Kind.TEXT in map(kind_of, cells):
        raise MalformedError(_UNKNOWN)
    if len(cells) == 1:
        return ("value",), cells
    # Only within a partition is it certain which lines come after a header.
    key = f"header/{message.topic}/{message.partition}/{len(cells)}/{message.key!r}"
    header = memory.get(key)
    if any(kind_of(cell) in VALUES for cell in reversed(cells)):
        if header is None:
            memory.set(key, header := [])
        return tuple(header) or ("",) * len(cells), cells
    memory.set(key, _header(cells, header, len(line)))
    return None


def _header(cells: list[Cell], before: list[str] | None, length: int) -> list[str]:
    """Words replace a header only if they share a name with it, or it was a mere title."""
    header = [str(cell).strip() for cell in cells]
    titled = before and 2 * before.count("") >= len(before)
    strange = before is not None and not titled and not any(set(header) & set(before))
    if strange or length > _LONGEST_HEADER or Kind.TEXT not in map(kind_of, cells):
        raise MalformedError("the line has no number, and is no header of the lines before it")
    return header
