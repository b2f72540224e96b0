"""The spellings of dates and times of day."""

import datetime
import re
from functools import lru_cache
from typing import NamedTuple

SECOND = 10**9
DAY = 86400 * SECOND
_EPOCH = datetime.date(1970, 1, 1).toordinal()
_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {
    spelling: number
    for number, month in enumerate(_MONTHS.split(), 1)
    for spelling in (month, month[:3], month[:4])
}
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,?[ ])?"
_DATE = r"""
    \d{4}[-/.]\d\d?[-/.]\d\d? | \d\d?[-/.]\d\d?[-/.](?:\d{4}|\d\d) | \d{8}(?=T|\d{4}|$)
  | \d\d?\.?[- /]?[a-z]{3,9}\.?[- /]?(?:\d{4}|\d\d) | [a-z]{3,9}\.?[ ]\d\d?,?[ ]\d{4}
  | \d{4}[- /][a-z]{3,9}[- /]\d\d?
"""
_MOMENT = re.compile(
    rf"""{_WEEKDAY}(?P<date>{_DATE})
    (?: (?:[T_-]|,?\s+)? (?P<hour>\d\d?)
        (?: (?P<mark>[:.-]?)(?P<minute>\d\d)
            (?: (?:(?P=mark)|\.)(?P<second>\d\d) (?:[.,:](?P<fraction>\d+))? )? )?
        \s*(?P<half>[ap]\.?m\.?)?
        \s*(?P<zone>Z|UTC|GMT|(?:UTC|GMT)?[-+]\d\d?(?::?\d\d)?)?
    )?""",
    re.VERBOSE | re.IGNORECASE | re.ASCII,
)
_CLOCK = re.compile(
    r"(?:(?P<days>\d{1,5}) days?,? )?(?P<hour>\d{1,6}):(?P<minute>\d\d)(?::(?P<second>\d\d))?"
    r"(?:[.,:](?P<fraction>\d+))?\s*(?P<half>[ap]\.?m\.?)?",
    re.IGNORECASE | re.ASCII,
)
_TIME_OF_DAY = r"\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]m)?"
_RESPELLINGS = [
    (re.compile(pattern, re.IGNORECASE), usual)
    for pattern, usual in [
        (r"^\[(.*)\]$", r"\1"),
        (r"(?<=[\dZ]) ?(?:\[[\w/+-]+\]|\([a-z ]+\))$", ""),  # a zone's name after its offset
        (r"([-+]\d\d:?\d\d) [a-z]{3,5}$", r"\1"),
        (r"(?<=\d) ?[年년] ?(\d+) ?[月월] ?(\d+) ?[日일] ?", r"-\1-\2 "),
        (r"(?<=\d)(?:st|nd|rd|th)\b", ""),
        (r" (?:at|@|-) |  +", " "),
        (r"(?<=/\d{4}):", " "),  # as web servers write it
        (rf"^({_WEEKDAY}[a-z]+ \d+) ({_TIME_OF_DAY})( \S+)? (\d{{4}})$", r"\1 \4 \2\3"),  # ctime
        (rf"^({_TIME_OF_DAY}),? (.+)$", r"\2 \1"),
    ]
]
_PARTS = re.compile(r"\d+|[a-z]+")


class Moment(NamedTuple):
    date: str
    """As written, since its reading can depend on the order of day and month."""
    nanoseconds: int
    """From that date's midnight, in UTC if `zoned`."""
    zoned: bool


def split_moment(text: str) -> Moment | None:
    """The parts of a date with an optional time and zone, if `text` is spelled like one."""
    text = text.replace("\u202f", " ")
    match = _MOMENT.fullmatch(text) or _MOMENT.fullmatch(_respelled(text))
    if match is None:
        return None
    date, hour, _, minute, second, fraction, half, zone = match.groups()
    within = _nanoseconds(hour or "0", minute, second, fraction, half)
    if within is None or within > DAY + SECOND or not _date_parts(date):
        return None
    return Moment(date, within - _offset(zone), zone is not None)


