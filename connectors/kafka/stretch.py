"""The stretch of a topic that ?from= and ?until= ask for."""

import re
import time
from collections.abc import Mapping
from dataclasses import dataclass

from ordstream.connectors.durations import duration_seconds
from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.kafka.messages import MalformedError
from ordstream.connectors.kafka.moments import device_time

_TIME = re.compile(r"\d{4}-\d\d-\d\d.*|\d{9,}(\.\d*)?")


@dataclass(frozen=True, slots=True)
class Stretch:
    start: str | int
    """`earliest`, `latest`, or milliseconds since 1970."""
    stop: str | int | None
    """`end`, or milliseconds since 1970, or None to go on for ever."""


def now_in_milliseconds() -> int:
    return time.time_ns() // 10**6


def parse_stretch(query: Mapping[str, str]) -> Stretch:
    """
    >>> parse_stretch({"from": "2024-01-31T12:00:00Z", "until": "end"})
    Stretch(start=1706702400000, stop='end')
    """
    start = _bound("from", query.get("from", "earliest"), ("earliest", "latest"))
    stop = _bound("until", query["until"], ("end",)) if "until" in query else None
    if isinstance(start, int) and start > now_in_milliseconds():
        raise ConnectorError("?from= is in the future. A time without a zone is taken as UTC.")
    if isinstance(start, int) and isinstance(stop, int) and stop <= start:
        raise ConnectorError("?until= must come after ?from=.")
    return Stretch(start, stop)


def _bound(name: str, text: str, words: tuple[str, ...]) -> str | int:
    if text in words:
        return text
    if (ago := duration_seconds(text)) is not None:
        return max(0, now_in_milliseconds() - round(ago * 1000))
    if _TIME.fullmatch(text):
        try:
            moment, dated, _ = device_time(text if "-" in text else float(text), "time", None)
            return max(0, int(moment // 10**6) if dated else round(min(moment, 1e11) * 1000))
        except MalformedError:
            pass
    raise ConnectorError(
        f"?{name}={text[:60]!r} is not a time. Write {' or '.join(words)}, 2024-01-31T12:00:00Z, "
        "seconds since 1970, or how long ago, such as 10min."
    )
