"""The detector's promises, on fewer seeds than benchmarks/alert_quality.py uses."""

import itertools
import zlib

import numpy as np
import pytest

from benchmarks.alert_signals import STATIONARY, Watched, henon, resonant, white
from ordstream import Monitor
from ordstream.operators.change.normal import Learner
from ordstream.pipeline.state_format import pack_state
from ordstream.settings.alerts import AlertOptions

USUAL = AlertOptions(baseline="6000")


def events_of(samples, options=USUAL, **settings):
    return Watched(samples.shape[1], options, **settings).feed(samples)


def kinds(events):
    return [event["kind"] for event in events]


def coupled(samples, start, stop, source=0, target=1, sign=1):
    samples[start:stop, target] = sign * samples[start:stop, source]
    return samples


def noise(samples, channels=2, seed=0):
    return white(np.random.default_rng(seed), samples, channels)


@pytest.mark.parametrize(("channels", "seeds", "windows"), [(2, 5, 100), (8, 5, 50), (64, 2, 16)])
def test_at_most_one_false_change_in_1000_windows(channels, seeds, windows):
    false = 0
    for number, signal in enumerate(STATIONARY.values()):
        for seed in range(seeds):
            samples = signal(np.random.default_rng([number, seed]), 6000 + 1000 * windows, channels)
            false += kinds(events_of(samples)).count("change")
    assert false <= len(STATIONARY) * seeds * windows / 1000


def test_a_rhythm_that_fades_by_chance_among_many_channels_is_no_change(caplog):
    for seed in range(3):
        samples = resonant(np.random.default_rng(seed), 30_000, 64, radius=0.998)
        assert "change" not in kinds(events_of(samples))
    assert "restless" in caplog.text and max(map(len, caplog.messages)) < 300


def test_the_setting_bounds_false_alarms_and_is_no_empty_promise():
    """The guard keeps noise far below the bound, but a looser setting must still show."""
    false = {}
    for allowed in (1, 100):
        options = AlertOptions(baseline="6000", false_alarms=str(allowed))
        events = [events_of(noise(56_000, 4, seed), options) for seed in range(10)]
        false[allowed] = sum(kinds(each).count("change") for each in events)
        assert false[allowed] <= allowed * 500 / 1000
    assert false[1] < false[100]


@pytest.mark.parametrize("step", list(itertools.permutations((0, 0.55, 1), 2)))
def test_steps_in_synchronisation_are_found_within_half_a_window(step):
    for seed in range(5):
        at = 8000 + 23 * seed
        samples = henon(np.random.default_rng(seed), at + 500, 2, np.repeat(step, [at, 500]))
        (event,) = events_of(samples)
        assert event["kind"] == "change"
        assert event["sample"] > at


def test_an_episode_is_one_alert_that_names_its_pairs_and_one_recovery():
    samples = noise(20_000, 8)
    samples[8000:14_000, :3] = samples[8000:14_000, :1]
    change, recovery = events_of(samples)
    assert (change["kind"], recovery["kind"], recovery["ends"]) == ("change", "recovered", "change")
    assert 8000 < change["sample"] <= 8300
    assert 14_500 < recovery["sample"] <= 15_500
    for event in (change, recovery):
        assert sorted(event["pairs"]) == [["c0", "c1"], ["c0", "c2"], ["c1", "c2"]]
        assert event["pairs"][0] == [event["source"], event["target"]]


def test_value_and_baseline_are_the_measure_over_the_span_and_over_the_baseline():
    samples = coupled(noise(12_000), 7000, 9000)
    events = events_of(samples)
    assert kinds(events) == ["change", "recovered"]
    for event in events:
        for key, span, end in (("value", event["span"], event["sample"]), ("baseline", 6000, 6000)):
            monitor = Monitor(["c0", "c1"], window=span)
            monitor.update(samples[:end])
            assert event[key] == pytest.approx(monitor.now()["similarity_distance"].item())


def test_a_lasting_change_hides_no_later_change_in_another_pair():
    samples = coupled(coupled(noise(30_000, 4), 7000, None), 20_000, None, 2, 3)
    first, second = events_of(samples)
    assert (first["pairs"], second["pairs"]) == ([["c0", "c1"]], [["c2", "c3"]])
    assert 20_000 < second["sample"] <= 20_500


