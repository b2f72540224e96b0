"""What every finite group can do, given its product and its inverses."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ordstream.operators.algebra.permutations import count_cycles, count_inversions
from ordstream.operators.errors import SettingsError

Elements: TypeAlias = NDArray[np.int64]

LARGEST_TABLE = 1024
"""The most elements for which a |G|×|G| table is ever built."""


class Group(ABC):
    """A finite group whose elements are the numbers 0 to `size` − 1.

    Every method takes single elements or arrays of them, and broadcasts.
    """

    name: str
    size: int
    identity: int
    labels: tuple[str, ...]
    _inverses: Elements

    @abstractmethod
    def _product(self, a: Elements, b: Elements) -> Elements: ...

    def __repr__(self) -> str:
        return self.name

    def __deepcopy__(self, _: object) -> Self:
        """It never changes, and caches know it by identity."""
        return self

    @property
    def _known_as(self) -> str:
        """Equal for groups that give the same results."""
        return self.name

    def element(self, label: str) -> int:
        """The element with this label."""
        if label not in self.labels:
            raise SettingsError(
                f"{self} has no element {label!r}. Its labels begin {', '.join(self.labels[:6])}."
            )
        return self.labels.index(label)

    def multiply(self, a: ArrayLike, b: ArrayLike) -> Elements:
        """a·b."""
        return self._product(self._elements(a), self._elements(b))

    def inverse(self, a: ArrayLike) -> Elements:
        """a⁻¹."""
        return self._inverses[self._elements(a)]

    def transcript(self, source: ArrayLike, target: ArrayLike) -> Elements:
        """target·source⁻¹, which turns the source into the target."""
        return self._product(self._elements(target), self.inverse(source))

    def conjugate_transcript(self, source: ArrayLike, target: ArrayLike) -> Elements:
        """source⁻¹·target."""
        return self._product(self.inverse(source), self._elements(target))

    def order(self, a: ArrayLike) -> Elements:
        """The least m ≥ 1 with aᵐ = e."""
        return self._orders[self._elements(a)]

    def embedding(self, a: ArrayLike) -> Elements:
        """Cayley's embedding: the permutation x ↦ a⁻¹·x of all elements, along a new last axis."""
        return self.conjugate_transcript(self._elements(a)[..., None], np.arange(self.size))

    def kendall_distance(self, a: ArrayLike, b: ArrayLike, *, embedded: bool = False) -> Elements:
        """The fewest swaps of neighbours that turn a into b.

        Sym(L) swaps its own L symbols, unless `embedded`. Other groups go through `embedding`.
        """
        norms = self._embedded_kendall_norms if embedded else self._kendall_norms
        return norms[self.transcript(a, b)]

    def cayley_distance(self, a: ArrayLike, b: ArrayLike, *, embedded: bool = False) -> Elements:
        """The fewest swaps of any two symbols that turn a into b; see `kendall_distance`."""
        norms = self._embedded_cayley_norms if embedded else self._cayley_norms
        return norms[self.transcript(a, b)]

    def admissible_kendall_distances(self, *, embedded: bool = False) -> Elements:
        """The values that `kendall_distance` can take, ascending."""
        return np.unique(self._embedded_kendall_norms if embedded else self._kendall_norms)

    def admissible_cayley_distances(self, *, embedded: bool = False) -> Elements:
        """The values that `cayley_distance` can take, ascending."""
        return np.unique(self._embedded_cayley_norms if embedded else self._cayley_norms)

    def word_distance(self, a: ArrayLike, b: ArrayLike, generators: Sequence[int]) -> Elements:
        """The fewest `generators` and their inverses whose product turns a into b."""
        steps = self._elements(generators)
        steps = np.union1d(steps, self._inverses[steps])
        lengths = np.full(self.size, -1, dtype=np.int64)
        frontier, length = np.array([self.identity]), 0
        while frontier.size:
            lengths[frontier] = length
            reached = np.unique(self._product(steps[:, None], frontier))
            frontier, length = reached[lengths[reached] < 0], length + 1
        if (lengths < 0).any():
            raise SettingsError(
                f"the generators reach only {(lengths >= 0).sum()} of the {self.size} elements "
                f"of {self}. Add one, such as {np.argmin(lengths)}."
            )
        return lengths[self.transcript(a, b)]

    def _elements(self, values: ArrayLike) -> Elements:
        array = np.asarray(values)
        if array.size and (
            array.dtype.kind not in "iu" or array.min() < 0 or array.max() >= self.size
        ):
            raise SettingsError(f"the elements of {self} are the integers 0 to {self.size - 1}.")
        return array.astype(np.int64, copy=False)

    @cached_property
    def _orders(self) -> Elements:
        everyone = np.arange(self.size)
        orders = np.zeros(self.size, dtype=np.int64)
        power, exponent = everyone, 1
        while not orders.all():
            orders[(power == self.identity) & (orders == 0)] = exponent
            power, exponent = self._product(power, everyone), exponent + 1
        return orders

    @cached_property
    def _embedded_kendall_norms(self) -> Elements:
        if self.size > LARGEST_TABLE:
            raise SettingsError(
                f"embedded Kendall distances need a group of at most {LARGEST_TABLE:,} elements, "
                f"and {self} has {self.size:,}. Use its own Kendall distance."
            )
        return count_inversions(self.embedding(np.arange(self.size)))

    @cached_property
    def _embedded_cayley_norms(self) -> Elements:
        # Translation by an element of order m splits the group into cycles of length m.
        return self.size - self.size // self._orders

    def _own_permutations(self) -> Elements | None:
        """Every element in one-line form, if the group is Sym(L)."""
        return None

    @cached_property
    def _kendall_norms(self) -> Elements:
        own = self._own_permutations()
        return self._embedded_kendall_norms if own is None else count_inversions(own)

    @cached_property
    def _cayley_norms(self) -> Elements:
        own = self._own_permutations()
        return self._embedded_cayley_norms if own is None else own.shape[1] - count_cycles(own)
