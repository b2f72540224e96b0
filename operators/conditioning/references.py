"""Changing what each channel is measured against."""

from collections.abc import Sequence

import numpy as np

from ordstream.operators.base import Operator
from ordstream.operators.conditioning.samples import Samples, float_copy
from ordstream.operators.errors import SettingsError


class AverageReference(Operator[Samples, Samples]):
    """Subtracts the mean of the 0-based `columns`, or of all, from every channel.

    Where one of them is missing, so is every channel: a mean of the others would jump by the
    electrodes' offsets, in all channels at once, and read as coupling.

    >>> AverageReference().update(np.array([[1, 2, 6]])).tolist()
    [[-2.0, -1.0, 3.0]]
    """

    def __init__(self, columns: Sequence[int] | None = None) -> None:
        if columns is not None and not len(columns):
            raise SettingsError("an average reference needs at least one column.")
        self._columns = None if columns is None else tuple(columns)

    def update(self, block: Samples) -> Samples:
        samples = float_copy(block)
        columns = self._columns or range(samples.shape[1])
        _check_columns(columns, samples)
        with np.errstate(invalid="ignore", over="ignore"):
            # Taking one channel off first cancels what all share exactly, with no rounding noise.
            samples -= samples[:, [columns[0]]]
            # The order in which np.sum adds depends on the block's shape.
            total = np.zeros(len(samples))
            for column in columns:
                total += samples[:, column]
            samples -= (total / len(columns))[:, np.newaxis]
        return samples


class BipolarReference(Operator[Samples, Samples]):
    """One channel for each pair of 0-based columns: the first less the second.

    >>> BipolarReference([(0, 1), (2, 1)]).update(np.array([[1, 2, 6]])).tolist()
    [[-1.0, 4.0]]
    """

    def __init__(self, pairs: Sequence[tuple[int, int]]) -> None:
        if not len(pairs):
            raise SettingsError("a bipolar reference needs at least one pair of columns.")
        self._first, self._second = map(list, zip(*pairs, strict=True))

    def update(self, block: Samples) -> Samples:
        samples = float_copy(block)
        _check_columns(self._first + self._second, samples)
        with np.errstate(invalid="ignore", over="ignore"):
            return np.subtract(samples[:, self._first], samples[:, self._second], order="F")


def _check_columns(columns: Sequence[int], samples: Samples) -> None:
    if not columns or min(columns) < 0 or max(columns) >= samples.shape[1]:
        raise SettingsError(
            f"the reference takes columns {list(columns)}, counted from 0, "
            f"but the samples have {samples.shape[1]}."
        )
