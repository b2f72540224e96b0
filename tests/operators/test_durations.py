"""Delays and lags in time, and a lag for each pair."""

import numpy as np
import pytest

from ordstream import Monitor
from ordstream.operators import (
    Histogram,
    Measures,
    OrdinalEncoder,
    SettingsError,
    StreamInfo,
    Transcript,
)
from ordstream.pipeline.analysis import Analysis

SAMPLES = np.random.default_rng(0).normal(size=(300, 3))
STREAM = StreamInfo(("a", "b", "c"), rate=10)


def test_durations_give_the_rows_and_state_of_their_samples():
    steps = [OrdinalEncoder(delay="400ms"), Transcript("-0.2s..0s,1s"), Histogram(100), Measures()]
    timed = Analysis(steps, STREAM)
    steps[:2] = OrdinalEncoder(delay=4), Transcript([-2, -1, 0, 10])
    counted = Analysis(steps, STREAM)
    timed.update(SAMPLES[:150])
    counted.set_state(timed.get_state())
    np.testing.assert_equal(dict(timed.update(SAMPLES[150:])), dict(counted.update(SAMPLES[150:])))


@pytest.mark.parametrize("steps", [("1s", 0), (1, "1s"), ("soon", 0), (1, "5..1"), (1, "--3")])
def test_what_has_no_length_in_samples_is_refused(steps):
    with pytest.raises(SettingsError):
        (OrdinalEncoder(delay=steps[0]) | Transcript(steps[1])).update(SAMPLES)


def test_each_pair_can_have_its_own_lag_on_any_number_of_threads():
    transcript = Transcript()
    transcript._offsets = lags = (7, 0, -3)
    steps = [OrdinalEncoder(), transcript, Histogram(100), Measures("all")]
    before, after = Analysis(steps, STREAM, threads=3), Analysis(steps, STREAM, threads=2)
    before.update(SAMPLES[:150])
    after.set_state(before.get_state())
    results = after.update(SAMPLES[150:])
    for pair, lag in enumerate(lags):
        expected = Monitor(STREAM.channels, lag=lag, window=100, measures="all").update(SAMPLES)
        for name, values in results.items():
            np.testing.assert_array_equal(values[:, pair], expected[name][-len(values) :, pair])
