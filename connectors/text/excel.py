"""Excel workbooks, read row by row."""

import datetime
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

import openpyxl

from ordstream.connectors.channels import listed
from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.interfaces import Position, Source
from ordstream.connectors.options import ConnectorOptions
from ordstream.connectors.text.feeds import open_binary
from ordstream.connectors.text.finder import TableFinder, is_remark
from ordstream.connectors.text.lookahead import Lookahead
from ordstream.connectors.text.parsing import parse_carefully
from ordstream.connectors.text.table import NumberedRow, Place, Table, trimmed
from ordstream.connectors.text.table_source import Piece, TableSource, refuse_following
from ordstream.connectors.values.cells import Cell

MOST_SHARED_BYTES = 256 << 20
"""Of the parts that openpyxl loads whole: texts and styles."""
_CELLS_IN_A_PIECE = 20_000
_MOST_ROWS = 1 << 20


def open_workbook(address: str, options: ConnectorOptions) -> Source:
    refuse_following(options, "a workbook")
    return WorkbookSource(Path(address), options)


class WorkbookSource(TableSource):
    def __init__(self, path: Path, options: ConnectorOptions) -> None:
        super().__init__(path, options)
        self._path, self._file = path, open_binary(path)
        try:
            with self._reading():
                self._check_size()
                book = openpyxl.load_workbook(self._file, read_only=True, data_only=True)
            self._stated_rows = {sheet.title: sheet.max_row for sheet in book.worksheets}
            self._choose_sheet(book.worksheets)
        except ConnectorError:
            self.close()
            raise

    def pieces(self, position: Position) -> Iterator[Piece]:
        table = self.plan.table
        first = max(position.get("row", 0), table.first_row)
        rows = (row for row in self._rows(self._sheet, table.width) if row[0] >= first)
        total = self._stated_rows[self._sheet.title] or _MOST_ROWS
        while some := list(islice(rows, _CELLS_IN_A_PIECE // table.width)):
            last = some[-1][0]
            parsed = parse_carefully(
                self.plan, lambda: (row for row in some if not is_remark(row[1]))
            )
            yield Piece(parsed, {}, {"row": last + 1}, min(last / total, 1.0))

    def close(self) -> None:
        self._file.close()

    def _check_size(self) -> None:
        parts = zipfile.ZipFile(self._file).infolist()
        shared = [
            p for p in parts if p.filename.endswith(".xml") and "/worksheets/" not in p.filename
        ]
        if sum(part.file_size for part in shared) > MOST_SHARED_BYTES:
            raise ConnectorError(
                f"{self._path} holds more than {MOST_SHARED_BYTES >> 20} MiB of text and styles, "
                "which is the limit. Save the sheet as CSV."
            )

    def _choose_sheet(self, sheets: list[Any]) -> None:
        """The sheet that was named, or else the first that has a pair of signals."""
        titles, wanted = [sheet.title for sheet in sheets], self.options.text.sheet
        if wanted is not None:
            sheets = [sheet for sheet in sheets if sheet.title.casefold() == wanted.casefold()]
        if not sheets:
            raise ConnectorError(
                f"{self._path} has no sheet {wanted!r}. Give --sheet as one of {listed(titles)}."
            )
        found, faults = [], []
        for sheet in sheets:
            place = Place(f"{self._path}, sheet {sheet.title!r}", "row")
            try:
                found.append((sheet, place, self._find_table(sheet, place)))
            except ConnectorError as fault:
                faults.append(fault)
        if not found:
            raise faults[0]
        found = [entry for entry in found if entry[2].value_columns > 1] or found
        sheet, place, table = found[0]
        if others := [other.title for other, _, _ in found[1:]]:
            place.warn(f"is the one that is read. For {listed(others)}, give --sheet.")
        self._sheet = sheet
        self.settle(table, place, Lookahead())

    def _find_table(self, sheet: Any, place: Place) -> Table:
        finder, width = TableFinder(place, self.options.text), 0
        for number, cells in self._rows(sheet):
            # Empty cells at the end of a row are not stored.
            width = max(width, len(cells))
            if table := finder.push(number, [*cells, *[""] * (width - len(cells))]):
                return table
        return finder.finish()

    def _rows(self, sheet: Any, width: int = 0) -> Iterator[NumberedRow]:
        """The rows that are not empty, at least `width` cells long."""
        sheet.reset_dimensions()  # Many programs state them wrongly.
        rows = enumerate(sheet.iter_rows(values_only=True), 1)
        while True:
            with self._reading():
                some = list(islice(rows, 64))
            if not some:
                return
            for number, values in some:
                cells = [_cell(value) for value in values]
                if length := len(trimmed(cells)):
                    yield number, cells[:length] + [""] * (width - length)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings(action="ignore", category=UserWarning):
                yield
        except ConnectorError:
            raise
        except Exception as error:  # openpyxl passes on whatever its parsers raise.
            raise ConnectorError(
                f"{self._path} cannot be read as a workbook ({error}). "
                "Save it again as .xlsx, without a password, or as CSV."
            ) from error


def _cell(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    if isinstance(value, datetime.timedelta):
        return value.total_seconds()
    return "" if value is None else str(value)
