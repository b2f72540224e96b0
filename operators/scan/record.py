"""The samples that are searched, and their patterns as the answers to "did it rise?"."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ordstream.operators.errors import SettingsError
from ordstream.operators.ordinal import OrdinalEncoder
from ordstream.operators.symbols import real_samples

MOST_SAMPLES = 2**20
MOST_VALUES = 2**23
DELAYS_IN_RECORD = 50
"""A record must be this many times as long as a delay that is searched unasked."""

Signs = NDArray[np.int8]
"""(3, samples): +1 or −1 for each comparison in the pattern of length 3 that ends there."""

_COMPARISONS = ((0, 1), (1, 2), (0, 2))


def most_samples(channels: int) -> int:
    return min(MOST_SAMPLES, MOST_VALUES // channels)


class Record:
    """`samples` are (n, channels), and `gaps` the numbers of the samples that follow a break.

    `channels`, `ties` and `seed` order equal values as they do for `OrdinalEncoder`.
    """

    def __init__(
        self,
        samples: ArrayLike,
        gaps: Sequence[int] = (),
        *,
        channels: Sequence[str] | None = None,
        ties: Literal["random", "first"] = "random",
        seed: int = 0,
    ) -> None:
        self.samples = real_samples(samples, None if channels is None else len(channels))
        count, width = self.samples.shape
        if count > most_samples(width):
            raise SettingsError(
                f"a scan of {width} channels takes at most {most_samples(width):,} samples, "
                f"not {count:,}. Give it a part of the record."
            )
        self.channels = tuple(channels or (f"ch{number + 1}" for number in range(width)))
        self._ties, self._seed = ties, seed
        self._bounds = np.unique(np.clip([0, *gaps, count], 0, count))
        lengths = np.diff(self._bounds)
        self.since_gap = np.arange(count) - np.repeat(self._bounds[:-1], lengths)
        self._usual_stretch = int(lengths @ lengths) // max(count, 1)

    def __len__(self) -> int:
        return len(self.samples)

    @property
    def delays(self) -> list[int]:
        """1, 2, 4, … as far as the record, and its stretches between gaps, can test."""
        longest = min(len(self) // DELAYS_IN_RECORD, self._usual_stretch // 4)
        return [2**power for power in range(longest.bit_length())]

    @property
    def longest_lag(self) -> int:
        """An eighth of the record, so that the peak of a copy late by a tenth lies inside."""
        return min(len(self) // 8, self._usual_stretch // 2)

    def stretches(self) -> Iterator[slice]:
        return (slice(start, stop) for start, stop in pairwise(self._bounds.tolist()))

    def rises(self, channel: int, delay: int) -> tuple[Signs, NDArray[np.bool_]]:
        """The signs, with 0 for a tie or a missing pattern, and where there is a pattern."""
        values = np.concatenate([np.full(2 * delay, np.nan), self.samples[:, channel]])
        points = [values[step * delay :][: len(self)] for step in range(3)]
        present = (self.since_gap >= 2 * delay) & ~np.isnan(points).any(axis=0)
        rose = np.array([points[later] > points[earlier] for earlier, later in _COMPARISONS])
        fell = np.array([points[later] < points[earlier] for earlier, later in _COMPARISONS])
        return (rose.view(np.int8) - fell.view(np.int8)) * present, present

    def signs(self, channel: int, delay: int) -> Signs:
        """The signs of the encoder's own patterns, in which ties are settled; 0 where missing."""
        names = [self.channels[channel]]
        encoder = OrdinalEncoder(3, delay, ties=self._ties, seed=self._seed, channels=names)
        # A last column of zeros serves the code for "missing", −1.
        table = np.zeros((3, encoder.group.size + 1), dtype=np.int8)
        for code, label in enumerate(encoder.group.labels):
            ranks = np.argsort(list(label))
            table[:, code] = [np.sign(ranks[j] - ranks[i]) for i, j in _COMPARISONS]
        codes = encoder.update(self.samples[:, [channel]]).codes[:, 0]
        return table[:, np.where(self.since_gap >= 2 * delay, codes, -1)]

    def products(self, source: NDArray[Any], target: NDArray[Any], lag: int) -> NDArray[Any]:
        """Source at t times target at t + lag, summed over the comparisons; 0 across a gap."""
        earlier, later = (source, target) if lag >= 0 else (target, source)
        apart = min(abs(lag), len(self))
        overlap = earlier[:, : len(self) - apart], later[:, apart:]
        products = np.asarray(np.einsum("ct,ct->t", *overlap))
        if len(self._bounds) > 2:
            products *= self.since_gap[apart:] >= apart
        return products

    def distance(self, source: Signs, target: Signs, lag: int) -> float:
        """The similarity distance over the whole record."""
        products = self.products(source, target, lag)  # odd wherever both have a pattern
        comparisons = 3 * int(np.count_nonzero(products))
        return (comparisons - int(products.sum())) / (2 * comparisons) if comparisons else np.nan
