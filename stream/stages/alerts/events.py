"""The JSON form of events."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ordstream.connectors.files.lines import iso_times
from ordstream.connectors.payloads import Event

MOST_NAMED = 100
"""Pairs or channels that one event lists."""


@dataclass(frozen=True)
class Notice:
    """An event that lacks only its stream and time."""

    kind: str
    sample: int
    source: str | None = None
    target: str | None = None
    measure: str | None = None
    value: float | None = None
    baseline: float | None = None
    details: dict[str, Any] = field(default_factory=dict)

    def event(self, stream: str, time: Any, utc: bool) -> Event:
        return {
            "kind": self.kind,
            "stream": stream,
            "sample": self.sample,
            "time": _plain_time(time, utc),
            "source": self.source,
            "target": self.target,
            "measure": self.measure,
            "value": _finite(self.value),
            "baseline": _finite(self.baseline),
            **self.details,
        }


def named_pairs(pairs: Sequence[tuple[str, str]]) -> dict[str, Any]:
    return {"pairs": [list(pair) for pair in pairs[:MOST_NAMED]], "count": len(pairs)}


def _finite(number: float | None) -> float | None:
    return number if number is not None and math.isfinite(number) else None


def _plain_time(time: Any, utc: bool) -> float | str | None:
    if isinstance(time, np.datetime64):
        return iso_times(np.array([time]), utc)[0][0] or None
    return None if time is None else _finite(float(time))
