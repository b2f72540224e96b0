"""Which of the remaining columns are no signals.

It takes both a name and values that fit it to set a column of numbers aside. The one exception is
a column that does nothing but count, and that brings a warning.
"""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ordstream.connectors.channels import listed
from ordstream.connectors.roles import names
from ordstream.connectors.roles.column import Column
from ordstream.connectors.roles.deciding import Deciding
from ordstream.connectors.roles.decision import Role
from ordstream.connectors.roles.streams import of_first_stream
from ordstream.connectors.roles.time_columns import is_another_time, leads
from ordstream.connectors.values.cells import Kind, shown
from ordstream.connectors.values.times import words_of

_QUANTITY = re.compile(r"\s*[$€£(]?[-+]?\d[\d.,]*\s*(?:[)-]|[%°µa-zA-Z/²³]{1,6})?\s*")
_LONG_COUNT = 100
_FEW_CLASSES = 16
_SET_ASIDE = (Role.COUNTER, Role.LABEL, Role.QUALITY, Role.DETAIL, Role.OTHER_TIME, Role.STREAM)


class Verdict(NamedTuple):
    role: Role
    reason: str
    warning: str = ""


def judge_columns(
    table: Deciding, columns: Sequence[Column], time: Sequence[Column], ids: Sequence[Column]
) -> dict[Column, Verdict]:
    """What each of `columns` is, if the table is wide. Each device counts for itself."""
    worded = frozenset(tuple(words_of(column.name)) for column in table.columns)
    verdicts = {}
    for column, own in zip(columns, of_first_stream(columns, ids), strict=True):
        verdict = _without_numbers(column, table, time)
        if verdict is None and column.whole:
            verdict = _counter(column, own, table) or _code(column, own.opening, worded)
        verdicts[column] = verdict or Verdict(
            Role.SIGNAL, "it holds numbers" if column.filled else "it is empty at first"
        )
    return verdicts


def give_verdicts(
    table: Deciding,
    verdicts: Mapping[Column, Verdict],
    labels: Sequence[str],
    wanted: Sequence[str],
) -> None:
    """To the columns that are still free. Numbers are never set aside without a word."""
    explained = {*table.told, *table.explained}
    for column in table.free:
        role, reason, warning = verdicts[column]
        table.give([column], role, reason)
        if warning and labels[column.index] not in wanted:
            table.warnings.append(warning)
            explained.add(column)
    aside = [
        f"{labels[column.index]} ({role})"
        for column, (role, _) in table.given.items()
        if role in _SET_ASIDE and column.numeric and column not in explained
    ]
    if aside and not wanted:
        table.notes.append(f"not taken for signals: {listed(aside, 8)}.")


def _without_numbers(column: Column, table: Deciding, time: Sequence[Column]) -> Verdict | None:
    name = column.name
    if not column.filled:
        unused = (
            not name
            or names.names_remark(name)
            or names.names_time(name)
            or names.names_device(name)
        )
        # In a table without names, a column with values after it is a signal that starts late.
        late = not table.headed and any(other.filled for other in table.columns[column.index :])
        return Verdict(Role.EMPTY, "it has no values at first") if unused and not late else None
    if is_another_time(column, time):
        return Verdict(Role.OTHER_TIME, "it holds times too")
    if column.whole and names.names_date_part(name) and _date_parts(table) > 1:
        return Verdict(Role.OTHER_TIME, "a part of the date")
    if name.startswith(("__index", "Unnamed")) and names.names_counter(name) and column.numeric:
        return Verdict(Role.COUNTER, "the index of a DataFrame")
    if column.numeric and not (Kind.TEXT in column.kinds and names.names_remark(name)):
        return None
    if column.holds_flags:
        return Verdict(Role.FLAG, "it holds true, false, on or off")
    warning = ""
    if all(_QUANTITY.fullmatch(str(cell)) for cell in column.filled):
        warning = (
            f"{column.called} is skipped as text, because of cells like {shown(column.filled[0])}. "
            "If it is a signal, save it as plain numbers."
        )
    return Verdict(Role.TEXT, "it starts with text", warning)


def _date_parts(table: Deciding) -> int:
    return sum(names.names_date_part(column.name) for column in table.columns)


def _counter(column: Column, own: Column, table: Deciding) -> Verdict | None:
    name, opening = column.name, own.opening
    if names.names_counter(name) or names.names_counter(column.unit):
        stalls = (
            opening.whole
            and opening.varies
            and 8 * sum(s < 0 for s in opening.steps) < sum(step == 1 for step in opening.steps)
        )
        if own.counts_loosely or stalls:
            return Verdict(Role.COUNTER, "its name, and it counts")
    elif name and names.hints_counter(name) and own.counts() and opening.counts():
        return Verdict(Role.COUNTER, "its name, and it counts by one")
    if not name and column.index == 0 and table.headed:
        return Verdict(Role.COUNTER, "whole numbers in a first column that has no name")
    first = not name and leads(column, table) and own.counts() and len(own.steps) > 3
    endless = len(opening.steps) >= _LONG_COUNT and opening.counts(slips=0.05)
    if (first and opening.counts()) or (endless and not names.names_quantity(name)):
        return Verdict(
            Role.COUNTER,
            "it only counts by one",
            f"{column.called} only counts rows and is skipped. If it is a signal, name it in "
            f"--channels{'' if name else f' as column{column.index + 1}'}.",
        )
    return None


def _code(column: Column, opening: Column, worded: frozenset[tuple[str, ...]]) -> Verdict | None:
    """Whole numbers that stand for something."""
    if not column.sampled.whole:
        return None
    if names.names_quality(column.name, worded):
        return Verdict(Role.QUALITY, "its name, and it holds whole numbers")
    held = 8 * sum(step != 0 for step in opening.steps) <= len(opening.steps)
    if names.names_label(column.name) and (held or len(set(opening.numbers)) <= _FEW_CLASSES):
        return Verdict(Role.LABEL, "its name, and it holds whole numbers")
    if names.names_id(column.name) or names.names_device(column.name):
        if held:
            return Verdict(Role.LABEL, "an id that keeps its value")
        if all(step > 0 for step in opening.steps):
            return Verdict(Role.COUNTER, "an id that rises with each row")
    return None
