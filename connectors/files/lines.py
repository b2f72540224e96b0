"""What the formats with one line for each row have in common."""

from abc import abstractmethod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ordstream.connectors.files.output import open_output
from ordstream.connectors.files.table import Table, TableWriter
from ordstream.connectors.interfaces import Position

_CELLS_AT_ONCE = 1 << 15
_TO_MILLISECONDS = len("2024-01-01T00:00:00.000")


class LineWriter(TableWriter):
    def __init__(self, address: str, checkpoint: Position | None) -> None:
        self._output = open_output(address, checkpoint)
        self.name = self._output.name

    @abstractmethod
    def _header(self, table: Table) -> bytes: ...

    @abstractmethod
    def _lines(self, table: Table) -> bytes: ...

    def write(self, table: Table) -> None:
        if self._output.empty:
            self._output.write(self._header(table))
        rows, step = len(table), max(1, _CELLS_AT_ONCE // len(table.columns))
        for start in range(0, rows, step):
            self._output.write(self._lines(table if rows <= step else table[start : start + step]))

    def flush(self) -> None:
        self._output.flush()

    def commit(self) -> Position:
        return self._output.commit()

    def close(self) -> None:
        self._output.close()


def iso_times(times: NDArray[Any], utc: bool) -> tuple[list[str], NDArray[np.intp]]:
    """ISO 8601 with 3 to 9 decimals, "" for NaT: the texts, and each time's index among them."""
    distinct, codes = np.unique(times, return_inverse=True)
    texts = np.strings.rstrip(np.datetime_as_string(distinct, unit="ns"), "0")
    # Each text has a width of its own, since the ljust of NumPy 2.0 cuts longer ones.
    widths = np.maximum(np.strings.str_len(texts), _TO_MILLISECONDS)
    texts = np.strings.add(np.strings.ljust(texts, widths, "0"), "Z" * utc)
    texts[np.isnat(distinct)] = ""
    return texts.tolist(), codes
