"""How a table spells its times and its decimals."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain, pairwise, zip_longest

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.roles.assign import Rows
from ordstream.connectors.text.lookahead import Lookahead
from ordstream.connectors.text.table import Place, Table
from ordstream.connectors.values.cells import (
    Cell,
    Kind,
    decimal_marks,
    is_missing,
    kind_of,
    shown,
)
from ordstream.connectors.values.date_order import doubtful_day
from ordstream.connectors.values.times import (
    TimeFormat,
    detect_time_format,
    joined_time,
    may_count_days,
)

_WHOLE_WITH_POINTS = re.compile(r"-?(?:0|[1-9]\d{0,2}(?:\.\d{3})*)")
_HUNDREDS = re.compile(r"-?\d{3}")


def cell_at(cells: Sequence[Cell], index: int) -> Cell:
    return cells[index] if index < len(cells) else ""


def time_cell(cells: Sequence[Cell], time: Sequence[int]) -> Cell:
    if len(time) == 1:
        return cell_at(cells, time[0])
    return joined_time([cell_at(cells, index) for index in time])


def find_decimal_mark(table: Table, place: Place, ahead: Lookahead) -> str | None:
    marks = decimal_marks(chain.from_iterable(table.head))
    if marks == {"either"}:
        later = (decimal_marks(row) - {"either"} for row in ahead.search())
        marks = next(filter(None, later), marks)
    if marks == {"either"}:
        example = next(c for row in table.head for c in row if decimal_marks([c]))
        raise ConnectorError(
            f"{place.name}: the comma in {shown(example)} could mark decimals or thousands. "
            "Give --decimal comma or --decimal point."
        )
    sampled = [*(ahead.opening or table.head), *ahead.scattered]
    if not marks and table.separator not in (",", None) and (cell := _grouped_by_points(sampled)):
        raise ConnectorError(
            f"{place.name}: the point in {shown(cell)} could mark decimals or thousands. "
            "Give --decimal point, or --decimal comma if it is thousands."
        )
    marks.discard("either")
    return marks.pop() if len(marks) == 1 else None


def _grouped_by_points(rows: Rows) -> Cell | None:
    """1.285 where all other numbers are like it or like 998, and there are some of those."""
    for column in zip_longest(*rows, fillvalue=""):
        texts = [text for cell in column if isinstance(cell, str) and (text := cell.strip())]
        if all(map(_WHOLE_WITH_POINTS.fullmatch, texts)):
            pointed = [text for text in texts if "." in text]
            hundreds = sum(1 for text in texts if _HUNDREDS.fullmatch(text))
            # Among true decimals, only one in a thousand is whole.
            if pointed and hundreds > 2 + len(pointed) / 50:
                return pointed[0]
    return None


def find_time_format(
    table: Table,
    time: Sequence[int],
    place: Place,
    date_order: str | None,
    decimal: str | None,
    ahead: Lookahead,
) -> TimeFormat:
    first = [time_cell(row, time) for row in table.head]

    def values() -> Iterator[Cell]:
        yield from first
        if Kind.TIME in map(kind_of, first):
            yield from (time_cell(row, time) for row in ahead.search())

    label = table.names[time[0]]
    name = " ".join([label, *table.units[time[0] : time[0] + 1]]) if len(time) < 3 else ""
    try:
        form = detect_time_format(values(), name, date_order, decimal)
    except ValueError as error:
        example = next((cell for cell in first if not is_missing(cell)), "")
        raise ConnectorError(
            f"{place.row(table.first_row)}, column {label or time[0] + 1}: "
            f"{shown(example)} {error}, or --time-column none to do without times."
        ) from None
    if form.kind == "number" and may_count_days(_parsed(first, form), name):
        place.warn(
            "the times are read as seconds. If they are a spreadsheet's day numbers, name the "
            "column date, or format it as dates."
        )
    sampled = (time_cell(row, time) for row in chain(table.head, ahead.opening, ahead.scattered))
    if (
        form.order in ("dmy", "mdy")
        and not date_order
        and (day := doubtful_day(sampled, form.order))
    ):
        place.warn(f"{day!r} is read with the year last. If it comes first, give --date-order ymd.")
    return form


def refuse_newest_first(table: Table, time: Sequence[int], form: TimeFormat, place: Place) -> None:
    times = _parsed([time_cell(row, time) for row in table.head], form)
    if len(times) > 3 and all(after < before for before, after in pairwise(times)):
        raise ConnectorError(
            f"{place.name}: the times run backwards from {place.row_word} {table.first_row}. "
            "Sort the rows oldest first, or give --time-column none to take them as they stand."
        )


def _parsed(cells: Sequence[Cell], form: TimeFormat) -> list[float]:
    with suppress(ValueError):
        return [form.parse(cell) for cell in cells if not is_missing(cell)]
    return []  # Reading reports the cell, after the rows before it.
