"""The series that are watched, side by side in one array, and what each says of the channels."""

import numpy as np
from numpy.typing import NDArray

from ordstream.operators.change.normal import Floats

DISTANCE, STRENGTH, LEVEL = range(3)
_NEARLY_FULL = 0.9
_BY_CHANCE = 0.4
"""The share of its limit that a series often reaches with no cause."""
_AS_LIKELY = 0.75


class Series:
    """Each pair's distance at each scale, then each channel's strength at each, then the levels.

    A channel's *strength* is the mean of |2 × distance − 1| over its pairs, part by part. It sees
    coupling that keeps changing sign, which averages out of the distance. `pairs` is (pairs, 2)
    channel numbers, and `levels` is how many channels have their mean watched: all or none.
    """

    def __init__(self, pairs: NDArray[np.intp], scales: int, levels: int) -> None:
        self.pairs, self._scales = pairs, scales
        self._by_channel = np.argsort(pairs.ravel(), kind="stable") // 2
        paired, self._partners = np.unique(pairs, return_counts=True)
        self._starts = np.cumsum(self._partners) - self._partners
        sizes = (scales * len(pairs), scales * len(paired), levels)
        self.kind = np.repeat([DISTANCE, STRENGTH, LEVEL], sizes)
        numbers = np.arange(scales)
        self.scale = np.concatenate(
            [numbers.repeat(len(pairs)), numbers.repeat(len(paired)), np.full(levels, -1)]
        )
        self.subject = np.concatenate(
            [np.tile(np.arange(len(pairs)), scales), np.tile(paired, scales), np.arange(levels)]
        )
        """The number of a distance's pair, or else of the channel."""
        self.partners = np.ones(len(self.kind))
        self.partners[self.kind == STRENGTH] = np.tile(self._partners, scales)

    def __len__(self) -> int:
        return len(self.kind)

    def with_strengths(self, distances: Floats, counts: Floats, part: int) -> tuple[Floats, Floats]:
        """Append them to (rows, scales × pairs) distances, and likewise to their counts."""
        # Few observations look like strong coupling, so a strength needs nearly all of them.
        sizes = np.where(counts >= _NEARLY_FULL * part, np.abs(2 * distances - 1), np.nan)
        strengths = self.channel_means(sizes)
        full = np.full(strengths.shape, float(part))
        return np.hstack([distances, strengths]), np.hstack([counts, full])

    def channel_means(self, of_pairs: Floats) -> Floats:
        """(rows, scales × channels) means of (rows, scales × pairs) values."""
        rows = len(of_pairs)
        grouped = of_pairs.reshape(rows, self._scales, len(self.pairs))[:, :, self._by_channel]
        means: Floats = np.add.reduceat(grouped, self._starts, axis=2) / self._partners
        return means.reshape(rows, self._scales * len(self._partners))

    def distances_behind(self, series: int) -> NDArray[np.intp]:
        """A distance's own pair at every scale, or the pairs in a strength."""
        distances = self.kind == DISTANCE
        pairs, subject = self.subject[distances], self.subject[series]
        if self.kind[series] == DISTANCE:
            return np.flatnonzero(pairs == subject)
        shares = (self.pairs[pairs] == subject).any(axis=1)
        return np.flatnonzero(shares & (self.scale[distances] == self.scale[series]))

    def owners(self, strength: int) -> tuple[int, ...]:
        """Its channel or, if it is of a single pair, both of that pair's."""
        if self.partners[strength] > 1:
            return (int(self.subject[strength]),)
        return tuple(self.pairs[self.subject[self.distances_behind(strength)[0]]].tolist())

    def common_to(self, moved: NDArray[np.intp]) -> tuple[int, ...]:
        """The `suspects`, if all that is known is which series moved, the strongest first."""
        sizes = np.zeros(len(self))
        sizes[moved] = 1 + 1 / np.arange(1, len(moved) + 1)
        return self.suspects(sizes, moved[0])

    def suspects(self, sizes: Floats, leader: int) -> tuple[int, ...]:
        """The channels common to what moved, given each series' distance in units of its limit.

        Several are named if nothing tells them apart, as with the two ends of a single pair.
        """
        if self.kind[leader] == LEVEL:
            levels = sizes[self.kind == LEVEL]
            moved = np.argsort(-levels, kind="stable")[: (levels > 1).sum()]
            return tuple(dict.fromkeys([int(self.subject[leader]), *moved.tolist()]))
        furthest = sizes[self.kind == DISTANCE].reshape(self._scales, -1).max(axis=0)
        # However far one pair went, it counts for no more than one.
        weights = (furthest - _BY_CHANCE).clip(0, 1 - _BY_CHANCE)
        votes = np.bincount(self.pairs.ravel(), weights.repeat(2)).astype(np.float64)
        if self.kind[leader] == STRENGTH:
            votes[list(self.owners(leader))] += 1 - _BY_CHANCE
        likely = (votes >= _AS_LIKELY * votes.max()).sum()
        return tuple(np.argsort(-votes, kind="stable")[:likely].tolist())
