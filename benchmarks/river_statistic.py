"""One sample at a time through the river statistic, beside river's rolling Pearson correlation."""

from collections.abc import Iterator

import numpy as np
from river import stats, utils

from benchmarks.harness import Result, race, speedup
from ordstream import Monitor
from ordstream.connectors.henon import henon_samples
from ordstream.river import Coupling

WINDOW = 2000
USES = (
    # name, samples, samples between two calls of get
    ("`update` only", 200_000, 200_000),
    ("`get` every 100 samples", 100_000, 100),
)


def _stream(statistic, stretches: list[list[list[float]]]) -> float:
    for stretch in stretches:
        for x, y in stretch:
            statistic.update(x, y)
        value = statistic.get()
    return value


def compare(use: str, count: int, between: int) -> Result:
    samples = henon_samples(0.3, count)
    stretches = samples.reshape(-1, between, 2).tolist()

    def ours() -> float:
        return _stream(Coupling(window=WINDOW), stretches)

    def theirs() -> float:
        return _stream(utils.Rolling(stats.PearsonCorr, window_size=WINDOW), stretches)

    # The two sides are different statistics, so each is held against its own batch value.
    in_one_block = Monitor(["x", "y"], window=WINDOW, hop=count - WINDOW).update(samples)
    assert ours() == in_one_block["similarity_distance"][-1, 0]
    assert np.isclose(theirs(), np.corrcoef(samples[-WINDOW:].T)[0, 1])
    work = f"one pair, {use}"
    return speedup(work, "river's Rolling(PearsonCorr)", *race(ours, theirs, repeats=7), target=1)


def measure() -> Iterator[Result]:
    for use in USES:
        yield compare(*use)
