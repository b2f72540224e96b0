"""What each column is: the time, a counter, text or a signal.

A name alone never makes a counter, and values alone make a counter or a time only in a first
column without a name. Wherever the values had to decide, there is a warning.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from ordstream.connectors.channels import distinct_names, find_channel, listed
from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.text import names
from ordstream.connectors.text.table import Place
from ordstream.connectors.values import dates
from ordstream.connectors.values.cells import FLAGS, Cell, Kind, is_missing, kind_of, parse_number

FLAG = "true or false"
TEXT = "text"
COUNTER = "counter"
EMPTY = "empty"
OPAQUE = "nested or binary"

_QUANTITY = re.compile(r"\s*[$€£(]?[-+]?\d[\d.,]*\s*(?:[)-]|[%°µa-zA-Z/²³]{1,6})?\s*")
_EPOCHS = [(1e9 * scale, 2.2e9 * scale) for scale in (1, 1e3, 1e6, 1e9)]
_ENOUGH_STEPS = 4


@dataclass(frozen=True, eq=False)
class Column:
    """A column, as far as the first rows show it."""

    index: int
    name: str
    cells: Sequence[Cell]
    decimal: str | None
    headed: bool
    """Some column of the table has a name."""

    @cached_property
    def filled(self) -> list[Cell]:
        return [cell for cell in self.cells if not is_missing(cell)]

    @cached_property
    def kinds(self) -> list[Kind]:
        return [kind_of(cell) for cell in self.filled]

    @cached_property
    def numbers(self) -> list[float]:
        """Empty if any cell is something else."""
        try:
            return [parse_number(cell, self.decimal) for cell in self.filled]
        except ValueError:
            return []

    @cached_property
    def steps(self) -> list[float]:
        return [after - before for before, after in pairwise(self.numbers)]

    @property
    def holds_times(self) -> bool:
        return self.kinds.count(Kind.TIME) > self.kinds.count(Kind.NUMBER) and (
            2 * self.kinds.count(Kind.TIME) >= len(self.kinds)
        )

    @property
    def holds_days(self) -> bool:
        """Dates without a time of day."""
        moments = [dates.split_moment(str(cell).strip()) for cell in self.filled]
        return (
            self.holds_times
            and not any(m and (m.nanoseconds or m.zoned) for m in moments)
            and any(moments)
        )

    @property
    def holds_clock(self) -> bool:
        return any(dates.clock_seconds(str(cell).strip()) is not None for cell in self.filled)

    @property
    def rises(self) -> bool:
        return bool(self.numbers) and all(step >= 0 for step in self.steps)

    @property
    def rises_evenly(self) -> bool:
        """Allowing for times that were rounded when they were written."""
        steps = self.steps
        return len(steps) >= _ENOUGH_STEPS and 0 < max(steps) <= 1.35 * min(steps)

    @property
    def counts(self) -> bool:
        """Whole numbers that go up by one, apart from a wrap or a lost row."""
        slips = sum(step != 1 for step in self.steps)
        return self._whole and bool(self.steps) and 4 * slips <= len(self.steps)

    @property
    def counts_loosely(self) -> bool:
        """Whole numbers that mostly go up, as the index of a filtered table does."""
        return self._whole and 4 * sum(step <= 0 for step in self.steps) <= len(self.steps)

    @property
    def _whole(self) -> bool:
        return bool(self.numbers) and all(number.is_integer() for number in self.numbers)


def distinct_labels(labels: Sequence[str], signals: Sequence[int] = ()) -> tuple[str, ...]:
    """Unnamed signals are ch1, ch2 and so on; other unnamed columns go by their place."""
    numbers = {index: number for number, index in enumerate(signals, 1)}
    return distinct_names(
        label or (f"ch{numbers[index]}" if index in numbers else f"column{index + 1}")
        for index, label in enumerate(labels)
    )


def named_columns(columns: Sequence[Column], wanted: str, option: str) -> list[Column]:
    """The columns that an option names or numbers, with commas between them."""
    labels = distinct_labels([column.name for column in columns])
    parts = [wanted] if wanted in labels else wanted.split(",")
    try:
        return [columns[labels.index(find_channel(part, labels))] for part in parts]
    except ConnectorError:
        raise ConnectorError(
            f"{option} {wanted!r} matches no column. Give one of {listed(labels)}, or its number."
        ) from None


def find_time(columns: Sequence[Column], place: Place) -> tuple[Column, ...]:
    """The time column, or a column of dates and one of times of day, or nothing."""
    certain = [c for c in columns if c.holds_times or (names.names_time(c.name) and _numeric(c))]
    days = next((column for column in certain if column.holds_days), None)
    clock = next((column for column in certain if column.holds_clock), None)
    if days and clock:
        return days, clock
    if certain:
        return (max(certain, key=_merit_as_time),)
    if has_empty_time(columns):
        return ()
    for column in columns:
        if _may_be_time(column, columns):
            if not (names.abbreviates_time(column.name) and column.rises and all(column.steps)):
                place.warn(
                    f"{_called(column)} is taken for the time. If it is a signal, give "
                    "--time-column none."
                )
            return (column,)
    return ()


def has_empty_time(columns: Sequence[Column]) -> bool:
    """As `ordstream send` writes a recording that has no times."""
    return names.names_time(columns[0].name) and not columns[0].filled


def reason_to_skip(
    column: Column, columns: Sequence[Column], timed: bool, place: Place
) -> str | None:
    """Why a column other than the time is no signal, or None if it is one."""
    if not column.filled:
        unused = not column.name or names.names_remark(column.name) or names.names_time(column.name)
        return EMPTY if unused and not _is_gap(column, columns) else None
    if column.holds_times or (timed and names.names_time(column.name) and column.rises):
        return "another time"
    if Kind.NUMBER not in column.kinds or (
        Kind.TEXT in column.kinds and names.names_remark(column.name)
    ):
        return _kind_of_text(column, place)
    return COUNTER if _is_counter(column, columns, place) else None


def _is_gap(column: Column, columns: Sequence[Column]) -> bool:
    """In a table without names, a column with values after it is a signal that starts late."""
    return not column.headed and any(other.filled for other in columns[column.index :])


def _kind_of_text(column: Column, place: Place) -> str:
    cells = [str(cell).strip().lower() for cell in column.filled]
    if all(cell in FLAGS for cell in cells):
        return FLAG
    if all(_QUANTITY.fullmatch(cell) for cell in cells):
        place.warn(
            f"{_called(column)} is skipped as text, because of cells like {cells[0][:40]!r}. "
            "If it is a signal, save it as plain numbers."
        )
    return TEXT


def _is_counter(column: Column, columns: Sequence[Column], place: Place) -> bool:
    if names.names_counter(column.name):
        return column.counts_loosely or column.name.startswith(("__index", "Unnamed"))
    if column.name:
        return names.hints_counter(column.name) and column.counts
    if column.index == 0 and column.headed:
        return all(number.is_integer() for number in column.numbers) and bool(column.numbers)
    if _leads(column, columns) and column.counts and column.rises_evenly:
        place.warn(
            f"{_called(column)} counts rows and is skipped. If it is a signal, name it in "
            f"--channels as column{column.index + 1}."
        )
        return True
    return False


def _may_be_time(column: Column, columns: Sequence[Column]) -> bool:
    if not column.rises:
        return False
    epoch = any(low < column.numbers[0] < high for low, high in _EPOCHS)
    if not column.name:
        spaced = column.rises_evenly and not (
            column.counts_loosely if column.headed else column.counts
        )
        return _leads(column, columns) and (epoch or spaced)
    if names.abbreviates_time(column.name):
        return True
    return names.hints_time(column.name) and (epoch or column.rises_evenly)


def _leads(column: Column, columns: Sequence[Column]) -> bool:
    """It is the first column in use, and a pair of signals would be left without it."""
    first = next(other for other in columns if other.filled)
    return column is first and sum(map(_numeric, columns)) > 2


def _merit_as_time(column: Column) -> tuple[bool, bool, bool]:
    named = names.names_time(column.name)
    return named and not column.holds_days, len(set(column.filled)) > 1, named


def _numeric(column: Column) -> bool:
    return Kind.NUMBER in column.kinds


def _called(column: Column) -> str:
    return f"column {column.name!r}" if column.name else f"column {column.index + 1}"
