"""Results and samples as CSV.

A JSON array of numbers is already comma-separated, and msgspec prints the shortest digits that
read back exactly. So each row is encoded as an array, with text passed as raw bytes, and the
brackets are taken off.
"""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from ordstream.connectors.files.lines import LineWriter, iso_times
from ordstream.connectors.files.table import Column, Labels, Table, valid_text
from ordstream.connectors.files.table_sinks import RowSink, SampleSink
from ordstream.connectors.interfaces import Position
from ordstream.connectors.options import ConnectorOptions

_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@]")
# Spreadsheets in many countries split at semicolons or tabs.
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')
# Brackets within text travel as two bytes that never occur in UTF-8.
_HIDE_BRACKETS = bytes.maketrans(b"[]", b"\xfe\xff")
_ENCODER = msgspec.json.Encoder()


def _verbatim(cells: Iterable[bytes]) -> NDArray[np.object_]:
    return np.fromiter(map(msgspec.Raw, cells), dtype=object)


_NOT_FINITE = _verbatim([b"", b"inf", b"-inf"])


class CsvWriter(LineWriter):
    def _header(self, table: Table) -> bytes:
        return b",".join(map(_text_cell, table.columns)) + b"\n"

    def _lines(self, table: Table) -> bytes:
        columns = [_cells(column, table.utc) for column in table.columns.values()]
        text = _ENCODER.encode_lines(zip(*columns, strict=True))
        if not any(isinstance(column, Labels) for column in table.columns.values()):
            # Readers take a line of nothing but commas for padding, not for a missing sample.
            blank = b"[" + b"," * (len(columns) - 1) + b"]"
            text = text.replace(blank, b",".join([b"nan"] * len(columns)))
        text = text.replace(b"[", b"").replace(b"]", b"")
        return text.replace(b"\xfe", b"[").replace(b"\xff", b"]")


def _cells(column: Column, utc: bool) -> Any:
    if isinstance(column, Labels):
        return _text_cells(column.names)[column.codes].tolist()
    if column.dtype.kind == "M":
        texts, codes = iso_times(column, utc)
        return _verbatim(map(str.encode, texts))[codes].tolist()
    if column.dtype.kind != "f" or np.count_nonzero(finite := np.isfinite(column)) == len(column):
        return column.tolist()
    cells, odd = column.astype(object), column[~finite]
    cells[~finite] = _NOT_FINITE[(odd > 0) + 2 * (odd < 0)]
    return cells.tolist()


@lru_cache(maxsize=64)
def _text_cells(names: tuple[str, ...]) -> NDArray[np.object_]:
    return _verbatim(_text_cell(name).translate(_HIDE_BRACKETS) for name in names)


def _text_cell(text: str) -> bytes:
    if _FORMULA.match(text):
        text = f"'{text}"
    if _NEEDS_QUOTES.search(text):
        text = '"' + text.replace('"', '""') + '"'
    return valid_text(text).encode()


def open_row_sink(address: str, options: ConnectorOptions, checkpoint: Position | None) -> RowSink:
    return RowSink(CsvWriter(address, checkpoint), checkpoint)


def open_sample_sink(
    address: str, options: ConnectorOptions, checkpoint: Position | None
) -> SampleSink:
    return SampleSink(CsvWriter(address, checkpoint), checkpoint)
