"""What all message formats share: keys, limits, JSON, and the report of a bad message."""

import json
from contextlib import suppress
from typing import Any, NamedTuple, TypeAlias

import msgspec
import numpy as np
from numpy.typing import NDArray

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.files.lines import iso_times
from ordstream.connectors.payloads import Rejected, Times

Place: TypeAlias = tuple[str, int]
"""A topic and one of its partitions."""

MOST_WRITTEN = 500_000
"""Bytes in a value that we write: half of what a broker takes by default."""
MOST_READ = 16 << 20
LONGEST_KEY = 1024
EXCERPT_BYTES = 200
_REASON_LENGTH = 400

# JSON has no word for infinity, but every reader of doubles takes these for it.
_INFINITIES = np.fromiter(map(msgspec.Raw, [b"-1e999", b"1e999"]), object)
_json = msgspec.json.Decoder()


class MalformedError(ValueError):
    """A message cannot be used. The text is the reason in its dead letter."""


class Message(NamedTuple):
    key: bytes | None
    value: bytes | None
    topic: str = ""
    partition: int = 0
    offset: int = 0
    timestamp: int = -1
    """Kafka's own, in milliseconds since 1970; negative if there is none."""
    fault: str | None = None
    """Why the batch that ends at this offset could not be unpacked."""
    size: int | None = None
    """Of the whole value, if `value` is only its start."""


def key_of(stream: str) -> bytes:
    key = stream.encode(errors="backslashreplace")
    if len(key) > LONGEST_KEY:
        raise ConnectorError(
            f"the stream name {stream[:40]!r}... is over {LONGEST_KEY:,} bytes. Give a shorter one."
        )
    return key


def stream_of(message: Message) -> str:
    """The key as text, or the topic's name where there is no key."""
    if not (key := message.key):
        return message.topic
    if len(key) > LONGEST_KEY:
        raise MalformedError(f"the key is longer than {LONGEST_KEY:,} bytes")
    try:
        return key.decode()
    except UnicodeDecodeError:
        raise MalformedError("the key is not UTF-8 text") from None


def value_of(message: Message) -> bytes:
    if not (value := message.value):
        raise MalformedError(message.fault or "the message has no value (a tombstone)")
    if len(value) > MOST_READ:
        raise MalformedError(f"the value is larger than {MOST_READ >> 20} MiB")
    return value


def shortened(message: Message) -> Message:
    """Enough for a dead letter. Samples that wait would otherwise keep their messages whole."""
    if (value := message.value) is None or len(value) <= 5 * EXCERPT_BYTES:
        return message
    return message._replace(value=value[:EXCERPT_BYTES], size=len(value))


def details_of(message: Message) -> dict[str, Any]:
    """What locates and shows a message in its dead letter."""
    value = message.value or b""
    return {
        "topic": message.topic,
        "partition": message.partition,
        "offset": message.offset,
        "bytes": message.size or len(value),
        "excerpt": value[:EXCERPT_BYTES].decode(errors="backslashreplace"),
    }


def rejected(message: Message, error: MalformedError, stream: str | None = None) -> Rejected:
    try:
        stream = stream or stream_of(message)
    except MalformedError:
        stream = (message.key or b"")[:EXCERPT_BYTES].decode(errors="backslashreplace")
    reason = str(error)[:_REASON_LENGTH].encode(errors="backslashreplace").decode()
    return Rejected(stream, reason, details_of(message))


def json_value(value: bytes) -> Any:
    """JSON Lines in one message are as good as an array."""
    try:
        return _json.decode(value)
    except (ValueError, RecursionError):
        value = value.rstrip(b"\0")  # the end of a C string
    try:
        return _lenient_json(value)
    except ValueError as error:
        with suppress(ValueError, RecursionError):
            return _json.decode_lines(value)
        raise MalformedError(f"the value is not valid JSON: {error}") from None


def _lenient_json(value: bytes) -> Any:
    """Slower, but takes NaN, Infinity, 1e999 and a byte-order mark."""
    try:
        return json.loads(value.decode("utf-8-sig"))
    except RecursionError:
        raise ValueError("it is nested too deeply") from None


def json_numbers(numbers: NDArray[Any]) -> Any:
    """Nested lists that msgspec writes without loss; NaN becomes null."""
    if numbers.dtype.kind != "f" or not np.count_nonzero(infinite := np.isinf(numbers)):
        return numbers.tolist()
    cells = numbers.astype(object)
    cells[infinite] = _INFINITIES[(numbers[infinite] > 0).astype(np.intp)]
    return cells.tolist()


def json_times(times: Times, utc: bool) -> list[Any]:
    """Seconds, or ISO 8601 with "" for an unknown date-time."""
    if times.dtype.kind != "M" or not len(times):
        return list(times.tolist())
    texts, codes = iso_times(times, utc)
    return [texts[code] for code in codes.tolist()]
