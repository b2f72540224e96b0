"""From findings, each at its own delay, to the settings of one run."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ordstream.operators.scan.record import Record
from ordstream.operators.scan.search import Finding, Verdict

_MOST_WATCHED = 5
_MOST_VOTING = 200


def _effects(record: Record, coupled: Sequence[Finding], delay: int) -> NDArray[np.float64]:
    """How far from 0.5 each pair reads at this delay and its own lag, in its own direction."""
    channels = {channel for found in coupled for channel in (found.source, found.target)}
    signs = {channel: record.signs(channel, delay) for channel in channels}
    distances = [record.distance(signs[f.source], signs[f.target], f.lag) for f in coupled]
    ways = [-1 if found.verdict is Verdict.TOGETHER else 1 for found in coupled]
    return np.nan_to_num(np.subtract(distances, 0.5) * ways)


def common_delay(record: Record, coupled: Sequence[Finding]) -> int:
    """Of the pairs' own delays, the one at which they read strongest on the whole."""
    voting = coupled[:_MOST_VOTING]
    delays = sorted({found.delay for found in voting})
    return max(delays, key=lambda delay: _effects(record, voting, delay).sum())


def worth_watching(record: Record, coupled: Sequence[Finding]) -> list[Finding]:
    """The strongest pair, and the next ones that keep most of their strength at its delay."""
    others = coupled[1 : 4 * _MOST_WATCHED]
    effects = _effects(record, others, coupled[0].delay)
    served = [
        found
        for found, effect in zip(others, effects, strict=True)
        if effect >= 0.7 * abs(found.similarity_distance - 0.5)
    ]
    return [coupled[0], *served][:_MOST_WATCHED]
