import pickle

import numpy as np
import pytest
from river import checks, datasets

from ordstream.operators import SettingsError
from ordstream.river import CouplingAnomaly
from tests.support import ROOT


def plant(count, broken=range(0), joined=range(0), seed=0):
    """b follows a, except where `broken`; c follows it only where `joined`. All are N(0, 1)."""
    a, b, c = np.random.default_rng(seed).normal(size=(3, count))
    places = np.arange(count)
    b = np.where(np.isin(places, broken), b, 0.9 * a + 0.19**0.5 * b)
    c = np.where(np.isin(places, joined), 0.9 * a + 0.19**0.5 * c, c)
    return [dict(zip("abc", row, strict=True)) for row in np.column_stack([a, b, c]).tolist()]


def scores(detector, samples):
    found = []
    for sample in samples:
        found.append(detector.score_one(sample))
        detector.learn_one(sample)
    return np.array(found)


def test_it_passes_rivers_checks(monkeypatch):
    """river would download card payments, which are no signals; a plant takes their place."""

    class Plant:
        def take(self, count):
            samples = [s | {"d": s["a"] ** 2, "e": 1.0} for s in plant(count, range(850, 1000))]
            return [(sample, 850 <= n < 1000) for n, sample in enumerate(samples)]

    monkeypatch.setattr(datasets, "CreditCard", Plant)
    checks.check_estimator(CouplingAnomaly())


@pytest.mark.parametrize("change", ["broken", "joined"])
@pytest.mark.parametrize("settings", [{}, {"lag": [-1, 0, 1]}])
def test_lost_and_new_coupling_score_high_and_only_while_they_last(change, settings):
    found = scores(
        CouplingAnomaly(window=200, baseline=2000, **settings),
        plant(3600, **{change: range(2400, 3000)}),
    )
    assert not found[:2000].any()
    assert 0 < found[2100:2400].max() < 0.5 < found[2600:3000].min() < 1
    assert found[3200:].max() < 0.5


def test_scoring_changes_nothing_and_missing_channels_score_nothing():
    detector = CouplingAnomaly(pairs=[("a", "b")])
    scores(detector, plant(800))
    before = pickle.dumps(detector)
    detector.score_one({"a": 1e9, "b": -1e9})
    assert pickle.dumps(detector) == before
    assert scores(detector, [{"a": 1.0}] * 200)[-1] == 0


@pytest.mark.parametrize("cut", [0, 333, 777])
def test_a_pickle_goes_on_exactly(cut):
    samples, detector = plant(1000, range(800, 1000)), CouplingAnomaly(delay=2)
    scores(detector, samples[:cut])
    resumed = scores(pickle.loads(pickle.dumps(detector)), samples[cut:])
    np.testing.assert_array_equal(resumed, scores(detector, samples[cut:]))


def test_stored_pickles_go_on():
    """CouplingAnomaly(window=50, baseline=200) after 125 and after 255 of these samples."""
    samples = [
        {"x": n * 7 % 11, "y": n * 7 % 11 + n**2 % 5 if n < 300 else n**2 % 13} for n in range(400)
    ]
    expected = scores(CouplingAnomaly(window=50, baseline=200), samples)
    stored = pickle.loads((ROOT / "tests/fixtures/anomaly_v1.pickle").read_bytes())
    for cut, detector in zip((125, 255), stored, strict=True):
        np.testing.assert_allclose(scores(detector, samples[cut:]), expected[cut:])
    assert expected[-1] > 0.5


@pytest.mark.parametrize(
    "settings", [{"hop": 5}, {"half_life": 9}, {"baseline": 50}, {"length": 1}, {"false_alarms": 0}]
)
def test_wrong_settings_fail_at_once(settings):
    with pytest.raises(SettingsError):
        CouplingAnomaly(**settings)
