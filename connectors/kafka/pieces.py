"""The samples of one message, in the form that every format is decoded to.

They stay bytes until a whole poll is joined, so a small message costs no array.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from ordstream.connectors.kafka.messages import MalformedError
from ordstream.connectors.payloads import Layout

SECONDS, DATES = "<f8", "<M8[ns]"
MOST_CHANNELS = 4096
MOST_NAME_BYTES = 128 << 10
CACHED_SHAPES = 2048
_MOST_COUNTED = 2**62


@dataclass(frozen=True, slots=True)
class Shape:
    """How to read a piece's bytes."""

    layout: Layout
    sample_type: str
    time_type: str | None


class Piece(NamedTuple):
    shape: Shape
    length: int
    samples: bytes | memoryview
    """Sample by sample."""
    times: bytes | memoryview
    sensor: str | None = None
    """Set if this is one reading of one sensor."""
    gap: int | None = None
    first: int | None = None
    sender: int = 0


@lru_cache(maxsize=CACHED_SHAPES)
def shape_of(
    channels: tuple[str, ...],
    time_type: str | None,
    utc: bool,
    rate: float | None = None,
    gaps_marked: bool = False,
    jitter: float = 0.0,
    sample_type: str = "<f8",
) -> Shape:
    check_names(channels)
    if len(set(channels)) < len(channels):
        raise MalformedError("two channels have the same name")
    if rate is not None and not (math.isfinite(rate) and rate > 0):
        raise MalformedError(f"the rate must be above 0, not {rate}")
    if not 0 <= jitter < math.inf:
        raise MalformedError(f"jitter must be 0 or more, not {jitter}")
    utc = utc and time_type == DATES
    layout = Layout(channels, rate=rate, utc=utc, gaps_marked=gaps_marked, jitter=jitter)
    return Shape(layout, sample_type, time_type)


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
