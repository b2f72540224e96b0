"""Lets river's ADWIN or Page-Hinkley decide when an episode begins.

Both expect independent values of a known scale, so each series' detector gets one value a part,
in units of the baseline's spread, after a stand-in for the baseline itself. Their insides are
river's own, so the state is what they were fed, and restoring feeds it again. To bound that, they
start afresh every few windows, from the latest two.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from river import base, drift
from scipy.special import ndtri

from ordstream.operators.base import State, restored
from ordstream.operators.change.limits import WINDOW, Limits
from ordstream.operators.change.normal import PARTS, Flags, Floats

_STEPS_PER_UNIT = 8
_MISSING = -128
_MOST_PARTS, _KEPT_PARTS = 10 * PARTS, 2 * PARTS
_STAND_IN = (float(_STEPS_PER_UNIT), -float(_STEPS_PER_UNIT)) * (5 * PARTS)
_TOLERATED = 0.75
"""The shift that Page-Hinkley ignores, in a part's standard deviations."""


def _adwin(chance: float) -> base.DriftDetector:
    return drift.ADWIN(delta=chance, clock=1, min_window_length=2)


def _page_hinkley(chance: float) -> base.DriftDetector:
    # Wald's bound for a cumulative sum, on either side.
    threshold = math.log(2 / chance) / (2 * _TOLERATED)
    return drift.PageHinkley(
        delta=_TOLERATED * _STEPS_PER_UNIT, threshold=threshold * _STEPS_PER_UNIT, alpha=1.0
    )


_DETECTORS: dict[str, Callable[[float], base.DriftDetector]] = {
    "adwin": _adwin,
    "page-hinkley": _page_hinkley,
}


class RiverTrigger:
    def __init__(self, name: str, limits: Limits) -> None:
        self._make, self._limits = _DETECTORS[name], limits
        self._chance = float(np.mean(limits.chance))
        # Taken from the limit, the spread includes what is uncertain about it.
        of_window = np.maximum(*limits.window_reach()) / -ndtri(self._chance / 2)
        self._of_observation = of_window * np.sqrt(limits.usual[WINDOW])
        self.restart()

    def restart(self) -> None:
        self._fed: list[NDArray[np.int8]] = []
        self._detectors: list[base.DriftDetector] = []

    def fired(self, values: Floats, counts: Floats) -> Flags:
        if len(self._fed) == _MOST_PARTS:
            self._fed, self._detectors = self._fed[-_KEPT_PARTS:], []
        if not self._detectors:
            self._replay()
        units = (values - self._limits.level) * np.sqrt(counts) / self._of_observation
        steps = np.rint(units * _STEPS_PER_UNIT).clip(-127, 127)
        self._fed.append(np.where(np.isnan(steps) | (counts == 0), _MISSING, steps).astype(np.int8))
        return self._feed(self._fed[-1])

    def _replay(self) -> None:
        self._detectors = [self._make(self._chance) for _ in self._limits.level]
        for detector in self._detectors:
            for value in _STAND_IN:
                detector.update(value)
        for steps in self._fed:
            self._feed(steps)

    def _feed(self, steps: NDArray[np.int8]) -> Flags:
        fired = np.zeros(len(steps), dtype=bool)
        for index, value in enumerate(steps.tolist()):
            if value != _MISSING:
                self._detectors[index].update(float(value))
                fired[index] = self._detectors[index].drift_detected
        return fired

    def get_state(self) -> State:
        return {"fed": np.array(self._fed, dtype=np.int8).reshape(-1, len(self._limits.level))}

    def set_state(self, state: State) -> None:
        self.restart()
        self._fed = list(restored(state, "fed", np.int8, None, len(self._limits.level)))
