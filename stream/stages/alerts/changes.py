"""Watches each pair's similarity distance for changes from its baseline."""

import logging
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ordstream.connectors.channels import listed
from ordstream.operators import Histogram, Measures
from ordstream.operators.base import State, nest, unnest
from ordstream.operators.change.detector import Detector, Finding, Trigger
from ordstream.operators.change.limits import Limits
from ordstream.operators.change.normal import PARTS, Normal
from ordstream.operators.errors import SettingsError
from ordstream.operators.spans import span_samples
from ordstream.pipeline.observer import Band
from ordstream.pipeline.stage import Context
from ordstream.settings.alerts import AlertOptions
from ordstream.stages.alerts.baseline_file import BaselineFiles, check_replaceable, names_file
from ordstream.stages.alerts.events import Notice, named_pairs
from ordstream.stages.alerts.sensitivity import PER_WINDOWS, stream_rate

MEASURE = "similarity_distance"
USUAL_BASELINE_WINDOWS = 6
_ADVISED_WINDOWS = 3
_CELLS_AT_ONCE = 2**18
_UNSTEADY = 0.7
"""A correlation between consecutive parts that means drift, or a step within the baseline."""
_UNKNOWN_WARNING = "%s: too few values in the baseline, so no change will be reported for %s."
_UNSTEADY_WARNING = (
    "%s: the baseline is unsteady for %s, so even large changes there may be missed. "
    "Learn it from a calmer stretch, or use a longer window."
)

logger = logging.getLogger(__name__)


class Changes:
    """It counts parts with a monitor of its own, so the hop and the measures play no role."""

    def __init__(self, options: AlertOptions, context: Context, part: int) -> None:
        self._context, self._part, self._pairs = context, part, context.analysis.pairs
        self._monitor = context.analysis._recounting(Histogram(part, part), Measures(MEASURE))
        # With several lags the best one jumps about by chance, so each is watched by itself.
        each_lag = tuple(name for name in self._monitor.columns if name.startswith(f"{MEASURE}_"))
        self._measures = each_lag or (MEASURE,)
        self._series = len(self._measures) * len(self._pairs)
        self._files = BaselineFiles(context, self._measures)
        self._save_to = self._files.path(options.save_baseline) if options.save_baseline else None
        if self._save_to:
            check_replaceable(self._save_to, context.stream)
        self._baseline = self._chosen_baseline(options.baseline)
        rate = stream_rate(options.false_alarms, PARTS * part, context.info.rate)
        self._detector = Detector(self._series, self._baseline, rate, trigger=_trigger(options))
        self.settings = {
            "baseline": self._baseline * part
            if isinstance(self._baseline, int)
            else options.baseline,
            "false_alarms": float(f"{rate * PER_WINDOWS:.12g}"),
            "detector": options.detector,
        }

    def _chosen_baseline(self, text: str | None) -> int | Normal:
        if text is None:
            return USUAL_BASELINE_WINDOWS * PARTS
        if names_file(text):
            return self._files.load(self._files.path(text))
        samples, window = (
            span_samples(text, self._context.info.rate, "--baseline"),
            PARTS * self._part,
        )
        advice = f"{USUAL_BASELINE_WINDOWS * window:,} samples or more are best"
        if samples < min(window, self._context.analysis.window or window):
            raise SettingsError(
                f"--baseline {text} is {samples:,} samples, less than a window of {window:,}. "
                f"Make it longer ({advice}), or shorten the window."
            )
        if samples < _ADVISED_WINDOWS * window:
            logger.warning(
                "%s: so short a baseline says little of the spread, and only large changes will "
                "be found: %s.",
                *(self._context.stream, advice),
            )
        return samples // self._part

    def update(self, samples: NDArray[Any]) -> list[Notice]:
        notices: list[Notice] = []
        learning = self._detector.limits is None
        step = max(_CELLS_AT_ONCE // self._series, 1) * self._part
        for start in range(0, len(samples), step):
            parts = self._monitor.update(samples[start : start + step])
            values = np.hstack([parts[name] for name in self._measures])
            counts = np.tile(parts["n"], len(self._measures)).astype(np.float64)
            findings = self._detector.update(values, counts)
            notices += (self._notice(each, int(parts.sample[each.row])) for each in findings)
        if learning and self._detector.limits:
            self._learned(self._detector.limits.normal)
        return notices

    def _learned(self, normal: Normal) -> None:
        unknown, unsteady = np.isnan(normal.level), normal.correlation > _UNSTEADY
        for concerned, message in ((unknown, _UNKNOWN_WARNING), (unsteady, _UNSTEADY_WARNING)):
            if pairs := self._pairs_of(np.flatnonzero(concerned)):
                logger.warning(message, self._context.stream, listed(list(map(":".join, pairs))))
        if self._save_to:
            self._files.save(self._save_to, normal)

    def _pairs_of(self, series: NDArray[np.intp]) -> list[tuple[str, str]]:
        return [self._pairs[index] for index in dict.fromkeys((series % len(self._pairs)).tolist())]

    def _notice(self, finding: Finding, sample: int) -> Notice:
        pairs = self._pairs_of(finding.series)
        measure = self._measures[finding.series[0] // len(self._pairs)]
        details = named_pairs(pairs) | {"span": finding.parts * self._part}
        if finding.kind == "recovered":
            details["ends"] = "change"
        source, target = pairs[0]
        value, level = finding.value, finding.level
        return Notice(finding.kind, sample, source, target, measure, value, level, details)

    def gap(self, missed: int) -> None:
        # What the part under way has counted stays, unless the whole window is emptied.
        emptied = missed > PARTS * self._part
        self._monitor.gap(missed if emptied else 0)
        if emptied:
            self._detector.forget_recent()

    def finish(self, samples: int) -> None:
        if self._detector.limits is None and isinstance(self._baseline, int):
            logger.warning(
                "%s: the input ended after %d samples, before the baseline of %d did, so no change "
                "was looked for%s. Use a shorter --baseline or --window, or a saved baseline.",
                *(self._context.stream, samples, self._baseline * self._part),
                " and no baseline was saved" if self._save_to else "",
            )

    def bands(self) -> dict[str, Band]:
        if (limits := self._detector.limits) is None:
            return {}
        level = limits.level.reshape(len(self._measures), -1)
        down, up = (reach.reshape(level.shape) for reach in limits.window_reach())
        low, high = (level - down).clip(min=0), (level + up).clip(max=1)
        return dict(zip(self._measures, map(Band, level.copy(), low, high), strict=True))

    def get_state(self) -> State:
        return nest({"monitor": self._monitor.get_state(), "detector": self._detector.get_state()})

    def set_state(self, state: State) -> None:
        self._monitor.set_state(unnest(state, "monitor"))
        self._detector.set_state(unnest(state, "detector"))


def _trigger(options: AlertOptions) -> Callable[[Limits], Trigger] | None:
    if options.detector == "default":
        return None
    from ordstream.stages.alerts.river_trigger import RiverTrigger

    return partial(RiverTrigger, options.detector)
