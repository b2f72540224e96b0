"""Excel workbooks, read row by row."""

import datetime
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path
from typing import IO

from ordstream.connectors.channels import listed
from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.interfaces import Position, Source
from ordstream.connectors.options import ConnectorOptions
from ordstream.connectors.text.feeds import Opened, open_binary
from ordstream.connectors.text.finder import TableFinder, is_remark
from ordstream.connectors.text.lookahead import Lookahead, evidence_rows, thinned
from ordstream.connectors.text.parsing import parse_carefully
from ordstream.connectors.text.source import open_text
from ordstream.connectors.text.table import NumberedRow, Place, Table, trimmed
from ordstream.connectors.text.table_source import Piece, TableSource, refuse_following
from ordstream.connectors.text.workbooks import is_workbook, open_sheets
from ordstream.connectors.values.cells import Cell

_CELLS_IN_A_PIECE = 20_000


def open_workbook(address: str, options: ConnectorOptions) -> Source:
    refuse_following(options, "a workbook")
    return WorkbookSource(Path(address), options)


def open_old_workbook(address: str, options: ConnectorOptions) -> Source:
    """Many instruments name their text exports .xls, so that Excel opens them."""
    with open_binary(Path(address)) as file:
        start = file.read(4)
    return (open_workbook if is_workbook(start) else open_text)(address, options)


class WorkbookSource(TableSource):
    def __init__(self, path: Path, options: ConnectorOptions, opened: Opened | None = None) -> None:
        super().__init__(path, options)
        self._file: IO[bytes] = opened.file if opened else open_binary(path)
        self._name = opened.name if opened else str(path)
        self._share = 0.0
        try:
            with self._reading():
                self._sheets = open_sheets(self._file, self._name)
            self._title, place, table = self._choose_sheet()
            self.settle(table, place, self._look_ahead(table))
        except ConnectorError:
            self.close()
            raise

    def pieces(self, position: Position) -> Iterator[Piece]:
        rows = self._data_rows(self.plan.table, position.get("row", 0))
        while some := list(islice(rows, _CELLS_IN_A_PIECE // self.plan.table.width)):
            parsed = parse_carefully(self.plan, some.copy)
            yield Piece(parsed, {}, {"row": some[-1][0] + 1}, self._share)

    def close(self) -> None:
        self._file.close()

    def _choose_sheet(self) -> tuple[str, Place, Table]:
        """The sheet that was named, or else the first that has a pair of signals."""
        titles, wanted = list(self._sheets), self.options.text.sheet
        chosen = [title for title in titles if not wanted or title.casefold() == wanted.casefold()]
        if not chosen:
            raise ConnectorError(
                f"{self._name} has no sheet {wanted!r}. Give --sheet as one of {listed(titles)}."
            )
        found, faults = [], []
        for title in chosen:
            place = Place(f"{self._name}, sheet {title!r}", "row")
            try:
                found.append((title, place, self._find_table(title, place)))
            except ConnectorError as fault:
                faults.append(fault)
        if not found:
            raise faults[0]
        found = [entry for entry in found if entry[2].value_columns > 1] or found
        if others := [title for title, _, _ in found[1:]]:
            found[0][1].warn(f"is the one that is read. For {listed(others)}, give --sheet.")
        return found[0]

    def _find_table(self, title: str, place: Place) -> Table:
        finder, width = TableFinder(place, self.options.text), 0
        for number, cells in self._rows(title):
            # Empty cells at the end of a row are not stored.
            width = max(width, len(cells))
            if table := finder.push(number, [*cells, *[""] * (width - len(cells))]):
                return table
        return finder.finish()

    def _look_ahead(self, table: Table) -> Lookahead:
        """A sheet cannot be read out of order, so its first piece must stand for all."""

        def search() -> Iterator[Sequence[Cell]]:
            return (cells for _, cells in self._data_rows(table))

        count = evidence_rows(table)
        rows: list[Sequence[Cell]] = []
        with suppress(ConnectorError):  # Reading reports it, after the rows before it.
            rows += islice(search(), max(_CELLS_IN_A_PIECE // table.width, count))
        return Lookahead(rows[:count], thinned(rows[count:], count // 2), search)

    def _data_rows(self, table: Table, first: int = 0) -> Iterator[NumberedRow]:
        first = max(first, table.first_row)
        rows = self._rows(self._title, table.width)
        return (row for row in rows if row[0] >= first and not is_remark(row[1]))

    def _rows(self, title: str, width: int = 0) -> Iterator[NumberedRow]:
        """The rows that are not empty, at least `width` cells long."""
        rows = self._sheets[title]()
        while True:
            with self._reading():
                some = list(islice(rows, 64))
            if not some:
                return
            for number, values, self._share in some:
                cells = [_cell(value) for value in values]
                if length := len(trimmed(cells)):
                    yield number, cells[:length] + [""] * (width - length)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings(action="ignore", category=UserWarning):
                yield
        except (ConnectorError, KeyboardInterrupt, SystemExit):
            raise
        except BaseException as error:  # The libraries pass on anything, a Rust panic included.
            raise ConnectorError(
                f"{self._name} cannot be read as a workbook ({error}). "
                "Save it again as .xlsx, without a password, or as CSV."
            ) from error


def _cell(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    if isinstance(value, datetime.timedelta):
        return value.total_seconds()
    if type(value) is datetime.date:  # calamine gives a midnight so
        return f"{value} 00:00:00"
    return "" if value is None else str(value)
