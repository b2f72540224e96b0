"""Channels at different rates, and rates that are not as stated."""

import logging
import math
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ordstream.connectors.channels import listed
from ordstream.connectors.errors import ConnectorError

_RATE_TOLERANCE = 0.005
"""Crystals are far closer than this, and a notch that is off by more lets the hum through."""
_FEWEST_STAMPS = 200


def rate_by_stamps(stamps: NDArray[np.float64], stated: float, place: str) -> float:
    """The stated rate, unless the time stamps clearly show another.

    Spans of two seconds even out the jitter, and their median passes over losses and pauses.
    """
    if not stated or len(stamps) < _FEWEST_STAMPS:
        return stated
    count = min(max(round(2 * stated), 16), len(stamps) // 4)
    spans = stamps[count:] - stamps[:-count]
    low, span, high = np.quantile(spans, [0.25, 0.5, 0.75])
    doubt = 3 * (high - low) / math.sqrt(len(spans) / count)
    if not span > 0 or abs(span - count / stated) <= max(_RATE_TOLERANCE * span, doubt):
        return stated
    rate = float(f"{count / span:.4g}")
    logging.getLogger(__name__).warning(
        "%s states %g Hz, but its time stamps show %g Hz, which is used. If samples were lost "
        "all along, give --rate %g.",
        *(place, stated, rate, stated),
    )
    return rate


def mixed_rates_error(
    place: Path | str, names: Sequence[str], rates: Sequence[float]
) -> ConnectorError:
    by_rate = defaultdict(list)
    for name, rate in zip(names, rates, strict=True):
        by_rate[rate].append(name)
    groups = [f"{rate:g} Hz: {listed(by_rate[rate])}" for rate in sorted(by_rate, reverse=True)]
    return ConnectorError(
        f"the channels of {place} differ in rate ({'; '.join(groups)}). Choose channels of one "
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