@pytest.mark.parametrize("noises", [(0.8, 0.01), (0.01, 0.8)])
def test_a_second_step_on_the_same_side_is_a_second_change(noises):
    samples = noise(24_000)
    samples[7000:, 1] = samples[7000:, 0] + np.repeat(noises, [9000, 8000]) * samples[7000:, 1]
    first, second = events_of(samples)
    assert (first["kind"], second["kind"]) == ("change", "change")
    assert 16_000 < second["sample"] <= 16_500


def test_a_swing_through_the_normal_level_is_no_recovery():
    samples = coupled(coupled(noise(12_000), 7000, 8500), 8500, None, sign=-1)
    down, up = events_of(samples)
    assert down["value"] < down["baseline"] < up["value"]


def test_identical_channels_tolerate_a_glitch_but_not_a_split():
    samples = coupled(noise(12_000), 0, 10_000)
    samples[8000, 1] += 10
    assert [(e["kind"], e["sample"]) for e in events_of(samples)] == [("change", 10_100)]


@pytest.mark.parametrize(
    "settings",
    [
        {"hop": 1},
        {"hop": 2500},
        {"measures": "entropy"},
        {"window": "all", "hop": 100},
        {"half_life": 346.6},
    ],
)
def test_alerts_do_not_depend_on_how_rows_are_made(settings):
    samples = coupled(noise(12_000), 7000, 9000)
    assert events_of(samples, **settings) == events_of(samples) != []


def test_each_lag_is_watched_by_itself():
    samples = noise(9000)
    samples[7000:, 1] = samples[6995:-5, 0]
    (event,) = events_of(samples, lag=[0, 5])
    assert (event["measure"], event["pairs"]) == ("similarity_distance_lag_5", [["c0", "c1"]])


@pytest.mark.parametrize("detector", ["adwin", "page-hinkley"])
def test_rivers_detectors_are_quiet_and_then_prompt(detector):
    options = AlertOptions(baseline="6000", detector=detector)
    samples = coupled(noise(206_000), 200_000, 203_000)
    change, recovery = events_of(samples, options, hop=1)
    assert 200_000 < change["sample"] <= 200_500
    assert recovery["kind"] == "recovered"


def test_a_dead_channel_in_the_baseline_is_warned_of_and_spares_the_others(caplog):
    samples = coupled(noise(9000, 3), 7000, None)
    samples[:6000, 2] = np.nan
    changes = [event for event in events_of(samples) if event["kind"] == "change"]
    assert [event["pairs"] for event in changes] == [[["c0", "c1"]]]
    assert "no change will be reported for c0:c2, c1:c2" in caplog.text


def test_a_step_within_the_baseline_is_warned_of(caplog):
    events_of(noise(6000))
    assert not caplog.text
    events_of(coupled(noise(6000), 0, 1500))
    assert caplog.text.count(" for c0:c1") == 1 and "calmer stretch" in caplog.text


def test_the_band_holds_the_rows_of_a_stationary_stream_without_being_loose():
    watched, samples = Watched(2, USUAL), noise(106_000)
    watched.feed(samples[:5999])
    assert watched.alerts.status()["baseline"] == {}
    watched.feed(samples[5999:])
    band = watched.alerts.status()["baseline"]["similarity_distance"]
    rows = Monitor(["c0", "c1"]).update(samples)["similarity_distance"]
    assert band.low < rows.min() < band.level < rows.max() < band.high
    assert band.high - band.low < 16 * rows.std()


def test_the_learner_agrees_with_plain_statistics_at_a_huge_level():
    values = 1e9 + np.random.default_rng(0).normal(size=60).cumsum()
    learner = Learner(1)
    for value in values:
        learner.add(np.array([value]), np.array([100.0]))
    normal, centred = learner.normal(), values - values.mean()
    assert normal.level == pytest.approx(values.mean(), abs=1e-5)
    assert normal.variance == pytest.approx(100 * values.var(ddof=1))
    assert normal.correlation == pytest.approx(centred[1:] @ centred[:-1] / (centred @ centred))


def test_64_channels_in_an_episode_make_a_short_event_and_a_small_state():
    samples = noise(13_000, 64)
    samples[7000:] += 2 * samples[7000:, :1]
    watched = Watched(64, USUAL)
    (event,) = watched.feed(samples)
    assert len(event["pairs"]) == 100 < event["count"]
    assert len(zlib.compress(pack_state(watched.alerts.get_state()), 1)) < 1_000_000
