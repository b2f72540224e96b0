"""A JSON array as JSON Lines, an item at a time."""

import codecs
import json
import re
from collections.abc import Generator
from itertools import chain

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.text.chunks import LONGEST_LINE
from ordstream.connectors.text.decoding import Feed

_UNDECIDED = re.compile(rb"\s*(?:\[\s*)?")
_OF_ROWS = re.compile(rb"\s*\[(?:\s*\{|[ \t]*[\r\n]\s*\[)")
_OF_ARRAYS = re.compile(rb"\s*\[\s*\[")
_WRAPPED = re.compile(rb'\s*\{.*?"\s*:\s*(?=\[\s*\{)', re.DOTALL)
"""An object up to its first array of objects, which is how services send a list."""
_JSON_LINES = re.compile(rb"\s*\{.*\}\s*[\r\n]\s*\{")
_BETWEEN = re.compile(r"[\s,]*")
_MORE_ROWS = re.compile(rb"\[\s*[\[{]|[\r\n]\{")
_OPENING_BYTES = 1 << 14


def find_array(feed: Feed, whole_document: bool) -> Generator[bytes, None, tuple[Feed, bool]]:
    """The feed from just inside its array of rows, and True; or all of it, and False.

    On one line, [[1, 2], [3, 4]] can also be a single sample, unless it is a `whole_document`.
    """
    start = b""
    for data in feed:
        start += data
        if not _UNDECIDED.fullmatch(start) or len(start) > _OPENING_BYTES:
            break
        yield b""
    wrapper = _WRAPPED.match(start[:_OPENING_BYTES]) if whole_document else None
    if wrapper and not _JSON_LINES.match(start):
        start = start[wrapper.end() :]
    if _OF_ROWS.match(start) or (whole_document and _OF_ARRAYS.match(start)):
        return chain([start.partition(b"[")[2]], feed), True
    return chain([start], feed), False


def item_lines(feed: Feed, name: str) -> Feed:
    """Each item of an array that has been opened, on a line of its own."""
    decoder, items = codecs.getincrementaldecoder("utf-8")("replace"), json.JSONDecoder()
    text, count = "", 0
    for data in feed:
        text, at, lines = text + decoder.decode(data), 0, []
        while text.startswith(("{", "["), at := _after_separators(text, at)):
            try:
                end = items.raw_decode(text, at)[1]
            except (ValueError, RecursionError):
                break  # The rest of it may be yet to come.
            lines.append(text[at:end].replace("\n", " ").replace("\r", " ") + "\n")
            at = end
        text, count = text[at:], count + len(lines)
        whole = "".join(lines).encode()
        yield from (whole[i : i + LONGEST_LINE] for i in range(0, len(whole) or 1, LONGEST_LINE))
        if text.startswith("]"):
            yield from _refuse_more_rows(chain([text.encode()], feed), name)
            return
        if len(text) > LONGEST_LINE:
            break
    problem = "is damaged, too long, or not an object" if text else "is missing, or the closing ]"
    raise ConnectorError(f"{name}, item {count + 1} {problem}. Check that the file is whole JSON.")


def _after_separators(text: str, at: int) -> int:
    return next(_BETWEEN.finditer(text, at)).end()


def _refuse_more_rows(rest: Feed, name: str) -> Feed:
    text = b""
    for data in rest:
        text = text.rstrip()[-1:] + text[-1:].translate(None, b"[") + data
        if _MORE_ROWS.search(text):
            raise ConnectorError(
                f"{name} holds more rows after its first array. Save one array, or JSON Lines."
            )
        yield b""
