"""A pair's similarity distance at every delay and lag."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from ordstream.operators.scan.record import Record
from ordstream.operators.scan.shifts import FEWEST_PATTERNS


@dataclass(frozen=True)
class LagMap:
    """`distances` are (delays, lags), over the whole record; NaN where few patterns meet."""

    delays: NDArray[np.int64]
    lags: NDArray[np.int64]
    distances: NDArray[np.float64]

    def coarse(self, each_side: int = 40) -> "LagMap":
        """For drawing: columns that widen geometrically away from lag 0.

        Each is named by its lag nearest to 0, and keeps the distance farthest from 0.5, so that
        no narrow peak is lost.
        """
        reach = len(self.lags) // 2
        if reach <= each_side:
            return self
        steps = np.arange(each_side + 1)
        edges = steps + np.rint(np.geomspace(1, reach + 1 - each_side, len(steps))).astype(int)
        later = [np.arange(start, stop) for start, stop in pairwise(edges)]
        columns = [*(-lags for lags in reversed(later)), np.array([0]), *later]
        strengths = np.nan_to_num(np.abs(self.distances - 0.5), nan=-1)
        chosen = [reach + lags[strengths[:, reach + lags].argmax(axis=1)] for lags in columns]
        distances = np.take_along_axis(self.distances, np.column_stack(chosen), axis=1)
        return LagMap(self.delays, np.array([lags[0] for lags in columns]), distances)


def lag_map(
    record: Record, source: int, target: int, delays: Sequence[int] | None = None
) -> LagMap:
    """By default at the delays that `search` tries.

    >>> noise = np.random.default_rng(0).normal(size=102)
    >>> found = lag_map(Record(np.column_stack([noise[2:], noise[:-2]])), 0, 1)
    >>> found.delays.tolist(), found.distances[:, found.lags == 2].tolist()
    ([1, 2], [[0.0], [0.0]])
    """
    delays = record.delays if delays is None else delays
    reach = record.longest_lag
    distances = np.full((len(delays), 2 * reach + 1), np.nan)
    for row, delay in zip(distances, delays, strict=True):
        # A fourth plane, 1 for each pattern, counts how many meet.
        signs = [record.signs(channel, delay) for channel in (source, target)]
        planes = np.array([[*own, own[0] != 0] for own in signs], dtype=np.int8)
        sums = np.zeros((2, len(row)))
        for stretch in record.stretches():
            if (near := min(reach, stretch.stop - stretch.start - 2 * delay - 1)) >= 0:
                size = fft.next_fast_len(stretch.stop - stretch.start + near, real=True)
                left, right = fft.rfft(planes[:, :, stretch], size)
                cross = left.conj() * right
                turned = fft.irfft([cross[:3].sum(axis=0), 3 * cross[3]], size)
                sums[:, reach - near : reach + near + 1] += turned[:, np.arange(-near, near + 1)]
        agreement, comparisons = np.rint(sums)
        enough = comparisons >= 3 * FEWEST_PATTERNS
        np.divide(comparisons - agreement, 2 * comparisons, out=row, where=enough)
    return LagMap(np.array(delays, dtype=np.int64), np.arange(-reach, reach + 1), distances)
