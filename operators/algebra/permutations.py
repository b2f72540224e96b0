"""Kernels on permutations in one-line form, one to a row, numbered from 0."""

import numpy as np
from numpy.typing import NDArray

from ordstream.operators.jit import kernel

Integers = NDArray[np.int64]


def count_inversions(permutations: Integers) -> Integers:
    """For each row, the pairs of entries that are out of order."""
    counts = np.zeros(len(permutations), dtype=np.int64)
    _count_inversions(np.ascontiguousarray(permutations, dtype=np.int16), counts)
    return counts


def count_cycles(permutations: Integers) -> Integers:
    """For each row, its cycles, fixed points included."""
    start = np.arange(permutations.shape[1])
    reached = least = np.broadcast_to(start, permutations.shape)
    for _ in start:
        reached = np.take_along_axis(permutations, reached, axis=1)
        least = np.minimum(least, reached)
    cycles: Integers = (least == start).sum(axis=1)
    return cycles


def compose(permutations: Integers, first: Integers, second: Integers) -> Integers:
    """Row numbers of `first` followed by `second`, among all permutations in lexical order."""
    first, second = np.broadcast_arrays(first, second)
    products = np.empty(first.size, dtype=np.int64)
    _compose(permutations, first.flatten(), second.flatten(), products)
    return products.reshape(first.shape)[()]


@kernel
def _count_inversions(permutations: NDArray[np.int16], counts: Integers) -> None:
    for row in range(len(permutations)):
        entries = permutations[row]
        total = 0
        for later in range(len(entries)):
            value = entries[later]
            larger = np.int32(0)
            for earlier in range(later):
                larger = np.int32(larger + (entries[earlier] > value))
            total += int(larger)
        counts[row] = total


@kernel
def _compose(permutations: Integers, first: Integers, second: Integers, products: Integers) -> None:
    length = permutations.shape[1]
    for index in range(len(products)):
        r, s = first[index], second[index]
        # Four bits for each value count the smaller values that are still unused.
        smaller_unused = 0x76543210
        code = 0
        for k in range(length):
            shift = 4 * permutations[s, permutations[r, k]]
            code = code * (length - k) + ((smaller_unused >> shift) & 15)
            smaller_unused -= 0x11111110 << shift
        products[index] = code
