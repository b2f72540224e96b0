"""Durations as users type them: 250ms, 10s, 5min, 2h, 1d."""

import re

from ordstream.connectors.errors import ConnectorError

_SECONDS = {"ms": 1e-3, "s": 1.0, "sec": 1.0, "m": 60.0, "min": 60.0, "h": 3600.0, "d": 86400.0}
_DURATION = re.compile(r"\s*(\d{1,15}(?:\.\d*)?|\.\d+)\s*([a-z]+)\s*")


def duration_seconds(text: str) -> float | None:
    """The seconds in `text`, or None if it is not a number with a unit of time."""
    match = _DURATION.fullmatch(text.lower())
    if match is None or match[2] not in _SECONDS:
        return None
    return float(match[1]) * _SECONDS[match[2]]


def parse_duration(text: str, option: str) -> float:
    """The seconds in the value of `option`."""
    seconds = duration_seconds(text)
    if seconds is None:
        raise ConnectorError(
            f"{option} {text!r} is not a duration. Give a number and a unit: 250ms, 10s, 5min, 2h."
        )
    return seconds
