"""A table as it was found, before its columns are given roles."""

import logging
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, TypeAlias

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.values.cells import VALUES, Cell, Kind, cell_text, kind_of

HEAD_ROWS = 8
"""The rows that settle a table. Few and fixed: a pipe is not held up, and reads like a file."""
MOST_COLUMNS = 10_000
SUMMARY = r"(?:grand )?totals?|sum|average|mean"
_SUMMARY = re.compile(rf"\s*(?:{SUMMARY}):?\s*", re.IGNORECASE)

NumberedRow: TypeAlias = tuple[int, Sequence[Cell]]


class RowError(ConnectorError):
    """A fault in one row. Those before it are good."""

    def __init__(self, number: int, message: str) -> None:
        super().__init__(message)
        self.number = number


class Row(NamedTuple):
    number: int
    cells: Sequence[Cell]
    kinds: Sequence[Kind]


@dataclass(frozen=True)
class Place:
    """Where a table is, for messages."""

    name: str
    row_word: str = "line"
    muted: bool = False
    _warned: set[str] = field(default_factory=set)

    def row(self, number: int) -> str:
        return f"{self.name}, {self.row_word} {number}"

    def warn(self, message: str, number: int | None = None, kind: str = "") -> None:
        """Each message, or each `kind` of them, is logged once: for the first row it concerns."""
        if not self.muted and (kind or message) not in self._warned:
            self._warned.add(kind or message)
            where = self.name if number is None else self.row(number)
            logging.getLogger(__name__).warning("%s: %s", where, message)

    def note(self, message: str) -> None:
        logging.getLogger(__name__).info("%s: %s", self.name, message)

    def check_width(self, columns: int, number: int) -> None:
        if columns > MOST_COLUMNS:
            raise ConnectorError(
                f"{self.row(number)} has {columns:,} columns, and the limit is {MOST_COLUMNS:,}. "
                "Save the table with a row for each sample and a column for each signal."
            )


@dataclass(frozen=True)
class Table:
    names: Sequence[str]
    """One for each column; empty where there is none."""
    head: Sequence[Sequence[Cell]]
    """The first rows of data."""
    width: int
    """How many fields a row of data usually has."""
    first_row: int = 1
    units: Sequence[str] = ()
    heading: frozenset[tuple[str, ...]] = frozenset()
    """The rows above the data, which come again where files were joined."""
    rate: float | None = None
    interval_rate: float | None = None
    """From a stated interval, which counts only where there are no times."""
    separator: str | None = None
    split: Callable[[str], Sequence[Cell] | None] | None = None
    """For text: the cells of a line, or None if it is to be passed over."""
    opaque_columns: frozenset[int] = frozenset()
    """Columns whose stated type is neither number, time nor text."""
    explicit_rows: bool = False
    """The format has no stray rows, so one without values is a missing sample."""

    @property
    def value_columns(self) -> int:
        """The most numbers and times in one of the first rows."""
        return max(sum(kind_of(cell) in VALUES for cell in row) for row in self.head)

    def repeats_heading(self, cells: Sequence[Cell]) -> bool:
        starts = self._heading_starts
        return bool(starts and cells and cell_text(cells[0]) in starts) and (
            trimmed(cells) in self.heading
        )

    @cached_property
    def _heading_starts(self) -> frozenset[str]:
        return frozenset(row[0] for row in self.heading)


def is_summary(cells: Sequence[Cell]) -> bool:
    return isinstance(cells[0], str) and _SUMMARY.fullmatch(cells[0]) is not None


def trimmed(cells: Sequence[Cell]) -> tuple[str, ...]:
    """The cells as text, without padding and without the empty ones at the end."""
    texts = [cell_text(cell) for cell in cells]
    while texts and not texts[-1]:
        texts.pop()
    return tuple(texts)
