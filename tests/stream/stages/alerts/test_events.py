"""Rules, flat channels, gaps and stalls, and that no event depends on cuts or restarts."""

import itertools
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.alert_signals import Watched, white
from ordstream.connectors.payloads import Block, Layout, Rows
from ordstream.pipeline.state_format import pack_state, unpack_state
from ordstream.settings.alerts import AlertOptions

NEVER = AlertOptions(rule=("entropy > 2",))


def rule_events(rule, values, cuts=(), channels=2):
    """Rows come every 10 samples of a 10 Hz stream, and the window is 5 rows."""
    watched = Watched(channels, AlertOptions(rule=(rule,)), rate=10, window=50, hop=10)
    values = np.array(values, dtype=float).reshape(len(values), -1)
    events, layout = [], Layout(watched.monitor.channels)
    for rows in np.split(np.arange(len(values)), sorted(cuts)):
        samples = white(np.random.default_rng(0), 10 * len(rows), channels)
        given = Rows("test", watched.monitor.pairs, 10 * rows + 10, None, {"entropy": values[rows]})
        events += watched.alerts._observe(Block("test", layout, samples), [given])
    return events


def by_row(events):
    return [(event["kind"], event["sample"] // 10 - 1) for event in events]


def test_a_value_that_hovers_at_the_limit_is_one_alert():
    events = rule_events("entropy > 0.7", [0.5, 0.71, 0.69, 0.72, 0.68, 0.66, 0.7])
    assert by_row(events) == [("threshold", 1), ("recovered", 5)]
    assert [events[0][key] for key in ("measure", "value", "baseline")] == ["entropy", 0.71, 0.7]


@given(
    st.lists(st.sampled_from([0.1, 0.1, 0.3, 0.5, 0.9, 0.9, np.nan]), min_size=1, max_size=60),
    st.integers(1, 3),
    st.sets(st.integers(0, 60), max_size=5),
)
def test_rules_agree_with_a_plain_loop(values, seconds, cuts):
    expected, active = [], False
    for row in range(seconds, len(values)):
        stretch = values[row - seconds : row + 1]
        if all(value > 0.5 if active else value <= 0.3 for value in stretch):
            active = not active
            expected.append(("threshold" if active else "recovered", row))
    assert by_row(rule_events(f"entropy<=0.3 for {seconds}s until 0.5", values, cuts)) == expected


def test_pairs_that_cross_together_share_an_alert_and_a_late_one_gets_its_own():
    values = np.zeros((30, 3))
    values[2:25, 0], values[4:20, 1], values[15:20, 2] = 1, 1, 1
    events = rule_events("entropy > 0.7", values, channels=3)
    assert by_row(events) == [("threshold", 2), ("threshold", 15), ("recovered", 25)]
    assert [event["count"] for event in events] == [1, 1, 3]
    (event, _) = rule_events("C1:c2 entropy > 0.7", values, channels=3)
    assert (event["sample"], event["pairs"]) == (160, [["c1", "c2"]])


@pytest.mark.parametrize(("stuck_at", "value"), [(3.5, 3.5), (np.nan, None)])
def test_channels_that_stop_together_are_one_flat_event(stuck_at, value):
    samples = white(np.random.default_rng(0), 1000, 3)
    samples[205:600, 1:] = stuck_at
    samples[700:790, 0] = 1
    flat, recovered = Watched(3, NEVER, window=100).feed(samples)
    assert (flat["kind"], flat["value"], flat["channels"]) == ("flat", value, ["c1", "c2"])
    assert flat["sample"] == 310
    assert (recovered["kind"], recovered["ends"], recovered["sample"]) == ("recovered", "flat", 610)


def test_a_staircase_is_not_flat():
    samples = np.repeat(np.arange(20), 50)[:, None] * [1, 1]
    assert Watched(2, NEVER, window=100).feed(samples) == []


def test_gaps_and_stalls_have_the_inputs_kind_of_time():
    watched = Watched(2, NEVER)
    times = np.datetime64("2024-05-01T12:00", "ns") + np.arange(4) * np.timedelta64(1, "s")
    watched.feed(white(np.random.default_rng(0), 3, 2), times[:3], utc=True)
    (stall,), (gap,) = watched.alerts.stall(30.00012), watched.alerts._gap(7, times[3])
    assert (stall["time"], stall["value"]) == ("2024-05-01T12:00:02.000Z", 30)
    assert (gap["time"], gap["sample"], gap["value"]) == ("2024-05-01T12:00:03.000Z", 3, 7)
    (unknown,) = watched.alerts._gap(0, np.float64("nan"))
    assert (unknown["time"], unknown["value"]) == (None, None)


def test_a_long_gap_empties_the_window():
    samples = white(np.random.default_rng(0), 8000, 2)
    samples[6960:7100, 1] = samples[6960:7100, 0]
    found = {}
    for missed in (5, 5000):
        watched = Watched(2, AlertOptions(baseline="6000", false_alarms="0.001"))
        assert watched.feed(samples[:7000]) == []
        watched.alerts._gap(missed, None)
        found[missed] = [event["value"] for event in watched.feed(samples[7000:7100])]
    assert found[5000] == [0]
    assert found[5] != [0]


def eventful():
    samples = white(np.random.default_rng(1), 6000, 4)
    samples[1500:4600, 1] = samples[1500:4600, 0]
    samples[3300:4000, 3] = -samples[3300:4000, 2]
    samples[5000:5400, 2] = 0
    samples[2000:2100, 0] = samples[::97, 3] = np.nan
    return samples


def run_in_pieces(detector, cuts, restart):
    rules = ("similarity_distance < 0.2 for 40", "entropy < 0.5")
    options = AlertOptions(baseline="1200", detector=detector, rule=rules)
    samples, gaps = eventful(), {333: 0, 2507: 10, 4211: 900}
    watched, events = Watched(4, options, window=200, hop=7), []
    edges = sorted({0, len(samples), *cuts, *gaps})
    for start, stop in itertools.pairwise(edges):
        if start in gaps:
            events += watched.alerts._gap(watched.monitor.gap(gaps[start]), np.float64(start))
        if restart:
            old, watched = watched, Watched(4, options, window=200, hop=7)
            watched.monitor.set_state(old.monitor.get_state())
            watched.alerts.set_state(unpack_state(pack_state(old.alerts.get_state())))
        reused = samples[start:stop].copy()
        events += watched.feed(reused, np.arange(start, stop, dtype=float))
        reused[:] = 0
    return json.dumps(events, allow_nan=False), pack_state(watched.alerts.get_state())


@pytest.mark.parametrize("detector", ["default", "adwin", "page-hinkley"])
def test_events_and_state_do_not_depend_on_cuts_or_restarts(detector):
    whole = run_in_pieces(detector, [], restart=False)
    events = json.loads(whole[0])
    kinds = [event["kind"] for event in events]
    assert set(kinds) == {"change", "recovered", "threshold", "flat", "gap"}
    assert kinds.count("change") == 2
    assert all(e["time"] == e["sample"] - (e["kind"] != "gap") for e in events)
    random = np.random.default_rng(0)
    assert run_in_pieces(detector, random.integers(6000, size=700), restart=False) == whole
    assert run_in_pieces(detector, random.integers(6000, size=60), restart=True) == whole
