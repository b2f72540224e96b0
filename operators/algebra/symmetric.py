"""Sym(L), the group of ordinal patterns."""

import itertools
from functools import cache, cached_property

import numpy as np
from numpy.typing import ArrayLike

from ordstream.operators.algebra.group import LARGEST_TABLE, Elements, Group
from ordstream.operators.algebra.permutations import compose
from ordstream.operators.errors import whole_number

LONGEST_PATTERN = 8


class SymmetricGroup(Group):
    """The permutations of 1 to `length` in lexical order, with (r·s)[k] = s[r[k]].

    >>> group = SymmetricGroup(3)
    >>> group.labels[group.transcript(group.element("231"), group.element("132"))]
    '321'
    """

    def __init__(self, length: int) -> None:
        self.length = whole_number("length", length, 2, LONGEST_PATTERN)
        digits = "12345678"[: self.length]
        self.name = f"Sym({self.length})"
        self.labels = tuple(map("".join, itertools.permutations(digits)))
        self.size = len(self.labels)
        self.identity = 0
        self._one_line = np.array(list(itertools.permutations(range(self.length))), dtype=np.int64)
        self._inverses = self._numbers(np.argsort(self._one_line, axis=1))

    def opposite(self, a: ArrayLike) -> Elements:
        """The pattern that the negated signal has."""
        return self.multiply(self.size - 1, a)

    def _product(self, a: Elements, b: Elements) -> Elements:
        return self._table[a, b] if self.size <= LARGEST_TABLE else compose(self._one_line, a, b)

    @cached_property
    def _table(self) -> Elements:
        everyone = np.arange(self.size)
        return compose(self._one_line, everyone[:, None], everyone)

    def _numbers(self, permutations: Elements) -> Elements:
        places = self.length ** np.arange(self.length)[::-1]
        return np.searchsorted(self._one_line @ places, permutations @ places)

    def _own_permutations(self) -> Elements:
        return self._one_line


shared_symmetric_group = cache(SymmetricGroup)
"""One instance for each length, so that thousands of streams share its tables."""
