"""The JSON block, version 1: {"channels": ["a", "b"], "samples": [[1.0, 2.0], [1.5, null]]}."""

from typing import Annotated, Any

import msgspec
import numpy as np

from ordstream.connectors.files.table import valid_text
from ordstream.connectors.kafka.messages import MalformedError, json_numbers, json_times
from ordstream.connectors.kafka.moments import exact_times
from ordstream.connectors.kafka.pieces import DATES, SECONDS, Piece, counted, shape_of
from ordstream.connectors.payloads import Block

_VERSION = 1


class _Fields(msgspec.Struct, omit_defaults=True, kw_only=True):
    version: int | None = None
    channels: tuple[str, ...]
    rate: float | None = None
    utc: bool = False
    gaps_marked: bool = False
    jitter: float = 0.0
    sender: Annotated[int, msgspec.Meta(ge=-(2**63), le=2**63 - 1)] = 0
    first: int | None = None
    gap: int | None = None
    times: list[Any] | None = None
    samples: list[list[float | None]]


def encode(block: Block) -> bytes:
    layout = block.layout
    samples = block.samples.astype(np.float64, copy=False)
    fields = _Fields(
        version=_VERSION,
        channels=tuple(map(valid_text, layout.channels)),
        rate=None if layout.rate is None else float(layout.rate),
        utc=bool(layout.utc),
        gaps_marked=bool(layout.gaps_marked),
        jitter=float(layout.jitter),
        sender=block.sender,
        first=block.first,
        gap=None if block.gap is None else int(block.gap),
        times=None if block.times is None else json_times(block.times, layout.utc),
        samples=json_numbers(samples),
    )
    return msgspec.json.encode(fields)


def decode(message: dict[str, Any]) -> Piece:
    if message.get("version") not in (None, _VERSION):
        raise MalformedError("the JSON block has another version than 1, which this release reads")
    try:
        fields = msgspec.convert(message, _Fields)
    except ValueError as error:
        raise MalformedError(f"the JSON block is not valid: {error}") from None
    length = len(fields.samples)
    if set(map(len, fields.samples)) - {len(fields.channels)}:
        raise MalformedError(f"each sample needs {len(fields.channels)} values, one per channel")
    time_type, times, zoned = None, b"", False
    if fields.times is not None:
        if len(fields.times) != length:
            raise MalformedError(f"there are {len(fields.times):,} times for {length:,} samples")
        array, zoned = exact_times(fields.times)
        time_type = DATES if array.dtype.kind == "M" else SECONDS
        times = array.astype(time_type, copy=False).tobytes()
    utc = zoned or fields.utc
    return Piece(
        shape_of(fields.channels, time_type, utc, fields.rate, fields.gaps_marked, fields.jitter),
        length,
        np.array(fields.samples, "<f8").tobytes(),
        times,
        counted("gap", fields.gap),
        counted("first", fields.first),
        fields.sender,
    )
