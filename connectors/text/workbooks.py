"""The sheets of an Excel workbook, as numbered rows of values."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import IO, Any, NamedTuple
from xml.etree.ElementTree import Element, XMLPullParser

from openpyxl.cell.text import Text
from openpyxl.reader.excel import ExcelReader
from openpyxl.styles.stylesheet import apply_stylesheet
from openpyxl.worksheet._reader import ROW_TAG, WorkSheetParser
from openpyxl.xml.constants import SHARED_STRINGS, SHEET_MAIN_NS

from ordstream.connectors.errors import ConnectorError, import_extra
from ordstream.connectors.text.archives import open_archive

MOST_TEXT_BYTES = 128 << 20
"""Of the texts that the sheets of an .xlsx share, or of a whole .xls: these are held in memory."""
MOST_STYLE_BYTES = 8 << 20
"""Of each part that openpyxl turns into objects, which takes many times its size."""
MOST_ROW_BYTES = 4 << 20
_MOST_COLUMNS = 1 << 14
_READ_BYTES = 1 << 16
_OLD_FORMAT = b"\xd0\xcf\x11\xe0"


class SheetRow(NamedTuple):
    number: int
    values: Sequence[object]
    progress: float


Sheets = dict[str, Callable[[], Iterator[SheetRow]]]


def is_workbook(start: bytes) -> bool:
    return start.startswith((b"PK\3\4", _OLD_FORMAT))


def open_sheets(file: IO[bytes], name: str) -> Sheets:
    """By its content, as files are often saved under the other extension."""
    file.seek(0)
    return (_old_sheets if file.read(4) == _OLD_FORMAT else _xml_sheets)(file, name)


def _old_sheets(file: IO[bytes], name: str) -> Sheets:
    calamine = import_extra("python_calamine", "formats", "reading .xls")
    _check_size(file.seek(0, 2), MOST_TEXT_BYTES, name, "cells")
    file.seek(0)
    book = calamine.CalamineWorkbook.from_filelike(file)

    def rows(title: str) -> Iterator[SheetRow]:
        sheet = book.get_sheet_by_name(title)
        for number, values in enumerate(sheet.iter_rows() if sheet.end else (), 1):
            yield SheetRow(number, values, number / (sheet.end[0] + 1))

    return {title: partial(rows, title) for title in book.sheet_names}


def _xml_sheets(file: IO[bytes], name: str) -> Sheets:
    """openpyxl's own loop keeps something of every row, so only its parts are used."""
    archive = open_archive(file, name)
    for part in archive.infolist():
        if part.filename.endswith(("styles.xml", "workbook.xml", ".rels", "Types].xml")):
            _check_size(part.file_size, MOST_STYLE_BYTES, name, "styles or names")
    reader = ExcelReader(file, read_only=True, data_only=True, keep_links=False)
    reader.read_manifest()
    texts: list[str] = []
    if shared := reader.package.find(SHARED_STRINGS):
        _check_size(archive.getinfo(shared.PartName[1:]).file_size, MOST_TEXT_BYTES, name, "text")
        with archive.open(shared.PartName[1:]) as stored:
            items = _elements(stored, f"{{{SHEET_MAIN_NS}}}si", name)
            texts += (Text.from_tree(item).content for item in items)
    reader.read_workbook()
    apply_stylesheet(archive, book := reader.wb)

    def rows(part: str) -> Iterator[SheetRow]:
        parser = WorkSheetParser(
            None, texts, True, book.epoch, book._date_formats, book._timedelta_formats
        )
        size = archive.getinfo(part).file_size
        with archive.open(part) as stored:
            for element in _elements(stored, ROW_TAG, name):
                number, cells = parser.parse_row(element)
                parser.row_dimensions.clear()
                yield SheetRow(number, _values(cells), stored.tell() / size)

    found = reader.parser.find_sheets()
    return {s.name: partial(rows, link.target) for s, link in found if "chart" not in link.Type}


def _values(cells: Sequence[dict[str, Any]]) -> list[object]:
    filled = {cell["column"]: cell["value"] for cell in cells if cell["value"] is not None}
    return [filled.get(i + 1) for i in range(min(max(filled, default=0), _MOST_COLUMNS))]


def _elements(stored: IO[bytes], tag: str, name: str) -> Iterator[Element]:
    """Each is dropped from the tree once it has been used, as is all that lies outside them."""
    parser: Any = XMLPullParser(("start", "end"))
    parents: list[Element] = []
    inside = held = 0
    while data := stored.read(_READ_BYTES):
        parser.feed(data)
        held += len(data)
        _check_size(held, MOST_ROW_BYTES, name, "a single row")
        for event, element in parser.read_events():
            if event == "start":
                inside += element.tag == tag
                parents += [] if inside else [element]
            elif element.tag == tag or not inside:
                if inside:
                    yield element
                    inside -= 1
                else:
                    parents.pop()
                if parents:
                    del parents[-1][:]
                held = 0
    parser.close()


def _check_size(size: int, most: int, name: str, what: str) -> None:
    if size > most:
        raise ConnectorError(
            f"{name} holds more than {most >> 20} MiB of {what}, which is the limit. "
            "Save the sheet as CSV."
        )
