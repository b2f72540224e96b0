"""Choosing the row that names the columns, among the rows above the data."""

import re
from collections.abc import Sequence

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.roles import names
from ordstream.connectors.text import preamble
from ordstream.connectors.text.body import Shape, has_time_name, is_setting, is_units
from ordstream.connectors.text.table import Place, Row, trimmed
from ordstream.connectors.values.cells import VALUES, Kind, kind_of

_NEAREST_ROWS = 6
_GUARDED_FORMULA = re.compile(r"^'(?=[\t\r]|\s*[-=+@])")
_WORD_WITH_UNIT = re.compile(r"\S+(?: [(\[][^)\]]*[)\]])?")


def choose_header(above: Sequence[Row], shape: Shape, place: Place) -> Row | None:
    """Of the rows that fit, the one with the most distinct names that are not units."""
    nearest: list[Row] = []
    for row in reversed(above):
        if is_setting(row, shape) and all(is_units(other, shape) for other in nearest):
            continue
        valued = shape.count(row, *VALUES) and not has_time_name(row)
        if (nearest and valued) or len(nearest) == _NEAREST_ROWS:
            break
        nearest.append(row)
    fitting = [row for row in nearest if _fits(row, shape)]
    if not fitting:
        return None
    header = max(fitting, key=lambda row: _merit(row, shape))
    if numbered := _numbers_over_units(above, header, shape):
        return numbered
    for row in nearest:
        rival = row in fitting and _merit(row, shape) == _merit(header, shape)
        if row is not header and (
            rival or (row.number > header.number and not _is_units(row, shape))
        ):
            place.warn(
                f"passed over; the names are taken from {place.row_word} {header.number}. "
                "If that is wrong, give --header-line.",
                row.number,
            )
    return header


def column_names(header: Row | None, shape: Shape, first: Row, place: Place) -> list[str]:
    """A name, or the empty text, for each column of the header and of the data."""
    labels = [_GUARDED_FORMULA.sub("", cell) for cell in trimmed(header.cells)] if header else []
    if header and len(header.cells) == len(labels) == len(trimmed(first.cells)) - 1:
        _name_extra_column(labels, first, place)
    return labels + [""] * (shape.width - len(labels))


def regroup_words(line: str, width: int) -> list[str] | None:
    """The names in a header that is aligned with spaces and has spaces in its names."""
    for cells in (re.split(r"\s{2,}|\t", line.strip()), _WORD_WITH_UNIT.findall(line)):
        if len(cells) == width:
            return cells
    return None


def refuse_split_decimals(above: Row, head: Sequence[Row], place: Place) -> None:
    """Under n names, 2n whole numbers are n numbers whose decimal commas split them."""
    cells = [trimmed(row.cells) for row in head]
    if all(len(row) == 2 * len(above.cells) for row in cells) and all(
        row[i].removeprefix("-").isdecimal() and row[i + 1].isdecimal()
        for row in cells
        for i in range(0, len(row), 2)
    ):
        raise ConnectorError(
            f"{place.row(head[0].number)} has twice as many fields as the line above it. "
            "If its commas are decimal marks, give --decimal comma (several columns also need "
            "semicolons between them); if the line above is a title, give --header-line 0."
        )


def _name_extra_column(labels: list[str], first: Row, place: Place) -> None:
    """One name may span a date and a time, and R leaves the column of row names unnamed."""
    for column, label in enumerate(labels):
        if first.kinds[column] is first.kinds[column + 1] is Kind.TIME and names.names_time(label):
            labels.insert(column + 1, "time of day")
            return
    if first.kinds[len(labels)] is not Kind.NUMBER:
        return
    if trimmed(first.cells)[0] == "1" and not names.hints_counter(labels[0]):
        labels.insert(0, "")
        place.warn(
            "has one field more than the header; the first is taken as unnamed.", first.number
        )
    else:
        place.warn(
            "has one field more than the header; the last is taken as unnamed.", first.number
        )


def _numbers_over_units(above: Sequence[Row], header: Row, shape: Shape) -> Row | None:
    """Channels that are named 1 and 2, over a row that can only be their units."""
    units, earlier = trimmed(header.cells), [row for row in above if row.number < header.number]
    plainly = len(set(units)) < len(units) or any(len(unit) > 3 for unit in units)
    if not (earlier and plainly and all(map(preamble.is_unit, units))):
        return None
    labels = trimmed(earlier[-1].cells)
    fits = len(set(labels)) == len(labels) == shape.width and not is_setting(earlier[-1], shape)
    return earlier[-1] if fits and not preamble.stated_rate([" ".join(labels)]) else None


def take_settings(labels: list[str], under: Sequence[Row], head: Sequence[Row]) -> list[str]:
    """Unname the columns that only the heading fills, and return what it states in them."""
    stated = []
    for index, label in enumerate(labels):
        cells = [text for row in under for text in trimmed(row.cells[index : index + 1])]
        unused = not any(trimmed(row.cells[index : index + 1]) for row in head)
        numbers = [cell for cell in cells if kind_of(cell) is Kind.NUMBER]
        trailing = numbers and all(index >= len(trimmed(row.cells)) for row in head)
        if unused and (trailing or "=" in label or any(map(preamble.names_setting, cells))):
            stated.append(" ".join([label, *numbers[:1]]))
            labels[index] = ""
    return stated


def _fits(row: Row, shape: Shape) -> bool:
    if preamble.stated_rate([" ".join(trimmed(row.cells))]):
        return False
    wide_enough = len(row.cells) >= max(shape.width - 1, min(shape.width, 2))
    return shape.could_name(row) or (wide_enough and has_time_name(row))


def _merit(row: Row, shape: Shape) -> float:
    labels = {
        cell for cell in trimmed(row.cells[: shape.width]) if cell and not preamble.is_unit(cell)
    }
    surplus = max(len(trimmed(row.cells)) - shape.width - 1, 0)
    return len(labels) + 1.5 * has_time_name(row) - surplus / 2


def _is_units(row: Row, shape: Shape) -> bool:
    cells = [cell for cell in trimmed(row.cells) if cell]
    return is_units(row, shape) or 2 * sum(map(preamble.is_unit, cells)) >= len(cells)
