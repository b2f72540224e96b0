import pickle

import numpy as np
import pytest
from river import base, drift, dummy, stats

from ordstream.operators import SettingsError
from ordstream.river import BaselineDetector


def detections(detector, values):
    found = []
    for count, value in enumerate(values, 1):
        detector.update(value)
        found += [count] * detector.drift_detected
    return found


@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (1e-9, 0), (1, 1e9), (-1e6, 0)])
def test_any_units_give_the_same_detection(scale, offset):
    values = np.random.default_rng(0).normal(size=21_000)
    values[20_000:] += 1
    values[::50] = np.nan
    assert detections(BaselineDetector(), offset + scale * values) == [20_100]


def test_a_constant_is_quiet_until_it_changes():
    assert detections(BaselineDetector(100, 600), [0.1] * 2000 + [None] + [0.2] * 99) == [2010]


def test_it_clones_and_pickles_as_river_expects():
    detector = BaselineDetector(window=100, baseline=600, false_alarms=0.5)
    assert isinstance(detector, base.DriftDetector)
    values = np.random.default_rng(0).normal(size=2000) + np.repeat([0, 4], 1000)
    assert detections(detector, values[:905]) == []
    assert detections(pickle.loads(pickle.dumps(detector)), values[905:]) == [105]
    assert detections(detector.clone(), values) == [1010]


def test_river_retrains_a_model_when_it_fires():
    model = drift.DriftRetrainingClassifier(
        dummy.PriorClassifier(), BaselineDetector(100, 600), train_in_background=False
    )
    correct = stats.Mean()
    for count in range(1500):
        label = count >= 1000
        correct.update(model.predict_one({}) == label)
        model.learn_one({}, label)
    assert correct.get() > 0.98


@pytest.mark.parametrize("settings", [{"window": 5}, {"baseline": 10}, {"false_alarms": 0}])
def test_settings_that_cannot_work_are_refused(settings):
    with pytest.raises(SettingsError, match=next(iter(settings))):
        BaselineDetector(**settings)
