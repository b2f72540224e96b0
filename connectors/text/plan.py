"""How to read the rows of a table: which columns, in which format."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

from ordstream.connectors.channels import choose_channels, listed
from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.options import ConnectorOptions
from ordstream.connectors.payloads import Layout
from ordstream.connectors.roles import names
from ordstream.connectors.roles.assign import Evidence, assign_roles
from ordstream.connectors.roles.codes import missing_values
from ordstream.connectors.roles.decision import Role, Roles, Shape
from ordstream.connectors.text.lookahead import Lookahead, samples_among
from ordstream.connectors.text.table import Place, Table
from ordstream.connectors.text.tags import Tagging
from ordstream.connectors.text.time_plan import (
    cell_at,
    find_decimal_mark,
    find_time_format,
    refuse_newest_first,
    time_cell,
)
from ordstream.connectors.values.cells import Cell, cell_text, is_empty, is_missing
from ordstream.connectors.values.times import TimeFormat

_IN_USE = (Role.SIGNAL, Role.TIME, Role.SENSOR, Role.VALUE)


@dataclass(frozen=True)
class Plan:
    table: Table
    place: Place
    roles: Roles
    layout: Layout
    signals: Sequence[int]
    chosen: Sequence[int]
    """In long format, the column of values."""
    time: Sequence[int]
    time_format: TimeFormat | None
    decimal: str | None
    tagging: Tagging
    missing_words: frozenset[str]
    parts: Sequence["Plan"] = ()
    """With a time column for each channel: a plan for each time column and its signals."""

    @cached_property
    def names(self) -> Sequence[str]:
        return self.roles.names

    @cached_property
    def skipped(self) -> Mapping[str, str]:
        return {
            column.name: str(column.role)
            for column, label in zip(self.roles.columns, self.table.names, strict=True)
            if column.role not in _IN_USE and (label or column.role is not Role.EMPTY)
        }

    @cached_property
    def events(self) -> Sequence[int]:
        """Columns of text that most rows leave empty."""
        return [
            index
            for index, column in enumerate(self.roles.columns)
            if (column.role in (Role.TEXT, Role.EMPTY) or index == self.roles.labels)
            and any(map(is_empty, self._first_cells(index)))
            and not names.names_time(column.name)
        ]

    @cached_property
    def unproven(self) -> frozenset[int]:
        """Signals that are empty in the first rows, and could yet turn out to be text."""
        return frozenset(i for i in self.roles.numbered if self._starts_empty(i))

    @cached_property
    def keeps_empty_rows(self) -> bool:
        """As `ordstream send` writes a recording that has no times: under an empty time."""
        untimed = not self.time and names.names_time(self.table.names[0]) and self._starts_empty(0)
        return (self.table.explicit_rows or untimed) and not self.roles.stream

    @property
    def has_clock_times(self) -> bool:
        return self.time_format is not None and self.time_format.kind == "clock"

    def time_cell(self, cells: Sequence[Cell]) -> Cell:
        return time_cell(cells, self.time)

    def _first_cells(self, index: int) -> list[Cell]:
        return [cell_at(row, index) for row in self.table.head]

    def _starts_empty(self, index: int) -> bool:
        return all(map(is_missing, self._first_cells(index)))


def decide_roles(
    table: Table, place: Place, options: ConnectorOptions, decimal: str | None, ahead: Lookahead
) -> Roles:
    evidence = Evidence(
        samples_among(ahead.opening[len(table.head) :], table),
        samples_among(ahead.scattered, table),
        table.units,
        decimal,
        table.opaque_columns,
        options.channels,
    )
    head = samples_among(table.head, table) or table.head
    return assign_roles(table.names, head, options.text, place.name, evidence)


def make_plan(table: Table, place: Place, options: ConnectorOptions, ahead: Lookahead) -> Plan:
    decimal = options.text.decimal or find_decimal_mark(table, place, ahead)
    roles = decide_roles(table, place, options, decimal, ahead)
    for warning in roles.warnings:
        place.warn(warning)
    formats = partial(find_time_format, place=place, date_order=options.text.date_order)
    form = formats(table, roles.time, decimal=decimal, ahead=ahead) if roles.time else None
    if form and roles.value is None:
        refuse_newest_first(table, roles.time, form, place)
    chosen = _choose(options.channels, roles, place) if roles.value is None else [roles.value]
    labels = roles.names
    channels, offered = (tuple(labels[i] for i in some) for some in (chosen, roles.numbered))
    rate = table.rate or (None if form else table.interval_rate)
    plan = Plan(
        table,
        place,
        roles,
        Layout(channels, offered or channels, rate, bool(form and form.utc)),
        signals=sorted({*roles.numbered, *chosen}),
        chosen=chosen,
        time=roles.time,
        time_format=form,
        decimal=decimal,
        tagging=Tagging(roles, {i: _first_text(table, i) for i in roles.sole_ids}, place),
        missing_words=missing_values(options.text)[1],
    )
    if roles.shape is not Shape.OWN_TIMES:
        return plan
    parts = []
    clocks = {index: roles.own_times.get(index, roles.time[0]) for index in chosen}
    for clock in dict.fromkeys(clocks.values()):
        own = [index for index in chosen if clocks[index] == clock]
        form = formats(table, [clock], decimal=decimal, ahead=ahead)
        parts.append(replace(plan, signals=sorted(own), chosen=own, time=[clock], time_format=form))
    if len({(p.time_format.dated, p.time_format.utc) for p in (plan, *parts) if p.time_format}) > 1:
        raise ConnectorError(
            f"{place.name}: the time columns {listed([labels[i] for i in set(clocks.values())])} "
            "are written in different ways, so they cannot be compared. Write them alike, or give "
            "one as --time-column to pair the channels by row."
        )
    return replace(plan, parts=parts)


def continued_plan(earlier: Plan, table: Table) -> Plan:
    """The plan for the file that follows after rotation, which must have the same columns."""
    if list(table.names) != list(earlier.table.names):
        raise ConnectorError(
            f"{earlier.place.name} was replaced by a file with other columns: "
            f"{listed(table.names)} after {listed(earlier.names)}. Start a new run for it."
        )
    table = replace(table, head=earlier.table.head)
    return replace(earlier, table=table, parts=[replace(p, table=table) for p in earlier.parts])


def _choose(wanted: Sequence[str], roles: Roles, place: Place) -> list[int]:
    indices = {column.name: index for index, column in enumerate(roles.columns)}
    others = {name: role for name, role, _ in roles.columns if role not in _IN_USE}
    if not roles.signals and not (wanted and others):
        has = listed([f"{name} ({role})" for name, role in others.items()])
        raise ConnectorError(
            f"{place.name} has no column of numbers to analyse"
            + (f"; it has {has}" if has else "")
            + ". Save the signals as plain numbers, or give --time-column none if the time is one."
        )
    if not wanted:
        return list(roles.signals)
    labels, tags = roles.names, {*roles.stream, roles.labels}
    readable = [n for n, role in others.items() if role != Role.OPAQUE and indices[n] not in tags]
    chosen = choose_channels(wanted, [labels[index] for index in roles.numbered], readable)
    return [indices[name] for name in chosen]


def _first_text(table: Table, index: int) -> str:
    cells = (cell_at(row, index) for row in table.head)
    return next((cell_text(cell) for cell in cells if not is_missing(cell)), "")
