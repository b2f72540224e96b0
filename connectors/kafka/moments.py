"""Reading the times in JSON messages."""

from bisect import bisect
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from ordstream.connectors.kafka.messages import MalformedError
from ordstream.connectors.payloads import Times
from ordstream.connectors.values import dates
from ordstream.connectors.values.cells import shown
from ordstream.connectors.values.times import NOT_A_TIME, TimeFormat, detect_time_format

_LONGEST_TIME = 64
_UNIT_STARTS = (1e11, 1e14, 1e17)
"""From these sizes on, a time since 1970 counts milli-, micro- and nanoseconds."""


def device_time(value: Any, field: str, date_order: str | None) -> tuple[float, bool, bool]:
    """A time in any spelling that tables may have: (seconds or nanoseconds, dated, utc)."""
    try:
        if type(value) is not str:
            form = _number_format(field, bisect(_UNIT_STARTS, value))
            return form.parse(float(value)), form.dated, False
        if not value or (value[4:5] == "-" and value[5:6].isdecimal()):
            nanoseconds, zoned = _iso(value)
            return nanoseconds, True, zoned
        if len(value) > _LONGEST_TIME:
            raise ValueError("is too long for a time")
        form = detect_time_format([value], field, date_order)
        return form.parse(value), form.dated, form.utc
    except (ValueError, OverflowError) as error:
        raise MalformedError(f"the time {shown(value)} {_why(error)}") from None


def exact_times(values: Sequence[Any]) -> tuple[Times, bool]:
    """Times that are all seconds or all ISO 8601, and whether they had a zone."""
    kinds = set(map(type, values)) - {type(None)}
    try:
        if kinds <= {int, float}:
            return np.array(values, np.float64), False
        if kinds != {str}:
            raise ValueError("is neither a number nor ISO 8601 like the others")
        moments = [_iso(text or "") for text in values]
    except (ValueError, OverflowError) as error:
        raise MalformedError(f"a time {_why(error)}") from None
    zones = {zoned for nanoseconds, zoned in moments if nanoseconds != NOT_A_TIME}
    if len(zones) > 1:
        raise MalformedError("some times have a zone and others have none")
    return np.array([moment[0] for moment in moments], np.int64).view("M8[ns]"), True in zones


def _iso(text: str) -> tuple[int, bool]:
    if not text:
        return NOT_A_TIME, False
    moment = dates.split_moment(text) if len(text) <= _LONGEST_TIME else None
    if moment is None or text[4:5] != "-":
        raise ValueError("is not ISO 8601, such as 2024-01-31T12:00:00Z")
    nanoseconds = dates.midnight(moment.date, None) + moment.nanoseconds
    if abs(nanoseconds) >= 2**63:
        raise OverflowError
    return nanoseconds, moment.zoned


@lru_cache(maxsize=256)
def _number_format(field: str, size: int) -> TimeFormat:
    return detect_time_format([(0.0, *_UNIT_STARTS)[size]], field)


def _why(error: Exception) -> str:
    return "is out of range" if isinstance(error, OverflowError) else str(error)
