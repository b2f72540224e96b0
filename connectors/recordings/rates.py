"""Channels of one recording at different rates."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ordstream.connectors.channels import listed
from ordstream.connectors.errors import ConnectorError


def mixed_rates_error(path: Path, names: Sequence[str], rates: Sequence[float]) -> ConnectorError:
    by_rate = defaultdict(list)
    for name, rate in zip(names, rates, strict=True):
        by_rate[rate].append(name)
    groups = [f"{rate:g} Hz: {listed(by_rate[rate])}" for rate in sorted(by_rate, reverse=True)]
    return ConnectorError(
        f"the channels of {path} differ in rate ({'; '.join(groups)}). Choose channels of one "
        "rate with --channels, or add --mixed-rates average to average the faster ones down to "
        f"{min(rates):g} Hz."
    )


def average_down(frames: NDArray[np.float64], count: int) -> NDArray[np.float64]:
    """Cut each row into `count` equal spans of time, and take the mean of the samples in each.

    Going up to the faster rate instead would repeat or interpolate values, which makes ties or
    monotone runs that the signal never had.
    """
    edges = -(-np.arange(count + 1) * frames.shape[1] // count)
    sizes = np.diff(edges)
    firsts = frames[:, edges[:-1]]
    # Summing differences keeps a flat channel exactly flat where the spans differ in size.
    excess = np.add.reduceat(frames - np.repeat(firsts, sizes, axis=1), edges[:-1], axis=1)
    means: NDArray[np.float64] = firsts + excess / sizes
    return means
