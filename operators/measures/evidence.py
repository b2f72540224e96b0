"""What measures are computed from. Terms that several share are worked out once."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ordstream.operators.algebra import Group
from ordstream.operators.counting.merging import merged
from ordstream.operators.counting.tallies import KENDALL, TALLIES
from ordstream.operators.counting.window import Summary, Tallied
from ordstream.operators.measures.sums import Floats, entropy_bits, js_from_uniform, totals

Reference: TypeAlias = Literal["uniform", "independent"] | tuple[float, ...]
Property: TypeAlias = Literal["order", "kendall", "cayley"]


class Classes:
    """A group's elements, sorted into classes by their order or one of their norms."""

    def __init__(self, group: Group, by: Property) -> None:
        everyone = np.arange(group.size)
        distance = group.kendall_distance if by == "kendall" else group.cayley_distance
        of_element = group.order(everyone) if by == "order" else distance(group.identity, everyone)
        self.of_element = of_element.astype(np.int32)
        self.values = np.array(sorted(set(of_element.tolist())))
        self.largest = float(self.values[-1])
        self._index = np.searchsorted(self.values, of_element)

    def merge(self, table: NDArray[Any]) -> NDArray[Any]:
        """(classes, rows, lanes) from (rows, lanes, |G|)."""
        return merged(table, self._index, len(self.values)).transpose(2, 0, 1)


classes = lru_cache(maxsize=32)(Classes)


class Evidence:
    """The tallies of some rows. Arrays are (rows, lanes) or (rows, lanes, bins)."""

    def __init__(
        self, group: Group, tallied: Tallied, reference: Reference, miller_madow: bool
    ) -> None:
        self.group, self.reference, self.miller_madow = group, reference, miller_madow
        self.most_bits = math.log2(group.size)
        self._tallied = tallied
        self._known: dict[object, Floats] = {}
        self._room: Floats | None = None

    def offer(self, room: Floats) -> None:
        """Say where the next measure's values will be copied to."""
        self._room = room

    def room_for(self, values: NDArray[Any]) -> Floats:
        """An array of their shape for a measure's last step; if possible, one that saves a copy."""
        room, self._room = self._room, None
        return room if room is not None and room.shape == values.shape else np.empty(values.shape)

    def once(self, key: object, compute: Callable[[], Floats]) -> Floats:
        if key not in self._known:
            self._known[key] = compute()
        return self._known[key]

    def has(self, tally: str) -> bool:
        return tally in self._tallied

    def table(self, tally: str = "transcript") -> NDArray[Any]:
        table = self._tallied[tally]
        assert isinstance(table, np.ndarray), f"{tally} is declared entropy_only"
        return table

    def total(self, tally: str = "transcript") -> Floats:
        if tally not in self._known:
            self._known[tally] = self._total(tally)
        return self._known[tally]

    def _total(self, tally: str) -> Floats:
        if tally == "transcript" and self.has(KENDALL):
            return self.table(KENDALL)[..., 0].astype(np.float64)
        table, kind = self.table(tally), TALLIES[tally]
        if table.dtype.kind == "f" or not kind.counts_all:
            return totals(table)
        # Whole counts of the same observations have the same total.
        return self.once(kind.view, lambda: totals(table))

    def count(self) -> NDArray[np.int64]:
        """The column n: the transcripts, or their weight to the nearest whole number."""
        if self.has(KENDALL):
            return self.table(KENDALL)[..., 0].astype(np.int64)
        fading = self.table().dtype.kind == "f"
        return (np.rint(self.total()) if fading else self.total()).astype(np.int64)

    def shares(self, tally: str = "transcript") -> Floats:
        """The histograms as probabilities; NaN where one is empty."""
        return self.once(
            ("shares", tally),
            # NumPy's sums depend on the layout, and results must not.
            lambda: np.divide(self.table(tally), self.total(tally)[..., None], order="C"),
        )

    def class_counts(self, by: Property) -> Floats:
        """(classes, rows, lanes) transcripts of each order or norm."""
        return self.once(by, lambda: classes(self.group, by).merge(self.table()))

    def plain_bits(self, tally: str = "transcript") -> Floats:
        """Shannon entropy of the observed shares."""
        held = self._tallied[tally]
        if isinstance(held, Summary):
            return held.bits
        return self.once(("bits", tally), lambda: entropy_bits(held, self.total(tally)))

    def bits(self, tally: str = "transcript") -> Floats:
        """Shannon entropy, with the Miller-Madow correction if that was asked for."""
        held, bits = self._tallied[tally], self.plain_bits(tally)
        if not self.miller_madow:
            return bits
        if isinstance(held, Summary):
            return bits + miller_madow_term(held.occupied, held.total)
        return bits + miller_madow_term((held > 0).sum(axis=-1), self.total(tally))

    def within(self, values: Floats, most: float = math.inf) -> Floats:
        """Trim rounding errors at the ends of the range. Corrected values may truly leave it."""
        if self.miller_madow:
            return values
        trimmed = np.maximum(values, 0.0, out=self.room_for(values))
        return np.minimum(trimmed, most, out=trimmed)

    @property
    def js_from_uniform(self) -> Floats:
        return self.once("js", lambda: js_from_uniform(self.table(), self.total()))


def seen(counts: NDArray[Any]) -> NDArray[np.bool_]:
    """Which bins hold something. A fading observation counts for one half-life."""
    return counts >= 0.5


def miller_madow_term(occupied: NDArray[Any], total: NDArray[Any]) -> Floats:
    bias: Floats = (occupied - 1) / (2 * math.log(2) * total)
    return bias
