"""Result and event messages, version 1, both ways and without any Kafka client.

A result message holds the rows of one stream at one sample. Where they might not fit, they are cut
into parts by the names alone, so the same rows always give the same messages.
"""

from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from typing import Any

import msgspec
import numpy as np

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.files.json_sink import plain_json
from ordstream.connectors.files.table import valid_text
from ordstream.connectors.kafka.messages import (
    LONGEST_KEY,
    MOST_WRITTEN,
    MalformedError,
    Message,
    json_numbers,
    json_times,
    json_value,
    rejected,
    value_of,
)
from ordstream.connectors.kafka.moments import exact_times
from ordstream.connectors.payloads import LABELS, Event, Rejected, Rows

_VERSION = 1
_NUMBER_BYTES = len("-2.2250738585072014e-308") + 2
_ENVELOPE_BYTES = 6 * LONGEST_KEY + 256
_MOST_WAITING_BYTES = 128 << 20

Result = Rows | Event | Rejected


class _Part(msgspec.Struct):
    version: int
    stream: str
    sample: int
    time: float | str | None
    part: int
    parts: int
    rows: list[Any]


def encode_rows(rows: Rows) -> Iterator[bytes]:
    """The values for `rows`; their key is `key_of(rows.stream)`."""
    row, naming, step = _plan(rows.pairs, tuple(rows.labels.items()), tuple(rows.columns))
    stream, starts = valid_text(rows.stream), range(0, len(rows.pairs), step)
    times = [None] * len(rows.sample) if rows.times is None else json_times(rows.times, rows.utc)
    columns = map(json_numbers, rows.columns.values())
    for sample, time, *values in zip(rows.sample.tolist(), times, *columns, strict=True):
        objects, time = list(map(row, *naming, *values)), None if time == "" else time
        for part, start in enumerate(starts, 1):
            some = objects[start : start + step]
            yield msgspec.json.encode(
                _Part(_VERSION, stream, sample, time, part, len(starts), some)
            )


def encode_event(event: Event) -> bytes:
    """The value for an alert or a dead letter; its key is `key_of(event["stream"])`."""
    value = msgspec.json.encode(plain_json({"version": _VERSION, **event}))
    if len(value) > MOST_WRITTEN:
        raise ConnectorError(
            f"an event of {len(value):,} bytes is too large for Kafka. Write events to a file."
        )
    return value


@lru_cache(maxsize=256)
def _plan(
    pairs: tuple[tuple[str, str], ...], labels: tuple[Any, ...], columns: tuple[str, ...]
) -> tuple[Any, list[Any], int]:
    """The class of a row, the columns that say whose it is, and the most rows in a part."""
    labelling = dict(labels)
    names = {f"f{n}": name for n, name in enumerate(["source", "target", *labelling, *columns])}
    row = msgspec.defstruct("Row", list(names), rename=names, gc=False)
    sources, targets = ([valid_text(pair[end]) for pair in pairs] for end in (0, 1))
    longest = max((len(msgspec.json.encode(name)) for name in {*sources, *targets}), default=0)
    keys = len(msgspec.json.encode(list(names.values())))
    row_bytes = keys + 2 * (longest + 2) + _NUMBER_BYTES * len(columns)
    row_bytes += sum(max(len(ascii(each)) + 2 for each in own) for own in labelling.values())
    naming = [sources, targets, *labelling.values()]
    return row, naming, max(1, (MOST_WRITTEN - _ENVELOPE_BYTES) // row_bytes)


class ResultDecoder:
    """Turns result and event messages back into what was written, with all pairs together.

    A sample whose first parts were not seen, as when reading starts among them, is left out.
    """

    def __init__(self) -> None:
        self._waiting: dict[str, tuple[list[_Part], int]] = {}
        """By stream, the parts so far and their bytes."""
        self._waiting_bytes = 0

    def decode(self, messages: Iterable[Message]) -> list[Result]:
        found: list[Result] = []
        for message in messages:
            try:
                if (result := self._result(value_of(message))) is not None:
                    found.append(result)
            except MalformedError as error:
                found.append(rejected(message, error))
        return found

    def _result(self, value: bytes) -> Rows | Event | None:
        message = json_value(value)
        ours = type(message) is dict and message.get("version") == _VERSION
        if not ours or not isinstance(message.get("stream"), str):
            raise MalformedError("this is not a result or an event of version 1")
        if "parts" not in message:
            return {name: field for name, field in message.items() if name != "version"}
        try:
            parts = self._completed(msgspec.convert(message, _Part), len(value))
            return _rows(parts) if parts else None
        except (ValueError, TypeError, LookupError, OverflowError) as error:
            raise MalformedError(f"the result is not valid: {error}") from None

    def _completed(self, part: _Part, size: int) -> list[_Part]:
        parts, held = self._take(part.stream)
        if part.part == 1:
            parts, held = [], 0
        elif not parts or (parts[-1].sample, parts[-1].part + 1) != (part.sample, part.part):
            return []
        parts.append(part)
        if part.part == part.parts:
            return parts
        self._waiting[part.stream] = parts, held + size
        self._waiting_bytes += held + size
        while self._waiting_bytes > _MOST_WAITING_BYTES:
            self._take(next(iter(self._waiting)))
        return []

    def _take(self, stream: str) -> tuple[list[_Part], int]:
        parts, held = self._waiting.pop(stream, ([], 0))
        self._waiting_bytes -= held
        return parts, held


def _rows(parts: list[_Part]) -> Rows:
    head = parts[0]
    rows: list[Mapping[str, Any]] = [row for part in parts for row in part.rows]
    pairs = [(row["source"], row["target"]) for row in rows]
    labels = {
        name: tuple(msgspec.convert(row[name], kind) for row in rows)
        for name, kind in LABELS.items()
        if name in rows[0]
    }
    naming = ("source", "target", *labels)
    names = dict.fromkeys(["n", *(name for name in rows[0] if name not in naming)])
    numbers = msgspec.convert(
        [[row[name] for row in rows] for name in names], list[list[float | None]]
    )
    columns = {
        name: np.array([column], np.float64) for name, column in zip(names, numbers, strict=True)
    }
    columns["n"] = np.array([msgspec.convert([row["n"] for row in rows], list[int])], np.int64)
    times, utc = (None, False) if head.time is None else exact_times([head.time])
    sample = np.array([head.sample], np.int64)
    checked = msgspec.convert(pairs, tuple[tuple[str, str], ...])
    return Rows(head.stream, checked, sample, times, columns, utc, labels)
