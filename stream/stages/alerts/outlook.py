"""Says what a baseline can detect, and what it cannot."""

import logging

import numpy as np

from ordstream.connectors.channels import listed
from ordstream.operators.change.limits import Limits
from ordstream.operators.change.normal import Flags
from ordstream.operators.change.series import DISTANCE, LEVEL
from ordstream.stages.alerts.parts import Parts

_UNSTEADY = 0.7
"""A correlation between consecutive parts that means drift, or a step within the baseline."""
_USELESS = 0.4
"""Coupling that comes or goes altogether moves a distance by 0.5 at most."""
_UNKNOWN = "%s: too few values in the baseline, so no change will be reported for %s."
_RESTLESS = (
    "%s: the baseline is too short or too restless to be of use for %s: hardly any change could "
    "pass its limits. Learn it from a longer or calmer stretch, or use a longer window."
)
_DRIFTING = (
    "%s: the baseline is unsteady for %s, so even large changes there may be missed. "
    "Learn it from a calmer stretch, or use a longer window."
)

logger = logging.getLogger(__name__)


def tell_outlook(stream: str, parts: Parts, limits: Limits) -> None:
    kind, (down, up) = parts.series.kind[: parts.count], limits.window_reach()
    if (distances := kind == DISTANCE).any():
        level, down_to, up_to, correlation = (
            array[distances].reshape(-1, len(parts.series.pairs))
            for array in (limits.level, down, up, limits.normal.correlation)
        )
        # The way towards no coupling is open to every pair; at 0.5 both ways are.
        smallest = np.fmin.reduce(np.where(level > 0.5, down_to, up_to))
        unknown, useless = np.isnan(smallest), smallest > _USELESS
        if not unknown.all():
            least, typical, most = np.percentile(smallest[~unknown].clip(max=1), (0, 50, 100))
            logger.info(
                "%s: the smallest change that this baseline can detect is %s in similarity "
                "distance, if it lasts a window%s.",
                *(stream, f"{typical:.2g}"),
                f" ({least:.2g} to {most:.2g}, by pair)" if len(smallest) > 1 else "",
            )
        drifting = (correlation[: len(parts.measures)] > _UNSTEADY).any(axis=0)
        for concerned, message in (
            (unknown, _UNKNOWN),
            (useless, _RESTLESS),
            (drifting & ~useless, _DRIFTING),
        ):
            _warn(stream, parts, concerned, message)
    if len(levels := np.flatnonzero(kind == LEVEL)):
        sizes = [
            f"{parts.key(n).source} {'none' if np.isnan(up[n]) else format(up[n], '.2g')}"
            for n in levels.tolist()
        ]
        logger.info(
            "%s: the smallest changes of level that it can detect: %s.", stream, listed(sizes)
        )


def _warn(stream: str, parts: Parts, concerned: Flags, message: str) -> None:
    if pairs := parts.pairs_in(np.flatnonzero(concerned)):
        logger.warning(message, stream, listed(list(map(":".join, pairs)), most=6))
