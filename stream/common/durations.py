"""Durations as users type them: 250ms, 10s, 5min, 2h, 1d."""

import re

_SECONDS = {"ms": 1e-3, "s": 1.0, "sec": 1.0, "m": 60.0, "min": 60.0, "h": 3600.0, "d": 86400.0}
_DURATION = re.compile(r"\s*(\d{1,15}(?:\.\d*)?|\.\d+)\s*([a-z]+)\s*")


def duration_seconds(text: str) -> float | None:
    """The seconds in `text`, or None if it is not a number with a unit of time."""
    match = _DURATION.fullmatch(text.lower())
    if match is None or match[2] not in _SECONDS:
        return None
    return float(match[1]) * _SECONDS[match[2]]
