"""Sums over the bins of many histograms at once. Each takes (rows, lanes, bins) counts."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ordstream.operators.counting.merging import by_bin, weighted_sums
from ordstream.operators.jit import kernel

Floats = NDArray[np.float64]

# Terms are added in fixed point: quicker, and exactly the same for bins in any order.
_ONE = 2.0**56
_LARGEST_MEMO = 2**16
_TILE = 512


def totals(table: NDArray[Any]) -> Floats:
    return weighted_sums(table, _ones(table.shape[-1]))


@lru_cache(maxsize=64)
def _ones(bins: int) -> NDArray[np.int32]:
    return np.ones(bins, dtype=np.int32)


def entropy_bits(table: NDArray[Any], totals: Floats) -> Floats:
    """Shannon entropy; NaN for an empty histogram."""
    return _logarithmic(table, totals, from_uniform=False)


def js_from_uniform(table: NDArray[Any], totals: Floats) -> Floats:
    """Jensen-Shannon divergence from the uniform distribution, in bits."""
    return _logarithmic(table, totals, from_uniform=True)


def _logarithmic(table: NDArray[Any], totals: Floats, from_uniform: bool) -> Floats:
    sums, stored, flat_totals = np.empty(totals.size), by_bin(table), totals.ravel()
    fullest = _largest(flat_totals) if table.dtype.kind == "i" else 0
    # Most histograms are of a full window, and a table of its terms serves them all.
    tabled = fullest if fullest <= min(table.size, _LARGEST_MEMO) else 0
    bins = table.shape[-1]
    if not tabled or _sum_usual_terms(
        stored, flat_totals, _terms_of_total(tabled, bins, from_uniform), sums
    ):
        memo = min(fullest + 1, _LARGEST_MEMO) if 0 < fullest < 64 * table.size else 0
        _sum_other_terms(stored, flat_totals, from_uniform, tabled, memo, sums)
    return sums.reshape(totals.shape)


@lru_cache(maxsize=32)
def _terms_of_total(total: int, bins: int, from_uniform: bool) -> NDArray[np.int64]:
    terms = np.empty(total + 1, dtype=np.int64)
    _fill_terms(terms, bins, from_uniform)
    return terms


@kernel
def _largest(totals: Floats) -> int:
    largest = 0
    for index in range(len(totals)):
        largest = max(largest, int(totals[index]))
    return largest


@kernel
def _term(count: float, total: float, bins: int, from_uniform: bool) -> int:
    p, u = count / total, 1 / bins
    if not from_uniform:
        return int(-p * math.log2(p) * _ONE) if p > 0 else 0
    middle = (p + u) / 2
    own = p * math.log2(p / middle) if p > 0 else 0.0
    return max(int((own + u * math.log2(u / middle)) / 2 * _ONE), 0)


@kernel
def _fill_terms(terms: NDArray[np.int64], bins: int, from_uniform: bool) -> None:
    total = float(max(len(terms) - 1, 1))
    for count in range(len(terms)):
        terms[count] = _term(float(count), total, bins, from_uniform)


@kernel
def _sum_usual_terms(
    table: NDArray[Any], totals: Floats, usual: NDArray[np.int64], sums: Floats
) -> bool:
    """Right for the histograms with the largest total. Returns whether there are others."""
    rows, bins, lanes = table.shape
    for row in range(rows if lanes == 1 else 0):
        terms = 0
        for cell in range(bins):
            terms += usual[np.uint32(table[row, cell, 0])]
        sums[row] = terms / _ONE
    tile = np.empty(_TILE, dtype=np.int64)
    for row in range(0 if lanes == 1 else rows):
        for start in range(0, lanes, _TILE):
            first, count, empty = np.uint64(start), np.uint64(min(lanes - start, _TILE)), 0
            tile[:] = 0
            for cell in range(bins):
                occupied = np.int32(0)
                for lane in range(count):
                    occupied = np.int32(occupied | table[row, cell, first + lane])
                empty += occupied == 0
                for lane in range(count if occupied else np.uint64(0)):
                    tile[lane] += usual[np.uint32(table[row, cell, first + lane])]
            for lane in range(count):
                sums[np.uint64(row * lanes) + first + lane] = (tile[lane] + empty * usual[0]) / _ONE
    others = False
    for index in range(len(totals)):
        others |= totals[index] != len(usual) - 1
    return others


@kernel
def _sum_other_terms(
    table: NDArray[Any], totals: Floats, from_uniform: bool, usual: int, memo: int, sums: Floats
) -> None:
    """Neighbours often share another total too, so the term for each count is remembered."""
    _, bins, lanes = table.shape
    known = np.zeros((memo, 2), dtype=np.int64)
    for index in range(len(totals)):
        total, whole_total, terms = totals[index], np.int64(totals[index]), 0
        if not total > 0:
            sums[index] = np.nan
        elif total != usual:
            row, lane = divmod(index, lanes)
            for cell in range(bins):
                count = np.uint64(table[row, cell, lane])
                if count >= np.uint64(memo):
                    terms += _term(float(table[row, cell, lane]), total, bins, from_uniform)
                    continue
                if known[count, 0] != whole_total:
                    known[count, 0] = whole_total
                    known[count, 1] = _term(float(count), total, bins, from_uniform)
                terms += known[count, 1]
            sums[index] = terms / _ONE
