"""Plain JSON: one sample, {"time": 0.5, "a": 1.0, "b": 2.0}, or one reading of one sensor."""

import math
import struct
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import msgspec
import numpy as np

from ordstream.connectors.channels import distinct_names
from ordstream.connectors.files.table import valid_text
from ordstream.connectors.kafka.messages import MalformedError, json_numbers, json_times
from ordstream.connectors.kafka.moments import device_time
from ordstream.connectors.kafka.pieces import (
    CACHED_SHAPES,
    DATES,
    SECONDS,
    Piece,
    Shape,
    check_names,
    shape_of,
)
from ordstream.connectors.payloads import Block
from ordstream.connectors.text.options import TextOptions
from ordstream.connectors.values.times import PER_SECOND, words_of

_TIME_WORDS = ("time", "timestamp", "ts", "datetime", "date")
_DEEPEST = 8
_NUMBERS = (float, int, type(None))
_pack_seconds, _pack_nanoseconds = struct.Struct("<d").pack, struct.Struct("<q").pack


@dataclass(frozen=True, slots=True)
class _Form:
    """What follows from the names and types of a message's fields."""

    time: str | None
    channels: tuple[str, ...]
    is_reading: bool
    row: struct.Struct
    shapes: Mapping[tuple[bool, bool] | None, Shape]
    """By whether the time is dated and in UTC; None where there is no time."""


def encode(block: Block) -> Iterator[bytes]:
    """One value per sample. The rate, marked gaps and numbering have no place in it."""
    names = distinct_names(["time", *map(valid_text, block.layout.channels)])
    rows = json_numbers(block.samples.astype(np.float64, copy=False))
    times = [None] * len(rows) if block.times is None else json_times(block.times, block.layout.utc)
    for time, row in zip(times, rows, strict=True):
        yield msgspec.json.encode(dict(zip(names, [time, *row], strict=True)))


def decode(message: dict[str, Any], options: TextOptions) -> Piece:
    types = tuple(map(type, message.values()))
    if dict in types:
        message = dict(_flattened(message))
        types = tuple(map(type, message.values()))
    form = _form(tuple(message), types, options.time_column)
    shape, time = form.shapes[None], b""
    if form.time is not None and (stated := message[form.time]) is not None:
        moment, dated, utc = device_time(stated, form.time, options.date_order)
        shape = form.shapes[dated, utc]
        time = _pack_nanoseconds(moment) if dated else _pack_seconds(moment)
    if form.is_reading:
        return _reading(message, shape, time)
    try:
        return Piece(shape, 1, form.row.pack(*map(message.__getitem__, form.channels)), time)
    except struct.error:  # a null, or a number that is too large
        return Piece(shape, 1, form.row.pack(*(_number(message[c]) for c in form.channels)), time)


def _reading(message: dict[str, Any], shape: Shape, time: bytes) -> Piece:
    if not time:
        raise MalformedError("a reading of one sensor needs a time")
    sensor = str(message["sensor"])
    check_names([sensor])
    return Piece(shape, 1, _pack_seconds(_number(message["value"])), time, sensor)


def _number(value: Any) -> float:
    try:
        return math.nan if value is None else float(value)
    except (ValueError, TypeError, OverflowError):
        raise MalformedError("a value is not a number, or is too large") from None


def _flattened(message: dict[str, Any], path: str = "", depth: int = 1) -> Iterator[Any]:
    """{"accel": {"x": 1}} has the field accel.x."""
    if depth > _DEEPEST or len(path) > 256:
        raise MalformedError(f"objects are nested over {_DEEPEST} deep, or under too long a name")
    for name, value in message.items():
        if type(value) is dict:
            yield from _flattened(value, f"{path}{name}.", depth + 1)
        else:
            yield path + name, value


@lru_cache(maxsize=CACHED_SHAPES)
def _form(names: tuple[str, ...], types: tuple[type, ...], time_field: str | None) -> _Form:
    if names:
        check_names(names)
    kinds = dict(zip(names, types, strict=True))
    if kinds.get("rows") is list and "parts" in kinds:
        raise MalformedError("this message holds results, not samples")
    time = _time_field(names, time_field)
    if time is not None and kinds[time] not in (str, *_NUMBERS):
        raise MalformedError("the time is neither a number nor text")
    is_reading = kinds.get("sensor") in (str, int) and "value" in kinds
    numbers = tuple(name for name in names if kinds[name] in _NUMBERS and name != time)
    channels = ("value",) if is_reading else numbers
    if not channels:
        raise MalformedError(
            'the object has no field with a number, nor the "channels" and "samples" of a block'
        )
    shapes = {
        None: shape_of(channels, None, False),
        (False, False): shape_of(channels, SECONDS, False),
        (True, False): shape_of(channels, DATES, False),
        (True, True): shape_of(channels, DATES, True),
    }
    return _Form(time, channels, is_reading, struct.Struct(f"<{len(channels)}d"), shapes)


def _time_field(names: tuple[str, ...], chosen: str | None) -> str | None:
    if chosen in names:
        return chosen
    if chosen is not None:
        if chosen.lower() == "none":
            return None
        raise MalformedError(f"the object has no field {chosen!r}, which --time-column names")
    if "time" in names:
        return "time"
    ranked = []
    for name in names:
        words = [word for word in words_of(name) if word not in PER_SECOND]
        if (word := "".join(words)) in _TIME_WORDS:
            ranked.append((_TIME_WORDS.index(word), name))
    return min(ranked)[1] if ranked else None
