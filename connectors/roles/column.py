"""One column as evidence: its name, and what some of its cells show."""

import math
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from statistics import median

import numpy as np
from numpy.typing import NDArray

from ordstream.connectors.values import dates
from ordstream.connectors.values.cells import (
    FLAGS,
    Cell,
    Kind,
    cell_text,
    is_missing,
    kind_of,
    parse_number,
)

_ENOUGH_STEPS = 4
_EPOCHS = [(1e9 * scale, 2.2e9 * scale) for scale in (1, 1e3, 1e6, 1e9)]


@dataclass(frozen=True, eq=False)
class Column:
    """Its properties describe `cells`. Ask `opening` or `sampled` for the same of more rows."""

    index: int
    name: str
    unit: str
    cells: Sequence[Cell]
    """Of the first rows, which are all that a pipe can wait for."""
    following: Sequence[Cell]
    scattered: Sequence[Cell]
    decimal: str | None

    @cached_property
    def opening(self) -> "Column":
        """With the rows that directly follow."""
        return self._extended(self.following)

    @cached_property
    def sampled(self) -> "Column":
        """With rows from all over the input too."""
        return self.opening._extended(self.scattered)

    def _extended(self, more: Sequence[Cell]) -> "Column":
        """A damaged cell among numbers is reported when it is read, and is no evidence."""
        whole = self.of([*self.cells, *more]) if more else self
        if self.numbers and np.isnan(whole.array).any():
            pairs = zip(whole.cells, whole.array.tolist(), strict=True)
            return self.of([cell if number == number else "" for cell, number in pairs])
        return whole

    def of(self, cells: Sequence[Cell]) -> "Column":
        return replace(self, cells=cells, following=(), scattered=())

    @property
    def called(self) -> str:
        return f"column {self.name!r}" if self.name else f"column {self.index + 1}"

    @cached_property
    def filled(self) -> list[Cell]:
        return [cell for cell in self.cells if not is_missing(cell)]

    @cached_property
    def kinds(self) -> list[Kind]:
        return [kind_of(cell) for cell in self.filled]

    @cached_property
    def texts(self) -> list[str]:
        return [cell_text(cell) for cell in self.cells]

    @cached_property
    def array(self) -> NDArray[np.float64]:
        """NaN for each cell that is no number."""
        if self.decimal != "comma" and "_" not in "".join(map(str, self.cells[:8])):
            with suppress(ValueError):
                return np.array(list(map(float, self.cells)), np.float64)
        return np.array([_number(cell, self.decimal) for cell in self.cells], np.float64)

    @cached_property
    def numbers(self) -> list[float]:
        """Empty if any cell is something else."""
        numbers: list[float] = self.array[~np.isnan(self.array)].tolist()
        return (
            numbers if len(numbers) == len(self.cells) or len(numbers) == len(self.filled) else []
        )

    @cached_property
    def steps(self) -> list[float]:
        return [after - before for before, after in pairwise(self.numbers)]

    @property
    def numeric(self) -> bool:
        return Kind.NUMBER in self.kinds

    @cached_property
    def whole(self) -> bool:
        """Among many rows, a damaged one does not count."""
        return 20 * sum(not number.is_integer() for number in self.numbers) < len(self.numbers)

    @property
    def varies(self) -> bool:
        """One odd cell among many is damage."""
        counts = Counter(cell_text(cell) for cell in self.filled)
        return len(self.filled) - max(counts.values(), default=0) > (len(self.filled) > 16)

    @property
    def holds_flags(self) -> bool:
        return all(cell_text(cell).lower() in FLAGS for cell in self.filled)

    @property
    def holds_words(self) -> bool:
        return Kind.TEXT in self.kinds and not self.numeric and not self.holds_flags

    @property
    def holds_times(self) -> bool:
        times = self.kinds.count(Kind.TIME)
        return times > self.kinds.count(Kind.NUMBER) and 2 * times >= len(self.kinds)

    @property
    def holds_days(self) -> bool:
        """Dates without a time of day."""
        moments = [dates.split_moment(text) for text in self.texts]
        timed = any(moment and (moment.nanoseconds or moment.zoned) for moment in moments)
        return self.holds_times and any(moments) and not timed

    @property
    def holds_clock(self) -> bool:
        return any(dates.clock_seconds(text) is not None for text in self.texts)

    @property
    def holds_epochs(self) -> bool:
        """Numbers of the size of a recent time since 1970, in any unit."""
        return bool(self.numbers) and any(low < self.numbers[0] < high for low, high in _EPOCHS)

    @property
    def rises(self) -> bool:
        return bool(self.numbers) and all(step >= 0 for step in self.steps)

    @property
    def rises_evenly(self) -> bool:
        """Allowing for times that were rounded when they were written."""
        steps = self.steps
        return len(steps) >= _ENOUGH_STEPS and 0 < max(steps) <= 1.35 * min(steps)

    @property
    def ticks(self) -> bool:
        """It rises as a clock does, which can repeat a time, jitter and skip."""
        forward = [step for step in self.steps if step > 0]
        if len(forward) < _ENOUGH_STEPS or 20 * sum(s < 0 for s in self.steps) > len(forward):
            return False
        usual = median(forward)
        return 4 * sum(not 0.7 * usual < step < 1.3 * usual for step in forward) <= len(forward)

    def counts(self, slips: float = 0.25) -> bool:
        """Whole numbers that go up by one, apart from a share of wraps and lost rows."""
        steps = self.steps
        return self.whole and bool(steps) and sum(s != 1 for s in steps) <= slips * len(steps)

    @property
    def counts_loosely(self) -> bool:
        """Whole numbers that mostly go up, as the index of a filtered table does."""
        return self.whole and 4 * sum(step <= 0 for step in self.steps) <= len(self.steps)


def _number(cell: Cell, decimal: str | None) -> float:
    try:
        return parse_number(cell, decimal)
    except ValueError:
        return math.nan
