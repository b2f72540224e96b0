"""What encoders hand on, and what they have in common."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ordstream.operators.algebra import Group
from ordstream.operators.errors import SettingsError

MISSING = -1
MOST_CHANNELS = 4096
_EXACT_INTEGERS = 2**53
_FLOAT = np.dtype(np.float64)


class Symbols:
    """One group element for each sample and channel; `codes` are (n, channels), −1 for none."""

    def __init__(
        self,
        group: Group,
        codes: NDArray[Any],
        tied: NDArray[np.bool_] | None = None,
        *,
        _checked: bool = False,
    ) -> None:
        # Kernels index tables with these codes, unchecked.
        if not _checked and (
            codes.ndim != 2
            or codes.dtype.kind not in "iu"
            or (codes.size and (codes.min() < MISSING or codes.max() >= group.size))
        ):
            raise SettingsError(
                f"codes must be (n, channels) integers from -1 to {group.size - 1}."
            )
        self.group = group
        self.tied = tied
        """(n, channels); true where equal values had to be put in order."""
        self._narrow: NDArray[Any] = codes.astype(narrowest(group.size), copy=False)

    @property
    def codes(self) -> NDArray[np.int32]:
        """A copy, wide enough to calculate with."""
        return self._narrow.astype(np.int32)

    @property
    def shape(self) -> tuple[int, ...]:
        return self._narrow.shape

    def __getitem__(self, samples: slice) -> Symbols:
        tied = None if self.tied is None else self.tied[samples]
        return Symbols(self.group, self._narrow[samples], tied, _checked=True)

    def _followed_by(self, later: Symbols) -> Symbols:
        ties = [np.zeros(s.shape, bool) if s.tied is None else s.tied for s in (self, later)]
        return Symbols(self.group, np.vstack([self._narrow, later._narrow]), np.vstack(ties))


def narrowest(values: int) -> type[np.signedinteger[Any]]:
    """The smallest type for so many symbols and −1. Moving symbols is much of the work."""
    return np.int8 if values <= 2**7 else np.int16 if values <= 2**15 else np.int32


def real_samples(block: ArrayLike, channels: int | None) -> NDArray[Any]:
    """`block` as an (n, channels) array that converts to float64 without losing its order."""
    if type(block) is np.ndarray and block.dtype is _FLOAT and block.shape[1:] == (channels,):
        return block
    if isinstance(block, np.ma.MaskedArray):
        block = np.where(np.ma.getmaskarray(block), np.nan, real_samples(block.data, channels))
    samples = np.asarray(block)
    if samples.shape == (0,) and channels is not None:
        samples = samples.reshape(0, channels)
    if samples.dtype.kind not in "biuf":
        raise SettingsError(
            f"samples must be real numbers, not {samples.dtype}. Use NaN for a missing value."
        )
    width = samples.shape[1] if samples.ndim == 2 else 0
    if not 0 < width <= MOST_CHANNELS or channels not in (None, width):
        raise SettingsError(
            f"samples must have the shape (n, {channels or 'channels'}), one row for each sample "
            f"and at most {MOST_CHANNELS:,} channels, not {samples.shape}."
        )
    wide = samples.dtype.kind in "iu" and samples.itemsize == 8 and samples.size
    if wide and max(-int(samples.min()), int(samples.max())) > _EXACT_INTEGERS:
        raise SettingsError("integers beyond 2**53 cannot be compared exactly. Subtract an offset.")
    return samples
