"""Splitting a line into cells, and finding the separator that does it best."""

import csv
import re
from collections.abc import Callable, Sequence

from ordstream.connectors.values.cells import VALUES, Cell, Kind

SPACES = " "
"""Any run of spaces and tabs."""
_MARKED = ("\t", ";", "|", ",")
_COMMENT = re.compile(r"\s*(?:#(?![A-Z/0]+[!?]|N/?A\b)|%|//|```)")
_PADDING = " \0\x1a\ufeff"


def split(line: str, separator: str) -> list[Cell]:
    """Raises ValueError for a quoted field of unreasonable length."""
    if '"' not in line:
        return [*(line.split() if separator == SPACES else line.split(separator))]
    if separator == SPACES:
        line = line.replace("\t", " ").strip()
    try:
        return [*next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
    except csv.Error as error:
        raise ValueError(f"cannot be split into fields ({error})") from None


def is_blank(line: str) -> bool:
    return not line.strip(_PADDING)


def is_comment(line: str) -> bool:
    """Spreadsheet errors such as #DIV/0! are no comments."""
    return _COMMENT.match(line) is not None


def uncommented(line: str) -> str:
    return line.lstrip().lstrip("#%/").lstrip(" ")


def choose_separator(
    lines: Sequence[str], cells_of: Callable[[str], Sequence[tuple[Cell, Kind]]]
) -> str:
    """The separator that leaves the least of `lines` as text, given all their cells under each.

    Spaces occur inside dates and remarks, so they count only if they leave no text at all.
    """
    unexplained = {}
    for separator in _MARKED:
        if 2 * sum(separator in line for line in lines) > len(lines):
            cells = cells_of(separator)
            if any(kind in VALUES for _, kind in cells):
                unexplained[separator] = _text_length(cells)
    if not unexplained:
        return SPACES
    best = min(unexplained, key=unexplained.__getitem__)
    return SPACES if unexplained[best] and not _text_length(cells_of(SPACES)) else best


def _text_length(cells: Sequence[tuple[Cell, Kind]]) -> int:
    return sum(len(str(cell)) for cell, kind in cells if kind is Kind.TEXT)
