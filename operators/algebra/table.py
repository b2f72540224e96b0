"""Groups given by a multiplication table, and the usual ones built that way."""

import itertools
import math
import zlib
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ordstream.operators.algebra.group import LARGEST_TABLE, Elements, Group
from ordstream.operators.errors import SettingsError, whole_number


class TableGroup(Group):
    """The group in which `table[a][b]` is a·b. The group laws are checked.

    >>> TableGroup([[0, 1], [1, 0]], labels=["even", "odd"]).element("odd")
    1
    """

    def __init__(self, table: ArrayLike, labels: Sequence[str] | None = None) -> None:
        self._table = _square(table)
        self.size = len(self._table)
        self.name = f"a group of {self.size} elements"
        self.labels = tuple(map(str, range(self.size) if labels is None else labels))
        if not len(self.labels) == len(set(self.labels)) == self.size:
            raise SettingsError(f"the table needs {self.size} different labels, one for each row.")
        self._check_cancellation()
        self.identity = int(np.argmax(self._table[0] == 0))
        self._check_associativity()
        self._inverses = np.argmax(self._table == self.identity, axis=1)

    def _product(self, a: Elements, b: Elements) -> Elements:
        return self._table[a, b]

    @property
    def _known_as(self) -> str:
        return f"{self.name} #{zlib.crc32(self._table.astype('<i2').tobytes()):08x}"

    def _check_cancellation(self) -> None:
        for kind, lines in (("row", self._table), ("column", self._table.T)):
            faulty = (np.sort(lines, axis=1) != np.arange(self.size)).any(axis=1)
            if faulty.any():
                raise SettingsError(
                    f"the table is no group: the {kind} of element {self.labels[faulty.argmax()]} "
                    f"must hold each of the {self.size} elements once."
                )

    def _check_associativity(self) -> None:
        # Light's test: the law holds everywhere if it holds with each generator in the middle.
        # With cancellation, it also gives an identity and inverses.
        table = self._table
        generated = np.zeros(self.size, dtype=bool)
        while not generated.all():
            b = int(np.argmin(generated))
            for a, c in np.argwhere(table[table[:, b]] != table[:, table[b]])[:1]:
                x, y, z = (self.labels[element] for element in (a, b, c))
                raise SettingsError(
                    f"the table is no group: ({x}·{y})·{z} differs from {x}·({y}·{z}). "
                    "Check these products."
                )
            generated[b] = True
            while not generated[products := table[np.ix_(generated, generated)]].all():
                generated[products] = True


class CyclicGroup(TableGroup):
    """Z_n: 0 to `size` − 1, added modulo `size`."""

    def __init__(self, size: int) -> None:
        elements = np.arange(whole_number("a cyclic group's size", size, 2, LARGEST_TABLE))
        super().__init__((elements[:, None] + elements) % size)
        self.name = f"Z{size}"


class KleinGroup(TableGroup):
    """The Klein four-group e, a, b, c."""

    def __init__(self) -> None:
        elements = np.arange(4)
        super().__init__(elements[:, None] ^ elements, labels="eabc")
        self.name = "Klein"


class ProductGroup(TableGroup):
    """The direct product. Elements are numbered with the last factor changing fastest."""

    def __init__(self, *factors: Group) -> None:
        sizes = [factor.size for factor in factors]
        size = whole_number("a product group's size", math.prod(sizes), 2, LARGEST_TABLE)
        parts = np.unravel_index(np.arange(size), sizes)
        products = [f.multiply(part[:, None], part) for f, part in zip(factors, parts, strict=True)]
        labels = map(".".join, itertools.product(*(factor.labels for factor in factors)))
        super().__init__(np.ravel_multi_index(products, sizes), list(labels))
        self.name = "×".join(factor.name for factor in factors)


def _square(table: ArrayLike) -> Elements:
    try:
        array = np.array(table)
    except ValueError:  # rows of unequal length
        array = np.empty(0)
    if array.ndim != 2 or array.shape[0] != array.shape[1] or array.dtype.kind not in "iu":
        raise SettingsError("a multiplication table must be a square of integers, counted from 0.")
    whole_number("a table's number of rows", len(array), 2, LARGEST_TABLE)
    return array.astype(np.int64)
