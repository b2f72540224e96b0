"""Telling rows of data from the rows above them, by their shape alone."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from ordstream.connectors.roles import names
from ordstream.connectors.text import preamble
from ordstream.connectors.text.table import Row, trimmed
from ordstream.connectors.values.cells import VALUES, Kind

_DAMAGED = re.compile(r"#[A-Z/0]+[!?]|^(?:err|error|fail|failed|ovf|bad)\b|(?<!\w)\d+[.,]\d", re.I)


@dataclass(frozen=True)
class Shape:
    """What most rows of a run have in common."""

    width: int
    values: dict[int, Kind]
    """The columns that mostly hold numbers or times."""

    @classmethod
    def of(cls, rows: Sequence[Row]) -> "Shape":
        widths = Counter(len(row.cells) for row in rows if _has_value(row))
        width = max(widths, key=lambda width: (widths[width], width), default=0)
        counts = Counter(pair for row in rows for pair in enumerate(row.kinds[:width]))
        values = {}
        for column in range(width):
            kind = max(VALUES, key=lambda kind: counts[column, kind])
            if counts[column, kind] >= max(counts[column, Kind.TEXT], 1):
                values[column] = kind
        return cls(width, values)

    def count(self, row: Row, *kinds: Kind) -> int:
        """How many of the row's cells in columns of values are of these kinds."""
        return sum(kind in kinds for i, kind in enumerate(row.kinds) if i in self.values)

    def agrees(self, row: Row) -> bool:
        return self.count(row, *VALUES) > 0 and all(
            kind in (self.values.get(column, kind), Kind.MISSING)
            for column, kind in enumerate(row.kinds)
        )

    def could_name(self, row: Row) -> bool:
        """It has text over at least half of the values, and is not far short of their width."""
        texts = self.count(row, Kind.TEXT)
        wide_enough = len(row.cells) >= max(self.width - 1, min(self.width, 2))
        return wide_enough and 2 * texts >= len(self.values) and texts > 0


def starts_table(run: Sequence[Row], shape: Shape) -> bool:
    """The first row of `run` is data, and so is what follows it."""
    if len(run[0].cells) != shape.width or not shape.agrees(run[0]):
        return False
    if is_labelled(run[0]) and any(_is_words(row, shape) for row in run):
        return False
    filled = [row for row in run if shape.count(row, Kind.TEXT, *VALUES)]
    return 2 * sum(map(shape.agrees, filled)) >= len(filled)


def is_labelled(row: Row) -> bool:
    """It starts with text, as the settings in a preamble do."""
    return next((kind for kind in row.kinds if kind is not Kind.MISSING), None) is Kind.TEXT


def rows_of_data_above(above: Sequence[Row], shape: Shape) -> int:
    """How many of the last rows of `above` are data too, though spoiled, short or empty.

    They must not pass for a title or a header: a bad cell is an error wherever it is.
    """
    count = 0
    for index in reversed(range(len(above))):
        row = above[index]
        under_header = index > 0 and _is_header(above[index - 1], shape)
        if _ends_data(row, shape, under_header):
            break
        count += 1
    while 0 < count < len(above) and _goes_on_with_settings(above[-count - 1 :], shape):
        count -= 1
    rest, candidates = above[: len(above) - count], above[len(above) - count :]
    if rest and (shape.could_name(rest[-1]) or _is_header(rest[-1], shape) or _is_rule(rest[-1])):
        return count
    misfits = [i for i, row in enumerate(candidates) if len(row.cells) != shape.width]
    return count - (misfits[-1] + 1 if misfits else 0)


def numbers_columns(row: Row, below: Sequence[Row]) -> bool:
    """The header that pandas gives unnamed columns: 0, 1, 2 over rows that do not count so."""
    cells = trimmed(row.cells)
    numbers = cells[1:] if cells[:1] == ("",) else cells
    if len(cells) < 3 or numbers != tuple(map(str, range(len(numbers)))):
        return False
    start = len(cells) - len(numbers)
    return bool(below) and all(
        any(not cell.lstrip("-").isdecimal() for cell in column) or start
        for column in zip(*(trimmed(other.cells)[start:] for other in below), strict=False)
    )


def has_time_name(row: Row) -> bool:
    return any(
        kind is Kind.TEXT and names.names_time(str(cell))
        for cell, kind in zip(row.cells, row.kinds, strict=True)
    )


def is_units(row: Row, shape: Shape) -> bool:
    """Over the values it has words only, most of them units."""
    cells = trimmed(row.cells)
    words = [cell for index, cell in enumerate(cells) if cell and index in shape.values]
    units = sum(preamble.is_unit(word) and not _DAMAGED.search(word) for word in words)
    return not shape.count(row, *VALUES) and units > 0 and 2 * units >= len(words)


def is_setting(row: Row, shape: Shape) -> bool:
    """Of a row above the data: a label, then a value for each channel, as in Range,5000,50."""
    labelled = _names_setting(row) or (row.kinds[0] is Kind.TEXT and 0 not in shape.values)
    return labelled and shape.count(row, *VALUES) > 0 and not has_time_name(row)


def _names_setting(row: Row) -> bool:
    return row.kinds[0] is Kind.TEXT and preamble.names_setting(str(row.cells[0]))


def _goes_on_with_settings(rows: Sequence[Row], shape: Shape) -> bool:
    last, following = rows[:2]
    return (is_setting(last, shape) or _names_setting(last)) and is_setting(following, shape)


def _ends_data(row: Row, shape: Shape, under_header: bool) -> bool:
    texts, values = shape.count(row, Kind.TEXT), shape.count(row, *VALUES)
    if has_time_name(row) or _is_rule(row) or _names_setting(row) or is_units(row, shape):
        return True
    if preamble.stated_rate([" ".join(trimmed(row.cells))]):
        return True
    if under_header and (values or any(_DAMAGED.search(cell) for cell in trimmed(row.cells))):
        return False
    return texts > values or (not values and Kind.TEXT in row.kinds and not under_header)


def _is_header(row: Row, shape: Shape) -> bool:
    """It names more than half of the values, which a title does not."""
    named = 2 * shape.count(row, Kind.TEXT) > len(shape.values) and _is_words(row, shape)
    return len(row.cells) >= shape.width - 1 and (named or has_time_name(row))


def _is_words(row: Row, shape: Shape) -> bool:
    return Kind.TEXT in row.kinds and not shape.count(row, *VALUES)


def _is_rule(row: Row) -> bool:
    """Dashes under the names: a line, or units that do not apply."""
    return set("".join(trimmed(row.cells))) in ({"-"}, {"="}, {"–"}, {"—"})


def _has_value(row: Row) -> bool:
    return any(kind in VALUES for kind in row.kinds)
