"""Compiles or loads the kernels that a run may need, so that none delays a live stream."""

import numpy as np

from ordstream.operators.alignment.aligner import Aligner
from ordstream.operators.conditioning import BandPass
from ordstream.operators.counting.bit_planes import MOST_PLANES
from ordstream.pipeline.monitor import Monitor
from ordstream.settings.filters import FilterOptions
from ordstream.settings.plan import Plan


def warm_up_analysis(plan: Plan) -> None:
    _exercise(pair := plan.trial_monitor(2))
    # Many pairs of a small group are counted by another kernel, and alerts keep a sliding window
    # whatever the analysis does.
    if (small := pair.group.size <= MOST_PLANES) or plan.settings.alerts.wanted:
        sliding = {"window": 64, "hop": 64, "half_life": None, "surrogates": 0}
        measure = {"measures": "similarity_distance", "reference": "uniform"}
        _exercise(plan.trial_monitor(16 if small else 2, **sliding, **measure))
    if plan.settings.filters != FilterOptions():
        BandPass(1, 2, rate=10).update(np.zeros((8, 2)))


def warm_up_aligner() -> None:
    aligner = Aligner(sensors=2, step=1.0)
    aligner.update(([0, 1], [0.0, 0.0], [0.0, 0.0]))
    aligner.finish()


def _exercise(monitor: Monitor) -> None:
    monitor.update(np.zeros((2 * monitor.hop, len(monitor.channels))))
    monitor.now()
