"""The samples of one message, in the form that every format is decoded to.

They stay bytes until a whole poll is joined, so a small message costs no array.
"""

import math
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

from ordstream.connectors.kafka.messages import MalformedError, Message
from ordstream.connectors.payloads import Layout
from ordstream.connectors.values.times import NOT_A_TIME

SECONDS, DATES = "<f8", "<M8[ns]"
MOST_CHANNELS = 4096
MOST_NAME_BYTES = 128 << 10
CACHED_SHAPES = 2048
LONGEST_LABEL = 64
_MOST_COUNTED = 2**62
_unpack_seconds, _unpack_ticks = struct.Struct("<d").unpack_from, struct.Struct("<q").unpack_from


@dataclass(frozen=True, slots=True)
class Shape:
    """How to read a piece's bytes."""

    layout: Layout
    sample_type: str
    time_type: str | None
    readings: bool = False
    """Its channels report apart from the stream's others, and must be put on a common grid."""


class Piece(NamedTuple):
    shape: Shape
    length: int
    samples: bytes | memoryview
    """Sample by sample."""
    times: bytes | memoryview
    gap: int | None = None
    first: int | None = None
    sender: int = 0

    def cut(self, count: int) -> "tuple[Piece, Piece]":
        """Its first `count` samples, and the others."""
        shape, length, samples, times, gap, first, sender = self
        samples, times, size = (
            memoryview(samples),
            memoryview(times),
            len(samples) // length * count,
        )
        later = None if first is None else first + count
        return (
            Piece(shape, count, samples[:size], times[: 8 * count], gap, first, sender),
            Piece(shape, length - count, samples[size:], times[8 * count :], None, later, sender),
        )


class Part(NamedTuple):
    """A piece, with the stream that it belongs to and the message that it came in."""

    stream: str
    piece: Piece
    message: Message
    labels: tuple[tuple[str, Any], ...] = ()
    """The fields that could name a device, and their values."""

    def seconds(self, sample: int = 0) -> float:
        """The time of one of its samples, or failing that of its message."""
        piece = self.piece
        if piece.times and piece.shape.time_type == SECONDS:
            return float(_unpack_seconds(piece.times, 8 * sample)[0])
        if piece.times and (ticks := _unpack_ticks(piece.times, 8 * sample)[0]) != NOT_A_TIME:
            return float(ticks / 1e9)
        return math.nan if piece.times else self.message.timestamp / 1000


@lru_cache(maxsize=CACHED_SHAPES)
def shape_of(
    channels: tuple[str, ...],
    time_type: str | None,
    utc: bool,
    rate: float | None = None,
    gaps_marked: bool = False,
    jitter: float = 0.0,
    sample_type: str = "<f8",
    readings: bool = False,
    stamped: bool = False,
) -> Shape:
    check_names(channels)
    if len(set(channels)) < len(channels):
        raise MalformedError("two channels have the same name")
    if rate is not None and not 1e-9 <= rate <= 1e12:
        raise MalformedError(f"the rate must be from 1e-9 to 1e12, not {rate}")
    if not 0 <= jitter < math.inf:
        raise MalformedError(f"jitter must be 0 or more, not {jitter}")
    utc = utc and time_type == DATES
    layout = Layout(
        channels, rate=rate, utc=utc, gaps_marked=gaps_marked, jitter=jitter, stamped=stamped
    )
    return Shape(layout, sample_type, time_type, readings)


def check_names(names: Sequence[str]) -> None:
    if not 0 < len(names) <= MOST_CHANNELS:
        raise MalformedError(f"there must be 1 to {MOST_CHANNELS:,} channels, not {len(names):,}")
    try:
        size = len("".join(names).encode())
    except UnicodeEncodeError:
        raise MalformedError("a name is not valid Unicode") from None
    if size > MOST_NAME_BYTES:
        raise MalformedError(f"the names take more than {MOST_NAME_BYTES >> 10} KiB")


def counted(name: str, number: int | None) -> int | None:
    """A checked `first` or `gap`."""
    if number is None or 0 <= number <= _MOST_COUNTED:
        return number
    raise MalformedError(f"{name} must be from 0 to 2^62")
