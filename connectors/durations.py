"""Options that take a duration."""

from ordstream.common.durations import duration_seconds
from ordstream.connectors.errors import ConnectorError

__all__ = ["duration_seconds", "parse_duration"]


def parse_duration(text: str, option: str) -> float:
    """The seconds in the value of `option`."""
    seconds = duration_seconds(text)
    if seconds is None:
        raise ConnectorError(
            f"{option} {text!r} is not a duration. Give a number and a unit: 250ms, 10s, 5min, 2h."
        )
    return seconds
