"""How to read the rows of a table: which columns, in which format."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain, pairwise
from typing import TypeAlias

from ordstream.connectors.channels import choose_channels, listed
from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.options import ConnectorOptions
from ordstream.connectors.payloads import Layout
from ordstream.connectors.text import columns as roles
from ordstream.connectors.text import names
from ordstream.connectors.text.columns import Column
from ordstream.connectors.text.long_columns import find_long_columns
from ordstream.connectors.text.options import TextOptions
from ordstream.connectors.text.table import Place, Table
from ordstream.connectors.values.cells import Cell, decimal_marks, is_empty, is_missing, shown
from ordstream.connectors.values.times import TimeFormat, detect_time_format, may_count_days

LaterRows: TypeAlias = Callable[[], Iterable[Sequence[Cell]]]
"""Rows from all over a finite input. They can only settle what would otherwise be refused."""


@dataclass(frozen=True)
class Plan:
    table: Table
    place: Place
    names: Sequence[str]
    """A distinct name for every column."""
    layout: Layout
    skipped: Mapping[str, str]
    signals: Sequence[int]
    chosen: Sequence[int]
    time: Sequence[int]
    """No column, one, or a date and a time of day."""
    time_format: TimeFormat | None
    decimal: str | None
    sensor: Sequence[int]
    """In long format, the columns that tell sensors apart; `chosen` is then the value."""
    events: Sequence[int]
    """Columns of text that most rows leave empty."""
    unproven: frozenset[int]
    """Signals that are empty in the first rows, and could yet turn out to be text."""
    keeps_empty_rows: bool

    def time_cell(self, cells: Sequence[Cell]) -> Cell:
        return _time_cell(cells, self.time)


def make_plan(
    table: Table, place: Place, options: ConnectorOptions, later: LaterRows = tuple
) -> Plan:
    decimal = options.text.decimal or _decimal_mark(table, place, later)
    headed = any(table.names)
    columns = [
        Column(index, name, [_cell(row, index) for row in table.head], decimal, headed)
        for index, name in enumerate(table.names)
    ]
    time = _time_columns(columns, options.text.time_column, place)
    time_format = _time_format(table, time, place, options.text, decimal, later)
    sensor, value = find_long_columns(columns, time, options.text, place)
    reasons = {} if value else _reasons_to_skip(table, columns, time, place)
    signals = value or [c.index for c in columns if c not in time and c.index not in reasons]
    labels = roles.distinct_labels(table.names, signals)
    offered = tuple(labels[index] for index in signals)
    skipped = {labels[i]: why for i, why in reasons.items() if table.names[i] or why != roles.EMPTY}
    channels = _choose(() if value else options.channels, offered, skipped, place)
    if time_format and not value:
        _refuse_newest_first(table, time, time_format, place)
    indices = {label: index for index, label in enumerate(labels)}
    chosen = [indices[name] for name in channels]
    return Plan(
        table,
        place,
        labels,
        Layout(channels, offered, table.rate, bool(time_format and time_format.utc)),
        skipped,
        signals=sorted({*signals, *chosen}),
        chosen=chosen,
        time=[column.index for column in time],
        time_format=time_format,
        decimal=decimal,
        sensor=sensor,
        events=[
            index for index, reason in reasons.items() if _marks_events(columns[index], reason)
        ],
        unproven=frozenset(index for index in signals if not columns[index].filled),
        keeps_empty_rows=table.explicit_rows or (not time and roles.has_empty_time(columns)),
    )


def continued_plan(earlier: Plan, table: Table) -> Plan:
    """The plan for the file that follows after rotation, which must have the same columns."""
    if list(table.names) != list(earlier.table.names):
        raise ConnectorError(
            f"{earlier.place.name} was replaced by a file with other columns: "
            f"{listed(table.names)} after {listed(earlier.names)}. Start a new run for it."
        )
    return replace(earlier, table=table)


def _reasons_to_skip(
    table: Table, columns: Sequence[Column], time: Sequence[Column], place: Place
) -> dict[int, str]:
    reasons = {}
    for column in columns:
        if column.index in table.opaque_columns:
            reasons[column.index] = roles.OPAQUE
        elif column not in time and (
            why := roles.reason_to_skip(column, columns, bool(time), place)
        ):
            reasons[column.index] = why
    return reasons


def _marks_events(column: Column, reason: str) -> bool:
    sparse = any(map(is_empty, column.cells)) and not names.names_time(column.name)
    return sparse and reason in (roles.TEXT, roles.EMPTY)


def joined_time(parts: Sequence[Cell]) -> Cell:
    """The time in one cell, or in a date and a time of day."""
    if len(parts) == 1:
        return parts[0]
    day, clock = (str(part).strip() for part in parts)
    # A sheet gives its dates a time of midnight.
    return (
        "" if is_missing(day) or is_missing(clock) else f"{day.removesuffix(' 00:00:00')} {clock}"
    )


def _choose(
    wanted: Sequence[str], offered: Sequence[str], skipped: Mapping[str, str], place: Place
) -> tuple[str, ...]:
    if not offered and not (wanted and skipped):
        others = listed([f"{name} ({reason})" for name, reason in skipped.items()])
        raise ConnectorError(
            f"{place.name} has no column of numbers to analyse"
            + (f"; it has {others}" if others else "")
            + ". Save the signals as plain numbers, or give --time-column none if the time is one."
        )
    return choose_channels(
        wanted, offered, [n for n, why in skipped.items() if why != roles.OPAQUE]
    )


def _decimal_mark(table: Table, place: Place, later: LaterRows) -> str | None:
    marks = decimal_marks(chain.from_iterable(table.head))
    if marks == {"either"}:
        marks = next(filter(None, (decimal_marks(row) - {"either"} for row in later())), marks)
    if marks == {"either"}:
        example = next(c for row in table.head for c in row if decimal_marks([c]))
        raise ConnectorError(
            f"{place.name}: the comma in {shown(example)} could mark decimals or thousands. "
            "Give --decimal comma or --decimal point."
        )
    marks.discard("either")
    return marks.pop() if len(marks) == 1 else None


def _time_columns(columns: Sequence[Column], wanted: str | None, place: Place) -> Sequence[Column]:
    if wanted is None:
        return roles.find_time(columns, place)
    if wanted.lower() == "none":
        return ()
    return roles.named_columns(columns, wanted, "--time-column")[:2]


def _time_format(
    table: Table,
    time: Sequence[Column],
    place: Place,
    options: TextOptions,
    decimal: str | None,
    later: LaterRows,
) -> TimeFormat | None:
    if not time:
        return None
    indices = [column.index for column in time]

    def values() -> Iterator[Cell]:
        yield from (_time_cell(row, indices) for row in table.head)
        yield from (_time_cell(row, indices) for row in later() if time[0].holds_times)

    name = " ".join([time[0].name, *table.units[indices[0] : indices[0] + 1]])
    try:
        form = detect_time_format(values(), name, options.date_order, decimal)
    except ValueError as error:
        first = next((cell for cell in values() if not is_missing(cell)), "")
        raise ConnectorError(
            f"{place.row(table.first_row)}, column {time[0].name or indices[0] + 1}: "
            f"{shown(first)} {error}, or --time-column none to do without times."
        ) from None
    if form.kind == "number" and may_count_days(time[0].numbers, name):
        place.warn(
            "the times are read as seconds. If they are a spreadsheet's day numbers, name the "
            "column date, or format it as dates."
        )
    return form


def _refuse_newest_first(
    table: Table, time: Sequence[Column], form: TimeFormat, place: Place
) -> None:
    try:
        times = [form.parse(_time_cell(row, [c.index for c in time])) for row in table.head]
    except ValueError:
        return  # Reading reports the cell, after the rows before it.
    if len(times) > 3 and all(after < before for before, after in pairwise(times)):
        raise ConnectorError(
            f"{place.name}: the times run backwards from {place.row_word} {table.first_row}. "
            "Sort the rows oldest first, or give --time-column none to take them as they stand."
        )


def _cell(cells: Sequence[Cell], index: int) -> Cell:
    return cells[index] if index < len(cells) else ""


def _time_cell(cells: Sequence[Cell], time: Sequence[int]) -> Cell:
    if len(time) == 1:
        return _cell(cells, time[0])
    return joined_time([_cell(cells, index) for index in time])
