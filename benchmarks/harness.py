"""Timing and reporting for all benchmarks.

A benchmark is a module in this folder with a `measure()` that yields `Result`s, or with `ROWS`:
functions that each return or yield them, and can be run alone.
"""

import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Result:
    work: str
    baseline: str
    outcome: str
    """The ratio or figure, with the raw measurements behind it."""
    target: str = ""
    met: bool | None = None


def race(*contenders: Callable[[], object], repeats: int = 5) -> list[float]:
    """Median seconds of each contender. They take turns, so a noisy moment hits all alike.

    On a shared host the best time is the luckiest one, and differs far more from run to run.
    """
    times: list[list[float]] = [[] for _ in contenders]
    for _ in range(repeats):
        for own, contender in zip(times, contenders, strict=True):
            start = time.perf_counter()
            contender()
            own.append(time.perf_counter() - start)
    return list(map(statistics.median, times))


def speedup(work: str, baseline: str, ours: float, theirs: float, target: float) -> Result:
    """The result for a row whose target is "at least `target` times as fast"."""
    outcome = f"{theirs / ours:,.2f}× ({ours:.3g} s against {theirs:.3g} s)"
    return Result(work, baseline, outcome, f"≥ {target:,g}×", theirs / ours >= target)


def slowdown(work: str, baseline: str, ours: float, theirs: float, target: float) -> Result:
    """The result for a row whose target is "at most `target` times the time"."""
    outcome = f"{ours / theirs:,.2f}× the time ({ours:.3g} s against {theirs:.3g} s)"
    return Result(work, baseline, outcome, f"≤ {target:,g}×", ours / theirs <= target)
