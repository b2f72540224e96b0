"""How unusual the coupling of many channels is, as a river anomaly detector."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

try:
    from river.base import AnomalyDetector
except ImportError:  # where earlier releases of river have it
    from river.anomaly.base import AnomalyDetector  # type: ignore[import-not-found,no-redef]

from ordstream.operators import SettingsError
from ordstream.operators.base import nest, unnest
from ordstream.operators.change.limits import Limits
from ordstream.operators.change.normal import PARTS, Learner, part_length
from ordstream.operators.change.recent import RecentParts
from ordstream.operators.errors import whole_number
from ordstream.river.buffered import (
    BufferedMonitor,
    first_channels,
    named_channels,
    refuse_settings,
)
from ordstream.stages.alerts.sensitivity import USUAL_FALSE_ALARMS, rate_per_window

_MEASURE = "similarity_distance"
_LONGEST = 2**31 - 1
_PICKLE_VERSION = 1


class CouplingAnomaly(AnomalyDetector):
    """Scores, from 0 to 1, how far the coupling of any pair has moved from the first `baseline`.

    A score above 0.5 is beyond the limit that `false_alarms` in 1,000 windows sets. It is 0 until
    the baseline is learned. Channels are chosen as in `CouplingFeatures`, and `settings` are
    keywords of `Monitor`.

    One sample has no coupling, so the score is that of the latest `window` samples learned, and is
    renewed ten times a window. Learn every sample: those after the baseline do not change it.

    >>> x, noise = np.random.default_rng(0).normal(size=(2, 1000))
    >>> y = np.where(np.arange(1000) < 800, x + noise / 2, noise)
    >>> detector, scores = CouplingAnomaly(window=100, baseline=600), []
    >>> for sample in ({"x": a, "y": b} for a, b in zip(x, y)):
    ...     scores.append(detector.score_one(sample))
    ...     detector.learn_one(sample)
    >>> max(scores[:800]) < 0.5 < min(scores[900:])
    True
    """

    def __init__(
        self,
        channels: Sequence[Hashable] | None = None,
        window: int = 100,
        baseline: int = 600,
        false_alarms: float = USUAL_FALSE_ALARMS,
        **settings: Any,
    ) -> None:
        refuse_settings(
            settings,
            hop="The score is renewed ten times a window.",
            measures=f"It watches {_MEASURE}.",
            half_life="Give a window.",
            surrogates="The baseline sets the limits.",
        )
        self.channels, self.false_alarms, self.settings = channels, false_alarms, settings
        self.window = whole_number("window", window, PARTS, _LONGEST)
        self.baseline = whole_number("baseline", baseline, window, _LONGEST)
        self._rate = rate_per_window(false_alarms, f"false_alarms={false_alarms}")
        self._part = part_length(self.window)
        self._counting = settings | {"window": self._part, "measures": _MEASURE}
        self._learned, self._score = 0, 0.0
        self._buffered: BufferedMonitor | None = None
        self._limits: Limits | None = None
        if (names := named_channels(channels, self._counting)) is not None:
            self._start(BufferedMonitor(names, self._counting))

    def _start(self, buffered: BufferedMonitor) -> BufferedMonitor:
        # With several lags the best one jumps about by chance, so each is watched by itself.
        each_lag = [name for name in buffered.monitor.columns if name.startswith(f"{_MEASURE}_")]
        self._buffered, self._columns = buffered, each_lag or [_MEASURE]
        series = len(self._columns) * len(buffered.monitor.pairs)
        self._learner, self._recent = Learner(series), RecentParts(series)
        return buffered

    def learn_one(self, x: dict[Hashable, Any]) -> None:
        """Take one sample. A channel that is absent, None or NaN is missing."""
        buffered = self._buffered or self._start(BufferedMonitor(first_channels(x), self._counting))
        buffered.push(*map(x.get, buffered.monitor.channels))
        self._learned += 1
        if self._learned % self._part:
            return
        part = buffered.now()
        values = np.hstack([part[name] for name in self._columns])
        looks = self._recent.update(values, np.tile(part["n"], len(self._columns)).astype(float))
        if self._limits is None:
            self._learner.add(*looks.newest[0])
            self._set_limits()
        else:
            distance = np.fmax.reduce(np.abs(self._limits.scores(looks.means, looks.counts)), None)
            self._score = float(np.nan_to_num(1 - 1 / (1 + distance)))

    def _set_limits(self) -> None:
        if self._learner.seen >= self.baseline // self._part:
            self._limits = Limits(self._learner.normal(), self._rate, shares=True)

    def score_one(self, x: dict[Hashable, Any]) -> float:
        """The score of the window that `x` follows. Nothing changes."""
        return self._score

    def __getstate__(self) -> dict[str, Any]:
        """Settings and plain arrays, which outlast changes to its insides."""
        known = self._buffered and (self._learner.get_state(), self._recent.get_state())
        return {
            "version": _PICKLE_VERSION,
            "arguments": (self.channels, self.window, self.baseline, self.false_alarms),
            "settings": self.settings,
            "progress": (self._learned, self._score),
            "buffered": self._buffered,
            "state": nest({"learner": known[0], "recent": known[1]} if known else {}),
        }

    def __setstate__(self, stored: dict[str, Any]) -> None:
        if stored["version"] > _PICKLE_VERSION:
            raise SettingsError("this estimator was pickled by a newer ordstream. Upgrade it here.")
        CouplingAnomaly.__init__(self, *stored["arguments"], **stored["settings"])
        self._learned, self._score = stored["progress"]
        if stored["buffered"]:
            self._start(stored["buffered"])
            self._learner.set_state(unnest(stored["state"], "learner"))
            self._recent.set_state(unnest(stored["state"], "recent"))
            self._set_limits()
