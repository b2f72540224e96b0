"""Time values as tables and messages hold them: numbers, times of day and dates.

>>> form = detect_time_format(["2024-01-31T12:00:00+01:00"])
>>> form.utc, str(form.array([form.parse("2024-01-31T12:00:00+01:00")])[0])
(True, '2024-01-31T11:00:00.000000000')
>>> detect_time_format([1706702400500]).parse(1706702400500)
1706702400.5

Both calls raise ValueError with words that follow the value: "is not a date". The caller adds
the place.
"""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ordstream.connectors.payloads import Times
from ordstream.connectors.values import dates
from ordstream.connectors.values.cells import Cell, cell_text, is_missing, parse_number
from ordstream.connectors.values.date_order import find_order

NOT_A_TIME = -(2**63)
"""NaT, as nanoseconds."""
_SPREADSHEET_1970 = 25569
_SPREADSHEET_DAYS = (20_000, 80_000)
_RECENT_DAYS = (40_000, 50_000)
_COMPACT_DATE = re.compile(r"(?:19|20)\d\d[01]\d[0-3]\d(?:[0-2]\d[0-5]\d(?:[0-5]\d)?)?")
_WORD, _HUMP = re.compile(r"[^\W_]+"), re.compile(r"(?<=[a-z]{2})(?=[A-Z])")
_UNITS = {
    "ns nsec nsecs nanos nanosec nanosecond nanoseconds": 1e9,
    "us µs μs usec micros microsecond microseconds": 1e6,
    "ms msec millis millisecond milliseconds": 1e3,
    "s sec secs second seconds": 1.0,
    "min mins minute minutes": 1 / 60,
    "h hr hrs hour hours": 1 / 3600,
    "d days": 1 / 86400,
}
PER_SECOND = {word: count for words, count in _UNITS.items() for word in words.split()}


@dataclass(frozen=True, slots=True)
class TimeFormat:
    """How one column or field spells its times."""

    kind: Literal["number", "clock", "date", "serial"]
    """`serial` is a spreadsheet's count of days."""
    per_second: float = 1.0
    order: str | None = None
    utc: bool = False
    decimal: str | None = None

    @property
    def dated(self) -> bool:
        return self.kind in ("date", "serial")

    def parse(self, value: Cell) -> float:
        """Seconds, or whole nanoseconds since 1970 if `dated`. NaN or NOT_A_TIME if missing."""
        if is_missing(value):
            return NOT_A_TIME if self.dated else math.nan
        if self.kind == "date":
            return _in_range(self._date(cell_text(value)))
        if self.kind == "clock":
            if (seconds := dates.clock_seconds(cell_text(value))) is None:
                raise ValueError("is not a time of day like those before it")
            return seconds
        number = parse_number(value, self.decimal)
        if math.isinf(number):
            raise ValueError("is not a finite time")
        if self.kind == "serial":
            days = min(max(number - _SPREADSHEET_1970, -1e6), 1e6)
            return _in_range(round(days * 86_400_000) * 1_000_000)
        return float(self._scaled(number))

    def seconds(self, numbers: NDArray[np.float64]) -> Times:
        """What `parse` gives for each of many numbers."""
        if np.isinf(numbers).any():
            raise ValueError("is not a finite time")
        return numbers if self.per_second == 1 else np.asarray(self._scaled(numbers))

    def array(self, parsed: Sequence[float]) -> Times:
        """The times of a block, from what `parse` returned."""
        if self.dated:
            return np.array(parsed, np.int64).view("datetime64[ns]")
        return np.array(parsed, np.float64)

    def _scaled(self, number: float | NDArray[np.float64]) -> float | NDArray[np.float64]:
        """Through a whole factor, so that 10 ms is exactly the float 0.01."""
        if self.per_second >= 1:
            return number / self.per_second
        return number * round(1 / self.per_second)

    def _date(self, text: str) -> int:
        moment = dates.split_moment(text)
        if moment is None:
            raise ValueError("is not a date like those before it")
        if moment.zoned != self.utc:
            raise ValueError(
                f"has {'a' if moment.zoned else 'no'} zone, unlike the times before it"
            )
        return dates.midnight(moment.date, self.order) + moment.nanoseconds


def detect_time_format(
    values: Iterable[Cell],
    name: str = "",
    date_order: str | None = None,
    decimal: str | None = None,
) -> TimeFormat:
    """The format of the first of `values` that is a time.

    Later values are looked at only until they show whether day or month comes first.
    A unit in `name`, as in "Time (ms)", scales numbers. Without one, a number too large for
    seconds since 1970 counts milli-, micro- or nanoseconds.
    """
    remaining = iter(values)
    for value in remaining:
        if is_missing(value):
            continue
        text = cell_text(value)
        if _is_date(text, name) and (moment := dates.split_moment(text)):
            order = date_order or find_order(moment, remaining)
            return TimeFormat("date", order=order, utc=moment.zoned)
        if dates.clock_seconds(text) is not None:
            return TimeFormat("clock")
        try:
            return _number_format(parse_number(value, decimal), name, decimal)
        except ValueError:
            continue
    raise ValueError("is not a time. Write seconds, or dates such as 2024-01-31 12:00:00")


def joined_time(parts: Sequence[Cell]) -> Cell:
    """The time in one cell, in a date and a time of day, or in year, month, day and so on."""
    if len(parts) == 1:
        return parts[0]
    if any(map(is_missing, parts)):
        return ""
    texts = [cell_text(part) for part in parts]
    if len(texts) == 2:
        # A sheet gives its dates a time of midnight.
        return f"{texts[0].removesuffix(' 00:00:00')} {texts[1]}"
    year, month, day, hour, minute, second = (
        re.sub(r"^(\d)(?!\d)", r"0\1", re.sub(r"\.0*$", "", text)) for text in [*texts, *"000"][:6]
    )
    century = "" if len(year) > 2 else "20" if year < "69" else "19"
    return f"{century}{year}-{month}-{day} {hour}:{minute}:{second}"


def may_count_days(numbers: Sequence[float], name: str) -> bool:
    """With no unit stated, 45322.5 is a time of day in seconds, or a date of these years."""
    return (
        not PER_SECOND.keys() & words_of(name)
        and all(_RECENT_DAYS[0] < number < _RECENT_DAYS[1] for number in numbers)
        and not all(number.is_integer() for number in numbers)
    )


def words_of(name: str) -> list[str]:
    """The lower-case words in a column's name: `elapsedTime_ms` has three."""
    return _WORD.findall(_HUMP.sub(" ", name).lower())


def _is_date(text: str, name: str) -> bool:
    if not text.replace(".", "", 1).isdecimal():
        return True
    return bool(_COMPACT_DATE.fullmatch(text)) and (len(text) > 8 or _names_date(name))


def _names_date(name: str) -> bool:
    return any(word.startswith(("date", "datum")) for word in words_of(name))


def _number_format(first: float, name: str, decimal: str | None) -> TimeFormat:
    stated = [PER_SECOND[word] for word in words_of(name) if word in PER_SECOND]
    if stated:
        return TimeFormat("number", stated[-1], decimal=decimal)
    if _names_date(name) and _SPREADSHEET_DAYS[0] < first < _SPREADSHEET_DAYS[1]:
        return TimeFormat("serial", decimal=decimal)
    per_second = next((count for count in (1e9, 1e6, 1e3) if first >= count * 1e8), 1.0)
    return TimeFormat("number", per_second, decimal=decimal)


def _in_range(nanoseconds: int) -> int:
    if abs(nanoseconds) >= 2**63:
        raise ValueError("is outside the years 1678 to 2261")
    return nanoseconds
