"""The careful way to read rows: one cell at a time. It defines what any faster way must give."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ordstream.connectors.payloads import Times
from ordstream.connectors.roles import names
from ordstream.connectors.roles.decision import Role
from ordstream.connectors.text.plan import Plan
from ordstream.connectors.text.separators import SPACES
from ordstream.connectors.text.table import HEAD_ROWS, NumberedRow, RowError, is_summary, trimmed
from ordstream.connectors.text.tags import Key, Tags
from ordstream.connectors.values.cells import (
    FLAGS,
    Cell,
    Kind,
    cell_text,
    is_empty,
    kind_of,
    parse_number,
    shown,
)


@dataclass(frozen=True, slots=True)
class Samples:
    """What some rows hold, up to the first fault."""

    values: NDArray[np.float64]
    times: Times | None
    tags: Tags | None = None
    rows: Sequence[int] = ()
    """Their numbers, at least where the plan has times of its own."""
    trailing_empty: int = 0
    """Rows of bare separators after the values: missing samples, unless the table ends here."""
    error: RowError | None = None


class TagReader:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._keys: dict[Key, int] = {}
        self._codes: list[int] = []

    def add(self, number: int, cells: Sequence[Cell], count: int = 1) -> None:
        if not (columns := self._plan.tagging.columns):
            return
        key = tuple([cell_text(cells[index]) for index in columns])
        if key not in self._keys and (fault := self._plan.tagging.fault(key)):
            raise bad_cell(self._plan, number, fault[0], cells[fault[0]], fault[1])
        self._codes += [self._keys.setdefault(key, len(self._keys))] * count

    def tags(self) -> Tags | None:
        return Tags(list(self._keys), np.array(self._codes)) if self._codes else None


def parse_rows(plan: Plan, rows: Iterable[NumberedRow]) -> Samples:
    values: list[list[float]] = []
    times: list[float] = []
    numbers, tags, empty, error = [], TagReader(plan), 0, None
    try:
        for number, fields in rows:
            if (cells := data_cells(plan, number, fields)) is None:
                continue
            if is_empty(cells[plan.signals[0]]) and all(is_empty(cells[i]) for i in plan.signals):
                if _is_no_sample(plan, fields, cells):
                    continue
                if not plan.keeps_empty_rows and all(map(is_empty, cells)):
                    empty += not plan.roles.stream
                    continue
            elif passes_as_summary(plan, number, cells):
                continue
            time = [parse_time(plan, number, cells)] if plan.time else []
            row = _numbers(plan, number, cells)
            tags.add(number, cells, empty + 1)
            values += [[math.nan] * len(row)] * empty + [row]
            times += time
            numbers.append(number)
            empty = 0
    except RowError as fault:
        error = fault
    samples = np.array(values, np.float64, order="F").reshape(-1, len(plan.chosen))
    moments = plan.time_format.array(times) if plan.time_format else None
    return Samples(samples, moments, tags.tags(), numbers, empty, error)


def data_cells(plan: Plan, number: int, cells: Sequence[Cell]) -> Sequence[Cell] | None:
    """One cell for each column, or None if the row repeats a line of the heading."""
    if plan.table.repeats_heading(cells):
        return None
    if len(cells) != plan.table.width:
        _check_width(plan, number, cells)
    absent = len(plan.names) - len(cells)
    cells = [*cells, *[""] * absent] if absent > 0 else cells
    if plan.missing_words:
        cells = list(cells)
        for index in (*plan.chosen, *plan.time):
            cells[index] = "NA" if cell_text(cells[index]) in plan.missing_words else cells[index]
    return cells


def passes_as_summary(plan: Plan, number: int, cells: Sequence[Cell]) -> bool:
    if summary := is_summary(cells):
        plan.place.warn(f"the row {shown(cells[0])} is passed over as a summary.", number)
    return summary


def parse_time(plan: Plan, number: int, cells: Sequence[Cell]) -> float:
    assert plan.time_format is not None
    cell = plan.time_cell(cells)
    try:
        return plan.time_format.parse(cell)
    except ValueError as error:
        remedy = "Correct it, or give --time-column none to do without times."
        raise bad_cell(plan, number, plan.time[0], cell, f"{error}. {remedy}") from None


def bad_cell(plan: Plan, number: int, index: int, cell: Cell, problem: str) -> RowError:
    where = f"{plan.place.row(number)}, column {index + 1} ({plan.names[index]})"
    return RowError(
        number,
        f"{where}: {shown(cell)} {problem}",
    )


def warn_of_late_numbers(plan: Plan, cells: Sequence[Cell]) -> None:
    for name, cell in zip(plan.names, cells, strict=False):
        skipped = plan.skipped.get(name) == Role.TEXT and not names.names_remark(name)
        if skipped and len(cells) == plan.table.width and kind_of(cell) is Kind.NUMBER:
            plan.place.warn(
                f"column {name!r} is skipped because it starts with text, but it holds numbers "
                "further down. If it is a signal, empty the cells of text."
            )


def _numbers(plan: Plan, number: int, cells: Sequence[Cell]) -> list[float]:
    try:
        return [parse_number(cells[index], plan.decimal) for index in plan.chosen]
    except ValueError:
        return [_number(plan, number, index, cells[index]) for index in plan.chosen]


def _number(plan: Plan, number: int, index: int, cell: Cell) -> float:
    try:
        return parse_number(cell, plan.decimal)
    except ValueError as error:
        flag = FLAGS.get(str(cell).strip().lower())
        if flag is not None and (
            index in plan.unproven or plan.skipped.get(plan.names[index]) == Role.FLAG
        ):
            return flag
        if index in plan.unproven and not any(map(str.isdigit, str(cell))):
            plan.place.warn(
                f"column {plan.names[index]!r} was empty at first and holds text, which counts "
                "as missing. If it is no signal, leave it out with --exclude.",
                number,
            )
            return math.nan
        remedy = "Correct the cell, give it as --missing, or leave the column out with --exclude."
        if number < plan.table.first_row + HEAD_ROWS:
            remedy += (
                f" If this {plan.place.row_word} holds the names, give --header-line {number}."
            )
        raise bad_cell(plan, number, index, cell, f"{error}. {remedy}") from None


def _check_width(plan: Plan, number: int, cells: Sequence[Cell]) -> None:
    """Allow a trailing field less, and trailing text more; anything else may have shifted."""
    table = plan.table
    if len(cells) > table.width:
        extra = [cell for cell in cells[len(plan.names) :] if not is_empty(cell)]
        if not extra or kind_of(extra[0]) is Kind.TEXT:
            return
    else:
        lacking = sum(index >= len(cells) for index in plan.signals if index < table.width)
        valued = any(not is_empty(cells[index]) for index in plan.signals if index < len(cells))
        if not lacking or not valued:
            return
        if lacking == 1 and table.separator != SPACES:
            plan.place.warn("a row lacks its last value, which counts as missing.", number)
            return
    raise RowError(
        number,
        f"{plan.place.row(number)} has {len(cells)} fields where the table has {table.width}: "
        f"{shown((table.separator or ' ').join(trimmed(cells)))}. Correct it, or start it with #.",
    )


def _is_no_sample(plan: Plan, fields: Sequence[Cell], cells: Sequence[Cell]) -> bool:
    """Of a row without values: it marks an event, or is empty where a sample would have a time."""
    return (
        len(fields) <= plan.signals[0]
        or any(not is_empty(cells[index]) for index in plan.events)
        or not all(map(is_empty, cells[len(plan.names) :]))
        or (bool(plan.time) and is_empty(plan.time_cell(cells)))
    )
