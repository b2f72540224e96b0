"""Telling from a column of dates which part is the day, the month and the year."""

import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, islice, pairwise

from ordstream.connectors.values import dates
from ordstream.connectors.values.cells import Cell, cell_text
from ordstream.connectors.values.dates import DAY, Moment

_DATES_COMPARED = 40
_MONTHS = 60 * DAY


def find_order(first: Moment, later: Iterable[Cell]) -> str | None:
    """None if the spelling needs none. `later` is read only as far as it takes."""
    moments = chain([first], filter(None, (dates.split_moment(cell_text(c)) for c in later)))
    if dates.could_start_with_year(first.date):
        seen = list(islice(_each_date_once(moments), _DATES_COMPARED))
        if _starts_with_year(seen):
            return "ymd"
        moments = chain(seen, moments)
    for moment in moments:
        if (order := dates.evident_order(moment.date)) != "either" and (order or moment is first):
            return order
    raise ValueError("could have the day or the month first. Give --date-order dmy or mdy")


def doubtful_day(cells: Iterable[Cell], order: str) -> str | None:
    """The only date among `cells`, if it would be the more recent with its year first."""
    days = set()
    for moment in filter(None, (dates.split_moment(cell_text(cell)) for cell in cells)):
        days.add(moment.date)
        if len(days) > 1 or not dates.could_start_with_year(moment.date):
            return None
    with suppress(KeyError, ValueError):
        day, tomorrow = days.pop(), time.time_ns() + DAY
        year_first, year_last = dates.midnight(day, "ymd"), dates.midnight(day, order)
        return day if year_first < tomorrow and not year_first <= year_last < tomorrow else None
    return None


def _each_date_once(moments: Iterator[Moment]) -> Iterator[Moment]:
    """The first moment of each date, and its first that is not midnight."""
    seen = set()
    for moment in moments:
        if (key := (moment.date, bool(moment.nanoseconds))) not in seen:
            seen.add(key)
            yield moment


def _starts_with_year(moments: list[Moment]) -> bool:
    """Then the dates lie days apart, where in any other order they would lie years apart."""
    days = list(dict.fromkeys(moment.date for moment in moments))
    steps = {order: _shortest_step(days, order) for order in ("ymd", "dmy", "mdy")}
    year_first, others = steps.pop("ymd"), [step for step in steps.values() if step]
    if not year_first or year_first > _MONTHS or any(step < 365 * DAY for step in others):
        return False
    yearly = len({day[:5] for day in days}) == 1 and not any(m.nanoseconds for m in moments)
    if yearly and others:
        raise ValueError("could have the year first or last. Give --date-order ymd, dmy or mdy")
    return True


def _shortest_step(days: list[str], order: str) -> int | None:
    """None if they are not all days in this order, or are only one."""
    try:
        midnights = [dates.midnight(day, order) for day in days]
    except ValueError:
        return None
    return min((abs(after - before) for before, after in pairwise(midnights)), default=None)
