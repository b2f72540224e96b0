"""Which columns hold the time."""

import re
from collections.abc import Sequence

from ordstream.connectors.roles import names
from ordstream.connectors.roles.column import Column
from ordstream.connectors.roles.deciding import Deciding, spelled
from ordstream.connectors.roles.decision import Role
from ordstream.connectors.values.cells import shown
from ordstream.connectors.values.times import PER_SECOND

_CALENDAR_RANGES = [(0, 2261), (1, 12), (1, 31), (0, 24), (0, 59), (0, 61)]
_LIKE_A_TIME = re.compile(r"\d:\d\d|\d[-/.]\d\d?[-/.]\d")


def find_time(table: Deciding) -> list[Column]:
    """The time column, or those that make up the time together, or nothing."""
    if table.options.time_column:
        return table.give_named("time_column", Role.TIME)
    certain = [c for c in table.free if c.holds_times or (names.names_time(c.name) and c.numeric)]
    days = next((column for column in certain if column.holds_days), None)
    clock = next((column for column in certain if column.holds_clock), None)
    if days and clock:
        return table.give([days, clock], Role.TIME, "a date and a time of day, joined")
    if certain:
        best = max(certain, key=_merit)
        return table.give([best], Role.TIME, "it holds times" if best.holds_times else "its name")
    if has_empty_time(table.columns):
        return []
    if parts := _calendar(table.free):
        return table.give(parts, Role.TIME, "a part of the date")
    return _guess(table)


def has_empty_time(columns: Sequence[Column]) -> bool:
    """As `ordstream send` writes a recording that has no times."""
    return names.names_time(columns[0].name) and not columns[0].filled


def is_another_time(column: Column, time: Sequence[Column]) -> bool:
    if column.holds_times or not time:
        return column.holds_times
    if names.names_time(column.name):
        return column.rises
    if column.name.lower() in PER_SECOND and names.abbreviates_time(column.name):
        return column.whole and column.opening.counts_loosely
    hinted = names.hints_time(column.name, column.unit)
    compact_date = 1.9e11 < column.numbers[0] < 2.1e11 if column.numbers else False
    return (hinted and (column.holds_epochs or compact_date)) or _is_unix_clock(column)


def _calendar(columns: Sequence[Column]) -> list[Column]:
    """Year, month, day and perhaps more, side by side."""
    for start in (place for place, c in enumerate(columns) if names.names_calendar(c.name, 0)):
        parts: list[Column] = []
        for column, (low, high) in zip(columns[start:], _CALENDAR_RANGES, strict=False):
            fits = column.numbers and low <= min(column.numbers) <= max(column.numbers) <= high
            if not (fits and names.names_calendar(column.name, len(parts))):
                break
            parts.append(column)
        if len(parts) >= 3:
            return parts
    return []


def _guess(table: Deciding) -> list[Column]:
    for column in table.free:
        if _is_plainly_time(column):
            return table.give([column], Role.TIME, "its name, and it rises")
        if _may_be_time(column, table):
            table.warnings.append(
                f"{column.called} is taken for the time. If it is a signal, give "
                "--time-column none."
            )
            return table.give([column], Role.TIME, "it rises as a clock does")
    for column in filter(_is_unread_time, table.free):
        table.warnings.append(
            f"{column.called} seems to hold times, but {shown(column.filled[0])} cannot be read as "
            "one, so gaps go unnoticed. Write them as 2024-01-31 12:00:00, or give --time-column "
            f"none or --exclude {spelled(column)}."
        )
    return []


def _is_plainly_time(column: Column) -> bool:
    """A short name or a path's last part, over rising values. `room.t` can be a temperature."""
    name = names.last_part(column.name)
    doubtful = column.name.endswith(".t") and column.steps and not column.holds_epochs
    timed = column.index == 0 and column.unit.lower() in PER_SECOND and column.rises_evenly
    named = timed or names.names_time(name) or names.abbreviates_time(name)
    return named and column.rises and all(column.steps) and not doubtful


def _may_be_time(column: Column, table: Deciding) -> bool:
    if _is_unix_clock(column):
        return sum(other.numeric for other in table.columns) > 2 or bool(column.name)
    if not column.rises:
        return False
    if not column.name:
        counts = column.counts_loosely if table.headed else column.counts()
        return leads(column, table) and (
            column.holds_epochs or (column.rises_evenly and not counts)
        )
    if names.abbreviates_time(column.name):
        return True
    hinted = names.hints_time(column.name, column.unit)
    return hinted and (column.holds_epochs or (column.rises_evenly and column.opening.ticks))


def leads(column: Column, table: Deciding) -> bool:
    """It is the first column in use, and a pair of signals would be left without it."""
    first = next(other for other in table.columns if other.filled)
    return column is first and sum(other.numeric for other in table.columns) > 2


def _is_unix_clock(column: Column) -> bool:
    """Whatever its name, unless that is a quantity's: a meter's total can rise like this."""
    if not column.holds_epochs or names.names_quantity(column.name):
        return False
    opening = column.opening
    moving = 2 * sum(step > 0 for step in opening.steps) > max(len(opening.steps), 8)
    return opening.ticks or (opening.rises and (moving if column.name else opening.varies))


def _is_unread_time(column: Column) -> bool:
    if not column.holds_words or 2 * len(column.filled) < len(column.cells):
        return False
    return all(_LIKE_A_TIME.search(str(cell)) for cell in column.filled) and (
        names.hints_time(column.name) or (column.opening.varies and ":" in str(column.filled[0]))
    )


def _merit(column: Column) -> tuple[bool, bool, bool]:
    named = names.names_time(names.last_part(column.name))
    return named and not column.holds_days, column.varies, named
