"""Finding the table in text or in a sheet: one rule for every exporter.

The data starts at the first row that has the shape of the rows after it. Lines are pushed one at a
time and the first answer stands, so it cannot depend on how the bytes arrived.
"""

import re
from collections.abc import Sequence
from functools import partial
from typing import TypeAlias

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.roles.codes import missing_values
from ordstream.connectors.text import body, header, preamble, separators
from ordstream.connectors.text.body import Shape
from ordstream.connectors.text.options import TextOptions
from ordstream.connectors.text.table import HEAD_ROWS, Place, Row, Table, trimmed
from ordstream.connectors.values.cells import VALUES, Cell, Kind, cell_text, kind_of

Record: TypeAlias = str | Sequence[Cell]
"""A line of text, or the cells of a sheet's row."""

LABELLED_ROWS = 40
"""Rows that start with text can be the settings of a preamble, so a table needs more of them."""
MOST_LINES = 5_000
_MOST_CHARACTERS = 32 << 20
_DIGIT = re.compile(r"\d")
_PROSE = re.compile(r"[:=]|\.\s*$")


class TableFinder:
    def __init__(self, place: Place, options: TextOptions) -> None:
        self._place, self._options = place, options
        self._records: dict[int, Record] = {}
        self._content: list[int] = []
        """The numbers of the lines that could be data."""
        self._rows: dict[tuple[int, str], Row] = {}
        self._characters = 0
        _, self._missing = missing_values(options)

    def push(self, number: int, record: Record) -> Table | None:
        """Take the next line, and return the table if that settles it."""
        self._characters += len(record)
        if number > MOST_LINES or self._characters > _MOST_CHARACTERS:
            return self.finish()
        if separators.is_blank(record) if isinstance(record, str) else not trimmed(record):
            return None
        self._records[number] = record
        if is_remark(record) or number <= (self._options.header_line or 0):
            return None
        self._content.append(number)
        for length in (LABELLED_ROWS, HEAD_ROWS):
            start = len(self._content) - length
            if start >= 0 and (table := self._try(start, length, length == LABELLED_ROWS)):
                return table
        return None

    def finish(self) -> Table:
        """The table in an input that has ended, or whose preamble has reached the limit."""
        if any("\0" in record for record in self._records.values()):
            raise ConnectorError(
                f"{self._place.name} is not text, and its extension names no format that can be "
                "read. Export it as CSV, or give it its usual extension."
            )
        for start in range(max(len(self._content) - LABELLED_ROWS + 1, 0), len(self._content)):
            if table := self._try(start, LABELLED_ROWS, labelled=True):
                return table
        raise ConnectorError(
            f"{self._place.name} has no rows of numbers"
            + (f" in its first {MOST_LINES:,} lines" if len(self._records) > 100 else "")
            + ". It needs a row for each sample, with commas, semicolons, tabs or spaces between "
            "the columns."
        )

    def _try(self, start: int, length: int, labelled: bool) -> Table | None:
        numbers = self._content[start : start + length]
        if not _DIGIT.search(str(self._records[numbers[0]])):
            return None
        separator = self._separator(numbers[:HEAD_ROWS])
        first = self._row(numbers[0], separator)
        if not set(first.kinds) & set(VALUES):
            return None
        if body.is_labelled(first) and not (labelled or self._is_timed(first, start, separator)):
            return None
        run = [self._row(number, separator) for number in numbers]
        shape = Shape.of(run)
        return self._table(start, run, shape, separator) if body.starts_table(run, shape) else None

    def _is_timed(self, row: Row, start: int, separator: str) -> bool:
        above = self._content[max(start - 1, 0) : start]
        return Kind.TIME in row.kinds or any(
            body.has_time_name(self._row(number, separator)) for number in above
        )

    def _separator(self, numbers: Sequence[int]) -> str:
        lines = [line for number in numbers if isinstance(line := self._records[number], str)]
        if self._options.decimal == "comma":
            lines = [line if '"' in line else line.replace(",", "") for line in lines]

        def cells_of(separator: str) -> list[tuple[Cell, Kind]]:
            rows = [self._row(number, separator) for number in numbers]
            return [pair for row in rows for pair in zip(row.cells, row.kinds, strict=True)]

        return separators.choose_separator(lines, cells_of)

    def _row(self, number: int, separator: str) -> Row:
        if (number, separator) not in self._rows:
            cells = self._records[number]
            if isinstance(cells, str):
                line = separators.uncommented(cells) if is_remark(cells) else cells
                try:
                    cells = separators.split(line, separator)
                except ValueError as error:
                    raise ConnectorError(f"{self._place.row(number)} {error}.") from None
            self._place.check_width(len(cells), number)
            self._rows[number, separator] = self._classified(number, cells)
        return self._rows[number, separator]

    def _classified(self, number: int, cells: Sequence[Cell]) -> Row:
        kinds = [Kind.MISSING if cell_text(c) in self._missing else kind_of(c) for c in cells]
        return Row(number, cells, kinds)

    def _table(self, start: int, run: list[Row], shape: Shape, separator: str) -> Table:
        above = [self._row(number, separator) for number in self._content[:start]]
        spoiled = body.rows_of_data_above(above, shape)
        above, head = above[: len(above) - spoiled], above[len(above) - spoiled :] + run
        named = self._header(above, head, shape, separator)
        if named is head[0]:
            above.append(head.pop(0))
        under = [row for row in above if named and row.number > named.number]
        labels = header.column_names(
            named, shape, run[0] if run[0] in head else head[0], self._place
        )
        self._place.check_width(len(labels), head[0].number)
        lines = header.take_settings(labels, under, head)
        lines += [_statement(r, separator) for n, r in self._records.items() if n < head[0].number]
        units = [trimmed(row.cells) for row in under if not body.is_setting(row, shape)]
        return Table(
            labels,
            [row.cells for row in head],
            shape.width,
            head[0].number,
            units=[" ".join(row[i] for row in units if i < len(row)) for i in range(len(labels))],
            heading=frozenset(trimmed(row.cells) for row in above) - {()},
            rate=preamble.stated_rate(lines),
            interval_rate=preamble.rate_from_interval(lines),
            separator=separator,
            split=partial(_data_cells, separator=separator),
        )

    def _header(
        self, above: list[Row], head: list[Row], shape: Shape, separator: str
    ) -> Row | None:
        if self._options.header_line is not None:
            return self._stated_header(self._options.header_line, shape, separator)
        fitting = [row for other in above if (row := self._fitted(other, shape, separator))]
        if named := header.choose_header(fitting, shape, self._place):
            return named
        if body.numbers_columns(head[0], head[1:]):
            return head[0]
        if named := self._commented_header(head[0].number, shape, separator):
            return named
        if above and separator == ",":
            header.refuse_split_decimals(above[-1], head, self._place)
        if above and len(trimmed(above[-1].cells)) > 1:
            self._place.warn(
                f"passed over, as it does not fit the {shape.width} columns below it.",
                above[-1].number,
            )
        return None

    def _stated_header(self, number: int, shape: Shape, separator: str) -> Row | None:
        if number == 0:
            return None
        if number not in self._records:
            raise ConnectorError(
                f"{self._place.row(number)} holds no names. Correct --header-line."
            )
        row = self._row(number, separator)
        return self._fitted(row, shape, separator) or row

    def _commented_header(self, first: int, shape: Shape, separator: str) -> Row | None:
        """The comment just above the data, as NumPy and gnuplot write names."""
        number = max((number for number in self._records if number < first), default=0)
        line = self._records.get(number)
        if not isinstance(line, str) or not is_remark(line) or _PROSE.search(line):
            return None
        row = self._fitted(self._row(number, separator), shape, separator)
        return row if row and len(row.cells) == shape.width and shape.could_name(row) else None

    def _fitted(self, row: Row, shape: Shape, separator: str) -> Row | None:
        """Where spaces separate, any sentence has fields, so a header must fit exactly."""
        line = self._records[row.number]
        if separator != separators.SPACES or not isinstance(line, str):
            return row
        spans_date = list(shape.values.values()).count(Kind.TIME) > 1 and body.has_time_name(row)
        if len(row.cells) in (shape.width, shape.width - spans_date):
            return row
        cells = header.regroup_words(separators.uncommented(line), shape.width)
        return self._classified(row.number, cells) if cells else None


def _statement(record: Record, separator: str) -> str:
    """The line, with a value that it repeats for each channel given once."""
    cells = trimmed(record.split(separator) if isinstance(record, str) else record)
    once = " ".join(dict.fromkeys(filter(None, cells)))
    return record if isinstance(record, str) and len(set(cells)) == len(cells) else once


def is_remark(record: Record) -> bool:
    """A comment, in a line of text or in the first cell of a row."""
    first = record if isinstance(record, str) else record[0]
    return isinstance(first, str) and separators.is_comment(first)


def _data_cells(line: str, separator: str) -> Sequence[Cell] | None:
    if separators.is_blank(line) or separators.is_comment(line):
        return None
    return separators.split(line, separator)