def _respelled(text: str) -> str:
    """Other programs' spellings, in the order that `_MOMENT` knows."""
    for pattern, usual in _RESPELLINGS if ":" in text or not text.isascii() else ():
        text = pattern.sub(usual, text)
    return text.strip()


def clock_seconds(text: str) -> float | None:
    """The seconds in a time of day or an elapsed time such as 26:10:05.5, if `text` is one."""
    match = _CLOCK.fullmatch(text)
    if match is None:
        return None
    days, hour, minute, second, fraction, half = match.groups()
    if fraction and second is None:
        hour, minute, second = str(int(hour) // 60), str(int(hour) % 60), minute
    within = _nanoseconds(hour, minute, second, fraction, half)
    return None if within is None else (int(days or 0) * DAY + within) / SECOND


def evident_order(date: str) -> str | None:
    """`dmy` or `mdy` if the date shows it, `either` if it does not, None if it needs no order."""
    first, second, _ = _date_parts(date)
    if len(first) == 4 or not (first + second).isdecimal():
        return None
    if int(second) > 12:
        return "mdy"
    # No country puts the month first when it writes dates with points.
    return "dmy" if int(first) > 12 or "." in date else "either"


def could_start_with_year(date: str) -> bool:
    """As 24.01.31 could, which is also a day in 2031."""
    if not all(len(part) == 2 and part.isdecimal() for part in _date_parts(date)):
        return False
    try:
        midnight(date, "ymd")
    except ValueError:
        return False
    return True


@lru_cache(maxsize=256)
def midnight(date: str, order: str | None) -> int:
    """Nanoseconds from 1970 to the start of `date`. Raises ValueError if there is no such day."""
    first, second, third = _date_parts(date)
    if first.isdecimal() and (len(first) == 4 or (order == "ymd" and len(third) <= 2)):
        year, month, day = first, second, third
    elif first.isalpha() or (second.isdecimal() and order == "mdy"):
        month, day, year = first, second, third
    elif second.isalpha() or order == "dmy":
        day, month, year = first, second, third
    else:
        raise ValueError("is not spelled like the dates before it")
    century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
    try:
        found = datetime.date(
            century + int(year), _MONTH_NUMBERS.get(month) or int(month), int(day)
        )
    except ValueError:
        raise ValueError("is not a day of the calendar") from None
    return (found.toordinal() - _EPOCH) * DAY


@lru_cache(maxsize=256)
def _date_parts(date: str) -> tuple[str, ...]:
    """Its three parts; none if a word in it is not a month."""
    if date.isdecimal():
        return date[:4], date[4:6], date[6:]
    parts = tuple(_PARTS.findall(date.lower()))
    return parts if all(part.isdecimal() or part in _MONTH_NUMBERS for part in parts) else ()


def _nanoseconds(
    hour: str, minute: str | None, second: str | None, fraction: str | None, half: str | None
) -> int | None:
    hours, minutes, seconds = int(hour), int(minute or 0), int(second or 0)
    if minutes > 59 or seconds > 60 or (half and hours > 12):
        return None
    if half:
        hours = hours % 12 + (12 if half[0] in "pP" else 0)
    whole = (hours * 3600 + minutes * 60 + seconds) * SECOND
    return whole + int(fraction[:9].ljust(9, "0")) if fraction else whole


@lru_cache(maxsize=64)
def _offset(zone: str | None) -> int:
    signed = (zone or "").upper().lstrip("ZUTCGM").replace(":", "")
    if not signed:
        return 0
    hours, minutes = (signed[1:-2], signed[-2:]) if len(signed) > 3 else (signed[1:], "0")
    return (int(hours) * 3600 + int(minutes) * 60) * (-SECOND if signed[0] == "-" else SECOND)
