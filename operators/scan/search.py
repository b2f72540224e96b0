"""Every delay for every pair, and what to conclude from their peaks."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from ordstream.operators.errors import SettingsError
from ordstream.operators.scan.chance import threshold
from ordstream.operators.scan.record import Record
from ordstream.operators.scan.shifts import FEWEST_PATTERNS, Peak, Shifts

Pairs = Sequence[tuple[int, int]]

MOST_PAIRS = 50_000
FEWEST_DELAYS_IN_RECORD = 20
"""A record must be this many times as long as a delay that was asked for."""

_AS_GOOD = 0.02
"""A shorter delay needs a shorter window, so it wins if its agreement comes this close."""
_STRIKING = 0.5
"""An agreement that must not be passed over as "no coupling", even if chance could give it."""
_WHITE_NOISE = 0.7
_BEYOND_DOUBT = 1e-12


class Verdict(StrEnum):
    """All but the first three say why the record cannot tell."""

    TOGETHER = "together"
    OPPOSED = "opposed"
    NOT_FOUND = "not found"
    PERIODIC = "periodic"
    TOO_SLOW = "too slow"
    TOO_LATE = "too late"
    TOO_SHORT = "too short"
    NO_PATTERNS = "no patterns"


@dataclass(frozen=True)
class Finding:
    """One pair, by its column numbers, at its best delay and lag."""

    source: int
    target: int
    verdict: Verdict
    delay: int = 1
    lag: int = 0
    p: float = 1.0
    similarity_distance: float = math.nan
    by_chance: float = 0.5
    """The distance at unrelated moments, which trends move away from 0.5."""
    window: int | None = None
    """Long enough to see this coupling in every row."""
    period: float | None = None

    @property
    def coupled(self) -> bool:
        return self.verdict in (Verdict.TOGETHER, Verdict.OPPOSED)


def search(
    record: Record,
    pairs: Pairs | None = None,
    *,
    delays: Sequence[int] | None = None,
    lags: Sequence[int] | None = None,
    progress: Callable[[float], None] = lambda share: None,
) -> list[Finding]:
    """A finding for each pair, the strongest first. `progress` is told the share that is done.

    >>> noise = np.random.default_rng(0).normal(size=1007)
    >>> [found] = search(Record(np.column_stack([noise[7:], -noise[:-7]])))
    >>> str(found.verdict), found.delay, found.lag, found.similarity_distance
    ('opposed', 1, 7, 1.0)
    """
    pairs = checked_pairs(pairs, len(record.channels))
    tried = usable_delays(record, delays)
    peaks = np.empty((len(pairs), len(tried), len(Peak._fields)))
    floors = [0.0] * len(pairs)
    # The longest first: it is often the strongest, and then spares the tests of the others.
    for step, delay in enumerate(reversed(tried)):
        shifts = Shifts(record, set(itertools.chain(*pairs)), delay, lags)
        for index, pair in enumerate(pairs):
            peaks[index, -1 - step] = peak = shifts.peak(*pair, floors[index])
            if peak.p < _BEYOND_DOUBT:
                floors[index] = max(floors[index], abs(peak.excess) - _AS_GOOD)
            progress((step + (index + 1) / len(pairs)) / len(tried))
        del shifts  # before the next delay's spectra are made
    p_values = peaks[:, :, Peak._fields.index("p")].min(axis=1, initial=1) * max(len(tried), 1)
    level = threshold(np.minimum(p_values, 1))
    untested = Verdict.NO_PATTERNS if tried and _lags_fit(record, lags) else Verdict.TOO_SHORT
    nothing = Finding(0, 0, untested, min(delays or [1]), min(lags or [0], key=abs))
    findings = [
        _conclude(
            replace(nothing, source=source, target=target, p=min(float(p), 1.0)),
            {delay: Peak(*values) for delay, values in zip(tried, own.tolist(), strict=True)},
            level / max(len(tried), 1),
            len(record),
        )
        for (source, target), own, p in zip(pairs, peaks, p_values, strict=True)
    ]
    return sorted(_with_distances(record, findings), key=_rank)


def checked_pairs(pairs: Pairs | None, channels: int) -> Pairs:
    if not (count := math.comb(channels, 2) if pairs is None else len(pairs)):
        raise SettingsError(
            "a scan needs two channels. `ordstream inspect` shows what was skipped."
        )
    if count > MOST_PAIRS:
        raise SettingsError(
            f"a scan takes at most {MOST_PAIRS:,} pairs, not {count:,}. Choose channels or pairs."
        )
    if any(source == target for source, target in pairs or ()):
        raise SettingsError("a scan cannot test a channel against itself. Pair it with another.")
    return pairs or list(itertools.combinations(range(channels), 2))


def usable_delays(record: Record, asked: Sequence[int] | None) -> list[int]:
    if asked is None:
        return record.delays
    longest = len(record) // FEWEST_DELAYS_IN_RECORD if len(record) > FEWEST_PATTERNS else 0
    return sorted(delay for delay in set(asked) if delay <= longest)


def _lags_fit(record: Record, lags: Sequence[int] | None) -> bool:
    return lags is None or min(map(abs, lags)) <= len(record) // 4


def _conclude(untested: Finding, peaks: dict[int, Peak], level: float, samples: int) -> Finding:
    peaks = {delay: peak for delay, peak in peaks.items() if not math.isnan(peak.excess)}
    if not peaks:
        return untested

    def at(delay: int, verdict: Verdict) -> Finding:
        lag, by_chance = int(peaks[delay].lag), (1 - peaks[delay].trend) / 2
        return replace(untested, verdict=verdict, delay=delay, lag=lag, by_chance=by_chance)

    def strongest(delays: Sequence[int]) -> int:
        best = max(abs(peaks[delay].excess) for delay in delays)
        slack = min(_AS_GOOD, best / 10)
        return min(delay for delay in delays if abs(peaks[delay].excess) >= best - slack)

    if passing := [delay for delay, peak in peaks.items() if peak.p <= level]:
        peak = peaks[delay := strongest(passing)]
        found = at(delay, Verdict.TOGETHER if peak.excess > 0 else Verdict.OPPOSED)
        return replace(found, window=_window(peak, delay, samples))
    if repeating := [delay for delay, peak in peaks.items() if not math.isnan(peak.period)]:
        delay = strongest(repeating)
        alike = [each for each in repeating if peaks[each].excess >= 0.9 * peaks[delay].excess]
        period = max(peaks[each].period for each in [delay, *alike])  # the others are harmonics
        return replace(at(delay, Verdict.PERIODIC), period=period)
    if late := [delay for delay, peak in peaks.items() if peak.far_p <= level / 10]:
        delay = min(late, key=lambda delay: peaks[delay].far_p)
        return replace(at(delay, Verdict.TOO_LATE), lag=int(peaks[delay].far_lag))
    delay = max(peaks, key=lambda delay: abs(peaks[delay].excess + peaks[delay].trend))
    if abs(peaks[delay].excess + peaks[delay].trend) >= _STRIKING:
        return at(delay, Verdict.TOO_SLOW)
    return at(min(peaks, key=lambda delay: peaks[delay].p), Verdict.NOT_FOUND)


def _window(peak: Peak, delay: int, samples: int) -> int:
    """A round number at which chance moves the distance by 0.05, or a quarter of the effect."""
    noise = max(peak.noise, _WHITE_NOISE)  # `run` orders ties at random, which the test left out
    needed = (noise / min(0.1, abs(peak.excess) / 4)) ** 2
    needed = max(needed, 10 * delay, 2 * abs(peak.lag), 100)
    rounds: list[int] = [digit * 10**power for power in range(1, 8) for digit in (1, 2, 5)]
    fitting = [size for size in rounds if size <= max(samples // 2, rounds[0])]
    return next((size for size in fitting if size >= needed), fitting[-1])


def _with_distances(record: Record, findings: list[Finding]) -> list[Finding]:
    measured = []
    ordered = sorted(findings, key=lambda found: found.delay)
    for delay, group in itertools.groupby(ordered, lambda found: found.delay):
        members = list(group)
        channels = {channel for found in members for channel in (found.source, found.target)}
        signs = {channel: record.signs(channel, delay) for channel in channels}
        for found in members:
            distance = record.distance(signs[found.source], signs[found.target], found.lag)
            measured.append(replace(found, similarity_distance=distance))
    return measured


def _rank(found: Finding) -> tuple[bool, float, float, int, int]:
    strength = np.nan_to_num(abs(found.similarity_distance - 0.5), nan=-1)
    return not found.coupled, -strength, found.p, found.source, found.target
