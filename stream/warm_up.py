"""Compiles or loads the kernels that a run may need, so that none delays a live stream."""

import numpy as np

from ordstream.filter_options import FilterOptions
from ordstream.monitor import Monitor
from ordstream.operators.alignment.aligner import Aligner
from ordstream.operators.conditioning import BandPass
from ordstream.operators.counting.bit_planes import PLANES
from ordstream.plan import Plan


def warm_up_analysis(plan: Plan) -> None:
    # From eight channels on, small groups are counted by another kernel.
    for channels in (2, 8) if plan.trial_monitor(2).group.size <= PLANES else (2,):
        _exercise(plan.trial_monitor(channels))
    if plan.settings.alerts.wanted:  # they keep a sliding window, whatever the analysis does
        _exercise(Monitor(list("abcdefgh"), window=64, hop=64, measures="similarity_distance"))
    if plan.settings.filters != FilterOptions():
        BandPass(1, 2, rate=10).update(np.zeros((8, 2)))


def warm_up_aligner() -> None:
    aligner = Aligner(sensors=2, step=1.0)
    aligner.update(([0, 1], [0.0, 0.0], [0.0, 0.0]))
    aligner.finish()


def _exercise(monitor: Monitor) -> None:
    monitor.update(np.zeros((2 * monitor.hop, len(monitor.channels))))
    monitor.now()
