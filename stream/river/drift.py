"""The default change detector, for river."""

import math

import numpy as np
from river import base

from ordstream.operators.change.detector import Detector
from ordstream.operators.change.normal import PARTS, part_length
from ordstream.operators.errors import whole_number
from ordstream.stages.alerts.sensitivity import USUAL_FALSE_ALARMS, rate_per_window

_LONGEST = 2**53


class BaselineDetector(base.DriftDetector):
    """Learns the level and spread of the first `baseline` values, then reports changes of level.

    It looks ten times a `window`, and raises at most about `false_alarms` in 1,000 windows. Values
    may be correlated, but should forget their past within a tenth of the window or so.
    `drift_detected` is true for one update per change, and `recovered` for one when the level is
    back. NaN and None count as missing.

    >>> values = np.random.default_rng(0).normal(size=3000)
    >>> values[1000:2000] += 3
    >>> detector = BaselineDetector(window=100, baseline=600)
    >>> for count, value in enumerate(values, 1):
    ...     detector.update(value)
    ...     if detector.drift_detected or detector.recovered:
    ...         print(count, "change" if detector.drift_detected else "recovered")
    1020 change
    2140 recovered
    """

    def __init__(
        self, window: int = 1000, baseline: int = 6000, false_alarms: float = USUAL_FALSE_ALARMS
    ) -> None:
        super().__init__()
        self.window = whole_number("window", window, PARTS, _LONGEST)
        self.baseline = whole_number("baseline", baseline, window, _LONGEST)
        self.false_alarms = false_alarms
        self._reset()

    def _reset(self) -> None:
        super()._reset()
        self._recovered = False
        self._part = part_length(self.window)
        rate = rate_per_window(self.false_alarms, f"false_alarms={self.false_alarms}")
        self._detector = Detector(1, self.baseline // self._part, rate, shares=False)
        self._seen, self._count, self._total = 0, 0, 0.0

    @property
    def recovered(self) -> bool:
        """Whether the last update ended an episode."""
        return self._recovered

    def update(self, x: float | None) -> None:
        self._drift_detected = self._recovered = False
        self._seen += 1
        if x is not None and math.isfinite(x):
            self._count += 1
            self._total += float(x)
        if self._seen == self._part:
            mean = self._total / max(self._count, 1)
            found = self._detector.update(np.array([[mean]]), np.array([[float(self._count)]]))
            self._drift_detected = any(each.kind == "change" for each in found)
            self._recovered = any(each.kind == "recovered" for each in found)
            self._seen, self._count, self._total = 0, 0, 0.0
