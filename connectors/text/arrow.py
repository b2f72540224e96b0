"""Arrow columns as NumPy arrays. Arrow's own conversion would import pandas, which is slow."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ordstream.connectors.values.times import NOT_A_TIME


def copy_column(column: Any, target: NDArray[Any]) -> None:
    """Copy float64 or nanosecond timestamps into `target`, with NaN or NaT for nulls."""
    start = 0
    for chunk in getattr(column, "chunks", [column]):
        if not len(chunk):
            continue
        validity, data = chunk.buffers()
        part = target[start : start + len(chunk)]
        part[:] = np.frombuffer(data, target.dtype, len(chunk), chunk.offset * target.itemsize)
        if chunk.null_count:
            bits = np.unpackbits(np.frombuffer(validity, np.uint8), bitorder="little")
            null = np.nan if target.dtype.kind == "f" else np.int64(NOT_A_TIME).view(target.dtype)
            part[bits[chunk.offset : chunk.offset + len(chunk)] == 0] = null
        start += len(chunk)


def column_array(column: Any, dtype: str) -> NDArray[Any]:
    array = np.empty(len(column), dtype)
    copy_column(column, array)
    return array


def indices(rows: Sequence[int]) -> Any:
    return pa.Array.from_buffers(pa.int64(), len(rows), [None, pa.py_buffer(np.array(rows, "i8"))])


def encoded_text(column: Any) -> Any:
    """As a dictionary of text, in which null is an entry like any other."""
    return column.cast(pa.string()).dictionary_encode("encode")


def column_matrix(columns: list[Any]) -> NDArray[np.float64]:
    """In Fortran order, which suits the encoder."""
    matrix = np.empty((len(columns[0]), len(columns)), order="F")
    for index, column in enumerate(columns):
        copy_column(column, matrix[:, index])
    return matrix
