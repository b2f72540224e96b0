"""Sums over the bins of many histograms at once. Each takes (histograms, bins) counts."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ordstream.operators.jit import kernel

Floats = NDArray[np.float64]

# Terms are added in fixed point: quicker, and exactly the same for bins in any order.
_ONE = 2.0**56
_LARGEST_MEMO = 2**16


def weighted_sums(table: NDArray[Any], weights: NDArray[Any]) -> Floats:
    sums = np.empty(table.shape[:-1])
    _weighted_sums(_flat(table), weights.astype(np.int32, copy=False), sums.reshape(-1))
    return sums


def totals(table: NDArray[Any]) -> Floats:
    return weighted_sums(table, _ones(table.shape[-1]))


@lru_cache(maxsize=64)
def _ones(bins: int) -> NDArray[np.int32]:
    return np.ones(bins, dtype=np.int32)


def class_sums(table: NDArray[Any], class_of_bin: NDArray[np.int64], classes: int) -> NDArray[Any]:
    """The histograms with their bins merged into classes, which are the first axis."""
    sums = np.zeros((classes, *table.shape[:-1]), dtype=table.dtype)
    _class_sums(_flat(table), class_of_bin, sums.reshape(classes, -1))
    return sums


def entropy_bits(table: NDArray[Any], totals: Floats) -> Floats:
    """Shannon entropy; NaN for an empty histogram."""
    return _logarithmic(table, totals, from_uniform=False)


def js_from_uniform(table: NDArray[Any], totals: Floats) -> Floats:
    """Jensen-Shannon divergence from the uniform distribution, in bits."""
    return _logarithmic(table, totals, from_uniform=True)


def _logarithmic(table: NDArray[Any], totals: Floats, from_uniform: bool) -> Floats:
    sums = np.empty(totals.shape)
    fullest = int(totals.max()) if table.dtype.kind == "i" else 0
    # Most histograms are of a full window, and a table of its terms serves them all.
    tabled = fullest if fullest <= min(table.size, _LARGEST_MEMO) else 0
    usual = _terms_of_total(tabled, table.shape[-1], from_uniform)
    memo = min(fullest + 1, _LARGEST_MEMO) if fullest else 0
    _sum_terms(_flat(table), totals.reshape(-1), from_uniform, usual, memo, sums.reshape(-1))
    return sums


@lru_cache(maxsize=32)
def _terms_of_total(total: int, bins: int, from_uniform: bool) -> NDArray[np.int64]:
    terms = np.empty(total + 1, dtype=np.int64)
    _fill_terms(terms, bins, from_uniform)
    return terms


def _flat(table: NDArray[Any]) -> NDArray[Any]:
    return np.ascontiguousarray(table).reshape(-1, table.shape[-1])


@kernel
def _weighted_sums(table: NDArray[Any], weights: NDArray[np.int32], sums: Floats) -> None:
    for row in range(len(table)):
        total = 0
        for cell in range(len(weights)):
            total += table[row, cell] * weights[cell]
        sums[row] = total


@kernel
def _class_sums(table: NDArray[Any], class_of_bin: NDArray[np.int64], sums: NDArray[Any]) -> None:
    for first in range(0, len(table), 64):
        rows = table[first : first + 64]
        for cell in range(len(class_of_bin)):
            into = sums[class_of_bin[cell], first:]
            for row in range(len(rows)):
                into[row] += rows[row, cell]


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
def _sum_terms(
    table: NDArray[Any],
    totals: Floats,
    from_uniform: bool,
    usual: NDArray[np.int64],
    memo: int,
    sums: Floats,
) -> None:
    bins, usual_total = table.shape[1], len(usual) - 1
    others = False
    for row in range(len(table)):
        if totals[row] == usual_total > 0:
            terms = 0
            for cell in range(bins):
                terms += usual[np.uint32(table[row, cell])]
            sums[row] = terms / _ONE
        else:
            others = True
    # Neighbours often share another total too, so the term for each count is remembered.
    known = np.zeros((memo if others else 0, 2), dtype=np.int64)
    for row in range(len(table) if others else 0):
        total, whole_total, terms = totals[row], np.int64(totals[row]), 0
        if not total > 0:
            sums[row] = np.nan
        elif total != usual_total:
            for cell in range(bins):
                count = np.uint64(table[row, cell])
                if count >= np.uint64(memo):
                    terms += _term(float(table[row, cell]), total, bins, from_uniform)
                    continue
                if known[count, 0] != whole_total:
                    known[count, 0] = whole_total
                    known[count, 1] = _term(float(count), total, bins, from_uniform)
                terms += known[count, 1]
            sums[row] = terms / _ONE
