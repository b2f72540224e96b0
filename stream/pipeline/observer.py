"""How the dashboard, the metrics and the report watch a run without taking part in it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from ordstream.connectors.payloads import Block, Event, Rows


@dataclass(slots=True)
class Update:
    """What one stream produced from one batch. Observers must not change it."""

    stream: str
    signals: list[Block] = field(default_factory=list)
    """The samples as they were encoded: chosen, aligned and filtered."""
    rows: list[Rows] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)


@dataclass(frozen=True, slots=True)
class Band:
    """A measure's normal range, learned from the baseline; each array is (pairs,)."""

    level: NDArray[np.float64]
    low: NDArray[np.float64]
    high: NDArray[np.float64]


@dataclass(frozen=True, slots=True)
class StreamStatus:
    """One stream as it is now."""

    samples: int
    rate: float | None
    window: int | None
    hop: int
    counters: Mapping[str, int]
    """Totals so far: `gaps`, `duplicates`, `late` and `dropped`."""
    ties: Mapping[str, float]
    """By channel, the share of samples that equal the one before."""
    transcripts: tuple[str, ...]
    """The group's elements by name; empty if there are more than 720."""
    transcript_counts: NDArray[np.float64]
    """(pairs, transcripts) counts in the current window."""
    baseline: Mapping[str, Band] = field(default_factory=dict)
    """By measure; empty until a baseline is learned."""
    settings: Mapping[str, Any] = field(default_factory=dict)
    """As resolved for this stream, by the options' names."""


class Observer(Protocol):
    """Called on the pipeline's thread, so every method must return quickly."""

    def observe(self, update: Update, status: Callable[[], StreamStatus | None]) -> None:
        """Take news of a stream. `status` copies state: call it here, and only now and then."""

    def forget(self, stream: str) -> None:
        """The stream was dropped."""
        return

    def tick(self, health: Mapping[str, float]) -> None:
        """Follows every batch, empty ones too.

        `health` has the source's own figures and the totals `samples`, `rows`, `rejected`
        and `streams`.
        """
        return

    def close(self) -> None:
        """The run is over."""
        return
