"""Recognising a table in which channels have time columns of their own."""

import re
from collections.abc import Sequence
from contextlib import suppress

from ordstream.connectors.roles import names
from ordstream.connectors.roles.column import Column
from ordstream.connectors.roles.deciding import Deciding, spelled
from ordstream.connectors.roles.decision import Role
from ordstream.connectors.values.times import words_of


def find_own_times(table: Deciding, time: Sequence[Column]) -> dict[Column, Column]:
    """Each signal's time column, where several differ and each goes with signals of its own."""
    if not time or table.options.time_column:
        return {}
    clocks = [c for c in table.columns if c in time or (c in table.free and _may_be_own_time(c))]
    if len(clocks) < 2:
        return {}
    signals = [column for column in table.free if column.numeric and column not in clocks]
    owners = _by_name(signals, clocks) or _by_place(signals, clocks)
    if len(time) > 1 or set(owners.values()) != set(clocks):
        _doubt_pairing(table, time, clocks, signals)
        return {}
    table.warnings.clear()  # So far they could only doubt that the first of these is a time.
    if all(clock.sampled.texts == clocks[0].sampled.texts for clock in clocks):
        table.give(set(clocks) - set(time), Role.OTHER_TIME, "it repeats the time")
        return {}
    table.give(clocks, Role.TIME, "the time of the signals that go with it")
    table.notes.append("the channels have time columns of their own, and are paired by time.")
    return owners


def _doubt_pairing(
    table: Deciding, time: Sequence[Column], clocks: Sequence[Column], signals: Sequence[Column]
) -> None:
    """Another time of the same kind, between signals, may belong to those that follow it."""
    for clock in (clock for clock in clocks if clock not in time):
        alike = [column for column in time if _spelling(column) == _spelling(clock)]
        between = signals and signals[0].index < clock.index < signals[-1].index
        if between and alike and alike[0].sampled.texts != clock.sampled.texts:
            option = ",".join(map(spelled, time))
            table.warnings.append(
                f"{clock.called} (number {clock.index + 1}) holds other times, yet the signals are "
                "paired by row. If those after it go by these times, name each time after its "
                f"signal, as in 'Level Time'; if not, give --time-column {option}."
            )
            return


def _spelling(column: Column) -> tuple[bool, ...]:
    return column.holds_times, column.holds_clock, column.holds_epochs


def _may_be_own_time(column: Column) -> bool:
    name = names.last_part(column.name)
    if column.holds_times or (
        (names.names_time(name) or names.abbreviates_time(name)) and column.rises
    ):
        return True
    return names.hints_time(column.name, column.unit) and column.opening.ticks


def _by_name(signals: Sequence[Column], clocks: Sequence[Column]) -> dict[Column, Column]:
    """`Level` and `Level Value` go with `Level Time`."""
    stems = {clock: set(stem) for clock in clocks if (stem := names.without_time(clock.name))}
    owners = {}
    for signal in signals:
        fitting = [clock for clock, stem in stems.items() if stem <= set(words_of(signal.name))]
        if len(stems) < len(clocks) or not fitting:
            return {}
        owners[signal] = max(fitting, key=lambda clock: len(stems[clock]))
    return owners if len(set(owners.values())) == len(clocks) else {}


def _by_place(signals: Sequence[Column], clocks: Sequence[Column]) -> dict[Column, Column]:
    """Each goes with the time before it, if the times are named alike: t1, t2, or Time, Time."""
    alike = len({re.sub(r"[\W\d_]", "", clock.name) for clock in clocks}) == 1
    with suppress(IndexError):
        owners = {s: [clock for clock in clocks if clock.index < s.index][-1] for s in signals}
        spellings = set(map(_spelling, clocks))
        if len(spellings) == 1 and (alike or all(names.without_time(c.name) for c in clocks)):
            return owners
    return {}
