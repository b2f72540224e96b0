"""The binary block, version 1. docs/kafka.md gives it byte by byte."""

import struct
from functools import lru_cache

import msgspec
import numpy as np

from ordstream.connectors.files.table import valid_text
from ordstream.connectors.kafka.messages import MalformedError
from ordstream.connectors.kafka.pieces import (
    CACHED_SHAPES,
    DATES,
    MOST_NAME_BYTES,
    SECONDS,
    Piece,
    Shape,
    counted,
    shape_of,
)
from ordstream.connectors.payloads import Block

MAGIC = b"\x89ORD"
_VERSION = 1
_HEADER = struct.Struct("<4sBBBBIIddqqq")
_SAMPLE_TYPES = {1: "<f8", 2: "<f4", 3: "<i2", 4: "<i4", 5: "<i8"}
_SAMPLE_CODES = {np.dtype(name): code for code, name in _SAMPLE_TYPES.items()}
_TIME_TYPES = {0: None, 1: SECONDS, 2: DATES}
_UTC, _GAPS_MARKED = 1, 2
_NONE = -1


def encode(block: Block) -> bytes:
    layout = block.layout
    names = msgspec.json.encode(list(map(valid_text, layout.channels)))
    names += b" " * (-len(names) % 8)
    sample_code = _SAMPLE_CODES.get(block.samples.dtype, 1)
    time_code, times = 0, b""
    if block.times is not None:
        time_code = 2 if block.times.dtype.kind == "M" else 1
        times = block.times.astype(_TIME_TYPES[time_code], copy=False).tobytes()
    header = _HEADER.pack(
        MAGIC,
        _VERSION,
        sample_code,
        time_code,
        _UTC * layout.utc | _GAPS_MARKED * layout.gaps_marked,
        len(block.samples),
        len(names),
        layout.rate or 0.0,
        layout.jitter,
        _NONE if block.first is None else block.first,
        block.sender,
        _NONE if block.gap is None else block.gap,
    )
    samples = block.samples.astype(_SAMPLE_TYPES[sample_code], copy=False).tobytes()
    return b"".join([header, names, times, samples])


def decode(value: bytes) -> Piece:
    if len(value) < _HEADER.size:
        raise MalformedError("the binary block ends within its header")
    header = _HEADER.unpack_from(value)
    version, sample_code, time_code, flags, length, name_bytes = header[1:7]
    rate, jitter, first, sender, gap = header[7:]
    if version != _VERSION:
        raise MalformedError(f"the binary block has version {version}; this release reads 1")
    if name_bytes > 2 * MOST_NAME_BYTES:
        raise MalformedError("the channel names of the binary block are too long")
    times_start = _HEADER.size + name_bytes
    names = value[_HEADER.size : times_start]
    shape, row_bytes = _shape(names, sample_code, time_code, flags, rate, jitter)
    samples_start = times_start + (8 * length if time_code else 0)
    if len(value) != (size := samples_start + length * row_bytes):
        raise MalformedError(f"the binary block has {len(value):,} bytes; its header says {size:,}")
    view = memoryview(value)
    return Piece(
        shape,
        length,
        view[samples_start:],
        view[times_start:samples_start],
        None if gap == _NONE else counted("gap", gap),
        None if first == _NONE else counted("first", first),
        sender,
    )


@lru_cache(maxsize=CACHED_SHAPES)
def _shape(
    names: bytes, sample_code: int, time_code: int, flags: int, rate: float, jitter: float
) -> tuple[Shape, int]:
    """The shape, and the bytes in one sample."""
    if sample_code not in _SAMPLE_TYPES or time_code not in _TIME_TYPES or flags > 3:
        raise MalformedError("the binary block has an unknown sample type, time type or flag")
    try:
        channels = msgspec.json.decode(names, type=tuple[str, ...])
    except ValueError:
        raise MalformedError("the channel names are not a JSON array of strings") from None
    sample_type = _SAMPLE_TYPES[sample_code]
    utc, gaps_marked = bool(flags & _UTC), bool(flags & _GAPS_MARKED)
    shape = shape_of(
        channels, _TIME_TYPES[time_code], utc, rate or None, gaps_marked, jitter, sample_type
    )
    return shape, len(channels) * np.dtype(sample_type).itemsize
