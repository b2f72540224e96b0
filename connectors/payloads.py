"""What flows through connectors: samples from sources; rows and events into sinks."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Times: TypeAlias = NDArray[Any]
"""float64 seconds or datetime64[ns], as the input had it. NaN or NaT where unknown."""

Labelling: TypeAlias = Mapping[str, tuple[int, ...] | tuple[str, ...]]
"""Columns that follow `source` and `target`, with a value for each pair."""
LABELS: dict[str, Any] = {"band": str, "delay": int, "lag": int}

Event: TypeAlias = Mapping[str, Any]
"""An alert or a dead letter: a JSON object, with `stream` among its keys."""

Origins: TypeAlias = Callable[[], Iterable[tuple[int, Mapping[str, Any]]]]
"""For each message that an item was joined from: its samples, and its `Rejected.details`."""


@dataclass(frozen=True, slots=True)
class Layout:
    """What the columns and times of a block mean. Sources reuse one object while it holds."""

    channels: tuple[str, ...]
    """Distinct names, one per column of the samples."""
    offered: tuple[str, ...] = ()
    """All signals of the source, as users number them, if `channels` is a selection."""
    rate: float | None = None
    """Samples per second, only if the source states it. Otherwise the times tell."""
    utc: bool = False
    """Date-times had a zone and are now in UTC."""
    gaps_marked: bool = False
    """`Block.gap` marks every gap, so the times need no search for more."""
    jitter: float = 0.0
    """Seconds by which the times can be off: no shorter step is a gap."""
    stamped: bool = False
    """The times say when the samples were sent, as they came with none of their own."""


class Annotation(NamedTuple):
    """A label on the samples `start:stop` of one block; a marker at `start` if they are equal.

    A longer span is given again in each block that it reaches.
    """

    label: str
    start: int
    stop: int


@dataclass(frozen=True, slots=True)
class Block:
    """Consecutive samples of one stream."""

    stream: str
    layout: Layout
    samples: NDArray[Any]
    """(n, channels) real numbers in either memory order; NaN where missing."""
    times: Times | None = None
    gap: int | None = None
    """Samples lost just before this block: 0 for a break of unknown length, None for no break."""
    first: int | None = None
    """The sender's own number for the first sample, where a transport can repeat or lose blocks."""
    sender: int = 0
    """Changes when the sender starts numbering afresh."""
    annotations: tuple[Annotation, ...] = ()
    origins: Origins | None = None
    resumed: Any = None
    """The time of the first sample after the gap, where a filter has taken that sample out."""


@dataclass(frozen=True, slots=True)
class Readings:
    """Single values of named sensors, in order of arrival and not yet on one time grid."""

    stream: str
    sensors: tuple[str, ...]
    sensor: NDArray[np.intp]
    """(n,) indices into `sensors`."""
    times: Times
    values: NDArray[np.float64]
    utc: bool = False
    complete: bool = False
    """`sensors` names all there are, in the order in which users number them."""
    annotations: tuple[Annotation, ...] = ()
    """They count readings."""
    origins: Origins | None = None


@dataclass(frozen=True, slots=True)
class Rejected:
    """A message that could not be used. It goes to the dead-letter sink; the run goes on."""

    stream: str
    reason: str
    details: Mapping[str, Any]
    """JSON values that locate and show the message, such as its topic, partition and offset."""


@dataclass(frozen=True, slots=True)
class Rows:
    """Results of one stream: one row for each emitted sample and pair, by sample and then pair."""

    stream: str
    pairs: tuple[tuple[str, str], ...]
    sample: NDArray[np.int64]
    """(emitted,) how many samples had been received."""
    times: Times | None
    columns: Mapping[str, NDArray[Any]]
    """`n` (int64), then the measures (float64, NaN where undefined), each (emitted, pairs)."""
    utc: bool = False
    labels: Labelling = field(default_factory=dict)
    """Where a pair is measured in several ways, `pairs` repeats it, and these tell them apart."""


def labelled(labels: Labelling, pair: int) -> str:
    """What follows a pair's name, if anything.

    >>> labelled({"band": ("alpha", "beta"), "delay": (4, 4)}, 1), labelled({}, 1)
    (' (band beta, delay 4)', '')
    """
    parts = [f"{name} {values[pair]}" for name, values in labels.items()]
    return f" ({', '.join(parts)})" if parts else ""


def pair_name(rows: Rows, entry: int) -> str:
    return ":".join(rows.pairs[entry]) + labelled(rows.labels, entry)
