"""Adds up the bins of many histograms at once.

A table is (rows, lanes, bins). Bit planes store one with the lanes innermost, so that loops over
lanes become vector instructions; all others have the bins innermost.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ordstream.operators.jit import kernel

MANY_LANES = 16
_TILE = 512


def by_bin(table: NDArray[Any]) -> NDArray[Any]:
    """The table as it is stored: (rows, bins, lanes), or (rows × lanes, bins, 1)."""
    _, lanes, bins = table.shape
    if lanes == 1 or (lanes >= MANY_LANES and table.strides[1] == table.itemsize):
        return np.ascontiguousarray(table.transpose(0, 2, 1))
    return np.ascontiguousarray(table).reshape(-1, bins, 1)


def weighted_sums(table: NDArray[Any], weights: NDArray[Any]) -> NDArray[np.float64]:
    """(rows, lanes) sums of count × weight, for whole weights."""
    sums = np.empty(table.shape[:-1])
    _weighted_sums(by_bin(table), weights.astype(np.int32, copy=False), sums.ravel())
    return sums


def merged(table: NDArray[Any], class_of_bin: NDArray[np.int64], classes: int) -> NDArray[Any]:
    """The table with its bins merged into classes. Those of class −1 are left out."""
    stored = by_bin(table)
    sums = np.zeros((len(stored), classes, stored.shape[2]), dtype=table.dtype)
    _merge(stored, class_of_bin, sums)
    return sums.transpose(0, 2, 1).reshape(*table.shape[:2], classes)


# Unsigned indices spare the kernels NumPy's check for negative ones.
@kernel
def _weighted_sums(
    table: NDArray[Any], weights: NDArray[np.int32], sums: NDArray[np.float64]
) -> None:
    rows, bins, lanes = table.shape
    flat = table.reshape(table.size)
    for row in range(rows if lanes == 1 else 0):
        total = 0
        for cell in range(np.uint64(bins)):
            total += flat[np.uint64(row * bins) + cell] * weights[cell]
        sums[row] = total
    for row in range(0 if lanes == 1 else rows):
        for first in range(0, lanes, _TILE):
            into = sums[row * lanes + first : row * lanes + min(first + _TILE, lanes)]
            into[:] = 0
            for cell in range(bins):
                weight = np.float64(weights[cell])
                for lane in range(np.uint64(len(into))):
                    into[lane] += table[row, cell, np.uint64(first) + lane] * weight


@kernel
def _merge(table: NDArray[Any], class_of_bin: NDArray[np.int64], sums: NDArray[Any]) -> None:
    rows, bins, lanes = table.shape
    for first in range(0, rows if lanes == 1 else 0, 64):
        for cell in range(bins):
            into = class_of_bin[cell]
            for row in range(np.uint64(first), np.uint64(min(first + 64, rows) * (into >= 0))):
                sums[row, np.uint64(into), 0] += table[row, cell, 0]
    for row in range(0 if lanes == 1 else rows):
        for cell in range(bins):
            into = class_of_bin[cell]
            for lane in range(lanes if into >= 0 else 0):
                sums[row, np.uint64(into), lane] += table[row, cell, lane]
