"""Gathers rows into groups of one size, whose content does not show how the rows arrived."""

import logging
import zlib
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ordstream.connectors.files.table import Column, Labels, Table, valid_text

_log = logging.getLogger(__name__)

# Checkpoints count on where groups end: other sizes need a new version of the position.
_MOST_ROWS = 1 << 17
_MOST_CELLS = 1 << 22


def group_rows(columns: int) -> int:
    return max(1, min(_MOST_ROWS, _MOST_CELLS // columns))


class RowGroup:
    """A buffer with the columns and types of `model`."""

    def __init__(self, model: Table) -> None:
        self.rows = 0
        self._capacity = group_rows(len(model.columns))
        self._utc = model.utc
        self._warned = False
        self._arrays = [
            np.empty(self._capacity, _stored_type(column)) for column in model.columns.values()
        ]
        self._codes: dict[str, dict[str, int] | None] = {
            name: {} if isinstance(column, Labels) else None
            for name, column in model.columns.items()
        }
        self._recoding = lru_cache(maxsize=64)(self._recode)

    @property
    def room(self) -> int:
        return self._capacity - self.rows

    def append(self, table: Table) -> None:
        """Add at most `room` rows."""
        place = slice(self.rows, self.rows + len(table))
        for array, (name, column) in zip(self._arrays, table.columns.items(), strict=True):
            if isinstance(column, Labels):
                self._recoding(name, column.names).take(column.codes, out=array[place], mode="clip")
            elif (column.dtype.kind == "M") == (array.dtype.kind == "M"):
                array[place] = column
            else:
                array[place] = self._other_kind_of_time(column)
        self.rows = place.stop

    def table(self) -> Table:
        """The rows so far, valid until the next change."""
        columns: dict[str, Column] = {}
        for array, (name, codes) in zip(self._arrays, self._codes.items(), strict=True):
            filled = array[: self.rows]
            columns[name] = filled if codes is None else _in_order(Labels(tuple(codes), filled))
        return Table(columns, self._utc)

    def clear(self) -> None:
        self.rows = 0
        self._recoding.cache_clear()
        for codes in filter(None, self._codes.values()):
            codes.clear()

    def _recode(self, column: str, names: tuple[str, ...]) -> NDArray[np.int32]:
        codes = self._codes[column]
        assert codes is not None
        return np.array([codes.setdefault(valid_text(n), len(codes)) for n in names], np.int32)

    def _other_kind_of_time(self, times: NDArray[Any]) -> NDArray[Any]:
        """A column has one type, but the streams of one topic need not agree on theirs."""
        if not (self._warned or np.isnan(times).all()):
            self._warned = True
            _log.warning(
                "some rows have date-times and others seconds. A Parquet column holds one kind, "
                "that of the first row; the others are converted as seconds since 1970."
            )
        if times.dtype.kind == "M":
            return np.asarray((times - np.datetime64(0, "ns")) / np.timedelta64(1, "s"))
        return np.where(np.abs(times) < 9e9, np.round(times * 1e6), np.nan).astype("M8[us]")


def _stored_type(column: Column) -> str:
    if isinstance(column, Labels):
        return "int32"
    return {"M": "M8[ns]", "f": "float64"}.get(column.dtype.kind, "int64")


def _in_order(labels: Labels) -> Labels:
    """Keep only the names in use, sorted."""
    names, codes = labels.names, labels.codes
    if len(names) == 1 and len(codes):
        return labels
    used = sorted(np.flatnonzero(np.bincount(codes)).tolist(), key=names.__getitem__)
    renumbered = np.zeros(len(names), np.int32)
    renumbered[used] = np.arange(len(used))
    return Labels(tuple(names[code] for code in used), renumbered.take(codes))


def checksum(group: Table, before: int) -> int:
    """Extend a CRC-32 by the names and values of a group, whichever file they were read from."""
    for name, column in group.columns.items():
        names: tuple[str, ...] = ()
        if isinstance(column, Labels):
            ordered = _in_order(column)
            names, column = ordered.names, ordered.codes
        elif column.dtype.kind == "f":
            column = np.where(np.isnan(column), np.nan, column)  # NaN has many bit patterns
        before = zlib.crc32("\0".join(map(valid_text, (name, *names))).encode(), before)
        before = zlib.crc32(column.view(np.uint8).data, before)
    return before
