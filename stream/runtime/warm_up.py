"""Compiles or loads the kernels that a run may need, so that none delays a live stream."""

from contextlib import suppress

import numpy as np

from ordstream.operators import Histogram, Measures, SettingsError
from ordstream.operators.alignment.aligner import Aligner
from ordstream.operators.change.levels import Levels
from ordstream.operators.conditioning import BandPass
from ordstream.operators.conditioning.cascade import Cascade
from ordstream.operators.counting.bit_planes import MOST_PLANES
from ordstream.pipeline.analysis import Analysis
from ordstream.pipeline.plan import Plan


def warm_up_analysis(plan: Plan) -> None:
    if plan.analysis and (pair := plan.trial(2)):
        _exercise(pair)
        # Many pairs are counted by other kernels, most of all those of a small group.
        small = pair.group.size <= MOST_PLANES and "best_lag" not in pair.columns
        for hop in (64, 512) if pair.group.size <= MOST_PLANES else (64,):
            ending = Histogram(hop if pair.window else "all", hop), pair._templates[-1]
            with suppress(SettingsError):  # the joint coupling complexity takes fewer channels
                _exercise(plan.trial(32 if small else 7, *ending) or pair)  # type: ignore[arg-type]
        # Alerts keep a sliding window whatever the analysis does.
        if plan.settings.alerts.wanted:
            _exercise(plan.trial(2, Histogram(256, 256), Measures("similarity_distance")) or pair)
    if "level" in plan.settings.alerts.watched:
        Levels(1, 1).update(np.zeros((1, 1)))
    if any(isinstance(operator, Cascade) for operator in plan.filters):
        BandPass(1, 2, rate=10).update(np.zeros((8, 2)))


def warm_up_aligner() -> None:
    aligner = Aligner(sensors=2, step=1.0)
    aligner.update(([0, 1], [0.0, 0.0], [0.0, 0.0]))
    aligner.finish()


def _exercise(monitor: Analysis) -> None:
    samples = np.zeros((3 * monitor.hop, len(monitor.channels)))
    samples[-1, 0] = np.nan  # windows that lack values have kernels of their own
    monitor.update(samples)
    monitor.now()
