"""One pair at one delay: its agreement at every lag by one FFT, judged against the far lags."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from ordstream.operators.scan.chance import LEVEL, peak_p, steadiness
from ordstream.operators.scan.periods import lines, shared_period
from ordstream.operators.scan.record import Record

Curve = NDArray[np.float32]
"""A value for each lag from minus to plus half the record."""

FEWEST_PATTERNS = 40
_RIVAL = 0.6
_CLEAR_LEAD = 3.0
"""Standard errors by which a small lag must beat lag 0."""


class Peak(NamedTuple):
    """The best lag at one delay. Agreement runs from −1 to 1, and is 1 − 2 × the distance."""

    lag: int = 0
    p: float = 1.0
    """It pays for the lags."""
    excess: float = math.nan
    """The agreement beyond `trend`; NaN if nothing could be tested."""
    trend: float = 0.0
    """The agreement that the channels' own shares of rises give at any lag."""
    noise: float = math.nan
    """The standard deviation of the agreement by chance, times √patterns."""
    period: float = math.nan
    far_lag: int = 0
    far_p: float = 1.0
    """Of a higher peak at `far_lag`, beyond the lags that are searched."""


class _Channel:
    def __init__(self, record: Record, channel: int, delay: int, size: int) -> None:
        rises, self.present = record.rises(channel, delay)
        decided = rises != 0
        # Ties stay 0: sensors that merely stall at the same moments must not agree.
        means = rises.sum(axis=1) / np.maximum(decided.sum(axis=1), 1)
        self.centred = (rises - means[:, None].astype(np.float32)) * decided
        self.drift = rises.sum(axis=1) / max(np.count_nonzero(self.present), 1)
        self.spectrum = fft.rfft(self.centred, size)
        self.lines = lines(self.spectrum)
        self.presence = np.packbits(self.present).tobytes()


class Shifts:
    """The channels' spectra at one delay. `lags` are the candidates, by default all near ones."""

    def __init__(
        self, record: Record, channels: Iterable[int], delay: int, lags: Sequence[int] | None
    ) -> None:
        self._record, self._delay, self._half = record, delay, len(record) // 2
        self._size = fft.next_fast_len(len(record) + self._half, real=True)
        self._channels = {each: _Channel(record, each, delay, self._size) for each in channels}
        self._given = lags is not None
        self._lags = np.arange(-record.longest_lag, record.longest_lag + 1)
        if lags is not None:
            self._lags = np.array([lag for lag in lags if abs(lag) <= len(record) // 4], dtype=int)
        self._reach = int(np.abs(self._lags).max(initial=record.longest_lag))
        # Each frequency's share in the correlation of neighbouring lags.
        self._cosines = np.cos(2 * np.pi * fft.rfftfreq(self._size)).astype(np.float32)
        self._weighed: tuple[tuple[bytes, bytes], Curve] | None = None

    def _curve(self, cross: NDArray[np.complex64]) -> Curve:
        turned = fft.irfft(cross, self._size)
        return np.concatenate([turned[-self._half :], turned[: self._half + 1]])

    def _weights(self, source: _Channel, target: _Channel) -> Curve:
        """1 ÷ √(patterns that meet), or 0 at a lag at which too few do."""
        key = (source.presence, target.presence)
        if self._weighed is None or self._weighed[0] != key:
            left, right = (fft.rfft(each.present, self._size) for each in (source, target))
            meeting = np.rint(self._curve(left.conj() * right))
            enough = meeting >= max(FEWEST_PATTERNS, 12 * self._delay, meeting.max() / 4)
            self._weighed = key, (enough / np.sqrt(np.maximum(meeting, 1))).astype(np.float32)
        return self._weighed[1]

    def peak(self, first: int, second: int, floor: float) -> Peak:
        """A peak whose excess is under `floor` is of no interest, and is not tested."""
        source, target, half = self._channels[first], self._channels[second], self._half
        weights = self._weights(source, target)
        cross = (source.spectrum.conj() * target.spectrum).sum(axis=0)
        lags = self._lags[weights[self._lags + half] > 0]
        if not len(lags):
            return Peak()
        scores = self._curve(cross) * weights  # of equal variance by chance
        heights = np.abs(scores)
        lag = int(lags[heights[lags + half].argmax()])
        if heights[lag + half] * weights[lag + half] <= 3 * floor:
            return Peak()
        null = heights[self._apart(lag, self._reach) & (weights > 0)]
        if len(null) < FEWEST_PATTERNS // 2 or not (spread := math.sqrt(null @ null / len(null))):
            return Peak()
        power = cross.real**2 + cross.imag**2
        power /= power.sum()
        # A shared cycle adds to the spread, but its height is fixed, so it costs no freedom.
        broad = np.where(cycles := source.lines & target.lines, 0, power)
        freedom = max(len(null) / max(self._size * float(broad @ broad) / 4, 1), 1)
        smoothness = 0.0 if self._given else min(abs(float(power @ self._cosines)), 1.0)

        def p_at(lag: int, searched: int, rival: float) -> float:
            p = peak_p(heights[lag + half] / spread, freedom, searched, smoothness)
            # Where far shifts stand out too, as for pulse trains, Student's t does not hold.
            repeats = rival >= _RIVAL * heights[lag + half]
            if p == 1 or (repeats and peak_p(rival / spread, freedom, len(null), smoothness) < 0.2):
                return 1.0
            products = self._record.products(source.centred, target.centred, lag)
            return max(p, peak_p(*steadiness(products, self._delay), searched, smoothness))

        p = far_p = 1.0
        # Near a peak beyond reach lie its side lobes, which would pass for coupling.
        if abs(highest := int(heights.argmax()) - half) > self._reach:
            far_p = p_at(highest, len(scores), heights[self._apart(highest, 0)].max())
        else:
            p = p_at(lag, len(lags), null.max())
        period = shared_period(power, cycles, self._size)
        if p > LEVEL and not math.isnan(period):
            within = lags[np.abs(lags) <= max(period / 2 + 1, np.abs(lags).min())]
            lag = int(within[scores[within + half].argmax()])
        elif not self._given and weights[half] and self._no_better_than_zero(source, target, lag):
            lag = 0
        excess = float(scores[lag + half] * weights[lag + half]) / 3
        trend = float(source.drift @ target.drift) / 3
        return Peak(lag, p, excess, trend, spread / 3, period, highest, far_p)

    def _apart(self, lag: int, reach: int) -> NDArray[np.bool_]:
        """The lags beyond `reach` and clear of a peak at `lag`, whose flanks are not chance."""
        flank, half = max(self._half // 10, 2 * self._delay), self._half
        apart = np.ones(2 * half + 1, dtype=np.bool_)
        apart[half - reach : half + reach + 1] = False
        apart[max(half + lag - flank, 0) : half + lag + flank + 1] = False
        return apart

    def _no_better_than_zero(self, source: _Channel, target: _Channel, lag: int) -> bool:
        """A broad peak's top wanders with the noise, which must not read as a lead."""
        if not 0 < abs(lag) <= self._delay // 2:
            return False
        lagged = self._record.products(source.centred, target.centred, lag)
        level = self._record.products(source.centred, target.centred, 0)
        # A product belongs to its later sample, so centre the two on the same moments.
        gain = lagged - level[abs(lag) // 2 :][: len(lagged)]
        return steadiness(gain, self._delay)[0] < _CLEAR_LEAD
