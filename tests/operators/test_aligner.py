import io
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.payloads import Readings
from ordstream.operators.alignment.aligner import Aligner
from ordstream.operators.errors import SettingsError
from ordstream.settings.alignment import AlignOptions
from ordstream.stages.alignment.alignment import Alignment
from tests.support import ROOT

NAN = np.nan


def columns(readings):
    sensor, times, values = zip(*readings, strict=True) if readings else [()] * 3
    return np.array(sensor, np.intp), np.array(times, float), np.array(values, float)


def align(readings, **settings):
    aligner = Aligner(2, 1.0, **settings)
    return aligner, aligner.update(columns(readings)) + aligner.finish()


def table(stretches):
    """Rows of time, gap (-1 for none) and values, however they were cut into stretches."""
    rows = []
    for stretch in stretches:
        gaps = np.full(len(stretch.times), -1)
        gaps[0] = -1 if stretch.gap is None else stretch.gap
        rows += np.column_stack([stretch.times.astype(float), gaps, stretch.samples]).tolist()
    return np.array(rows)


def steady(start, stop):
    return [(sensor, time, time + sensor / 2) for time in range(start, stop) for sensor in (0, 1)]


def stored(state):
    file = io.BytesIO()
    np.savez(file, **state)
    file.seek(0)
    return dict(np.load(file, allow_pickle=False))


def naive(readings, tolerance):
    """Each row of a one-second grid from all the readings, in exact arithmetic."""
    rows, used = {}, 0
    for row in range(round(max(time for _, time, _ in readings)) + 2):
        values = []
        for sensor in (0, 1):
            own = [(Fraction(t), i, v) for i, (s, t, v) in enumerate(readings) if s == sensor]
            inside = [each for each in own if row - 0.5 <= each[0] < row + 0.5]
            near = [each for each in inside if abs(each[0] - row) <= tolerance]
            held = [each for each in own if row - tolerance <= each[0] < row - 0.5]
            used += bool(near)
            best = max(near, key=lambda each: (-abs(each[0] - row), each), default=None)
            values.append((best or max(held, default=(NAN,)))[-1])
        if not np.isnan(values).all() and any(time >= row - 0.5 for _, time, _ in readings):
            rows[row] = values
    return rows, len(readings) - used


@given(st.integers(0, 2**32), st.sampled_from([0, 0.25, 0.5, 1, 3.5, 40]), st.sampled_from([2, 40]))
def test_rows_equal_a_naive_reference(seed, tolerance, sparseness):
    random = np.random.default_rng(seed)
    times = np.cumsum(random.integers(0, 4 * sparseness, 30)) / 8
    times = times[np.argsort(times + random.random(30) * 2)]
    readings = list(zip(random.integers(0, 2, 30), times.tolist(), range(30), strict=True))
    aligner, stretches = align(readings, tolerance=tolerance, lateness=2)
    expected, dropped = naive(readings, tolerance)
    found = {row[0]: row[2:] for row in table(stretches).tolist() if not np.isnan(row[2:]).all()}
    np.testing.assert_equal(found, expected)
    assert (aligner.late, aligner.dropped) == (0, dropped)


def unruly(random):
    """Jitter, repeats, silences, wild times, bursts and clock resets."""
    count = 700
    jumps = random.choice([0.5, 40, -300], count, p=[0.98, 0.015, 0.005])
    times = np.cumsum(jumps) + random.normal(0, 1, count).round(1)
    odd = random.random(count) < 0.03
    times[odd] = random.choice([NAN, 1e9, -1e9, 1e300, 500], odd.sum())
    values = np.where(random.random(count) < 0.05, NAN, random.random(count))
    return random.integers(0, 2, count), times, values


@given(st.integers(0, 2**32), st.sampled_from([None, 3]))
def test_neither_cuts_nor_checkpoints_change_anything(seed, tolerance):
    random = np.random.default_rng(seed)
    readings = unruly(random)
    whole = Aligner(2, 1.0, tolerance=tolerance)
    expected = table(whole.update(readings) + whole.finish())
    aligner, stretches = Aligner(2, 1.0, tolerance=tolerance), []
    for start, stop in pairwise([0, *np.sort(random.integers(0, 701, 40)), 700]):
        stretches += aligner.update([column[start:stop] for column in readings])
        state, aligner = aligner.get_state(), Aligner(2, 1.0, tolerance=tolerance)
        aligner.set_state(state)
    np.testing.assert_array_equal(table(stretches + aligner.finish()), expected)
    assert (aligner.late, aligner.dropped) == (whole.late, whole.dropped)


@given(st.integers(0, 2**32))
def test_every_reading_is_used_or_counted(seed):
    sensor, times, _ = unruly(np.random.default_rng(seed))
    aligner = Aligner(2, 1.0)
    rows = table(aligner.update((sensor, times, np.ones(700))) + aligner.finish())
    assert np.nansum(rows[:, 2:]) + aligner.late + aligner.dropped == 700


def test_a_silent_sensor_does_not_stall_the_other():
    aligner = Aligner(2, 1.0, lateness=2)
    rows = table(aligner.update(columns(steady(0, 5) + [(0, t, t) for t in range(5, 50)])))
    assert rows[:, 2].tolist() == list(range(47))
    assert np.isnan(rows[5:, 3]).all()


def test_lateness_is_the_limit():
    aligner, stretches = align([*steady(0, 20)[::2], (1, 16, 7), (1, 15.9, 8)], lateness=3)
    assert (aligner.late, aligner.dropped, np.nansum(table(stretches)[:, 3])) == (1, 0, 7)


def test_a_missing_value_ends_a_hold():
    _, stretches = align([(1, 0, 5), (1, 2, NAN), *steady(0, 4)[::2]], tolerance=9)
    np.testing.assert_array_equal(table(stretches)[:, 3], [5, 5, NAN, NAN])


@pytest.mark.parametrize(("silence", "gap"), [(10, -1), (11, 11), (10**9, 10**9)])
def test_a_long_silence_is_a_gap(silence, gap):
    aligner, stretches = align(steady(0, 20) + steady(20 + silence, 40 + silence))
    rows = table(stretches)
    assert len(rows) == (50 if gap < 0 else 40)
    assert rows[-20, :2].tolist() == [20 + silence, gap]
    assert aligner.late == aligner.dropped == 0


@pytest.mark.parametrize("wild", [90, 1e9, -1e9, 1e30, NAN])
@pytest.mark.parametrize("burst", [1, 3])
def test_wild_times_cost_only_their_own_readings(wild, burst):
    aligner, stretches = align(
        steady(0, 20) + [(0, wild + i, -1) for i in range(burst)] + steady(20, 40)
    )
    np.testing.assert_array_equal(table(stretches), table(align(steady(0, 40))[1]))
    assert aligner.late + aligner.dropped == burst


def test_a_wild_first_time_does_not_set_the_clock():
    aligner, stretches = align([(0, 1e9, -1), *steady(0, 40)])
    assert (len(table(stretches)), aligner.late, aligner.dropped) == (40, 0, 1)


@pytest.mark.parametrize(
    "before", [steady(5000, 5020), [*steady(-20, 0), *((0, 1e6 + i, 0) for i in range(9))]]
)
def test_a_clock_that_goes_back_for_good_is_a_gap(before):
    aligner, stretches = align(before + steady(0, 150))
    expected = table(align(steady(0, 150))[1])
    expected[0, 1] = 0
    np.testing.assert_array_equal(table(stretches)[-150:], expected)
    assert aligner.late == aligner.dropped == 0


def test_a_backlog_is_late_and_no_reset():
    alone, backlog = steady(0, 520)[::2], steady(0, 400)[1::2]
    aligner, stretches = align(alone[:500] + backlog + alone[500:])
    assert (table(stretches)[:, 0].tolist(), aligner.late) == (list(range(520)), 400)


def test_a_sensor_outlives_one_that_ran_away_with_the_clock():
    runaway = [(0, 1e6 + i, 0) for i in range(9)]
    aligner, stretches = align(steady(0, 20) + runaway + steady(20, 5020)[1::2])
    assert (table(stretches)[-5000:, 0].tolist(), aligner.late) == (list(range(20, 5020)), 0)


def test_state_stays_bounded_beside_a_wrong_clock():
    aligner, sizes = Aligner(2, 1.0), []
    sensor = np.arange(40_000) % 2
    for block in range(3):
        aligner.update((sensor, np.arange(40_000) // 2 + block * 20_000 + sensor * 1e8, sensor))
        sizes.append(sum(array.nbytes for array in aligner.get_state().values()))
    assert max(sizes) < 110_000
    assert aligner.late == 0
    assert aligner.dropped > 55_000


@pytest.mark.parametrize("start", [0, 1_700_000_000])
def test_float_rounding_does_not_move_a_reading(start):
    aligner, times = Aligner(1, 0.1, tolerance=0), start + np.arange(500) * 0.1
    rows = table(aligner.update((np.zeros(500, int), times, times)) + aligner.finish())
    assert rows[:, 0].tolist() == [float(f"{start + i // 10}.{i % 10}") for i in range(500)]
    assert aligner.dropped == 0


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"step": 0}, "the step must be"),
        ({"step": 1, "tolerance": -1}, "the tolerance must be"),
        ({"step": 0.001, "tolerance": 3600}, "would repeat one reading"),
        ({"step": 0.001, "lateness": 86400}, "values waiting"),
    ],
)
def test_impossible_settings_are_refused(settings, message):
    with pytest.raises(SettingsError, match=message):
        Aligner(2, **settings)


def test_readings_that_do_not_fit_are_refused():
    with pytest.raises(SettingsError, match="from 0 to 1"):
        align([(2, 0, 0)])
    with pytest.raises(SettingsError, match="of one length"):
        Aligner(2, 1).update(([0, 1], [0], [0]))


def sensors(**times):
    """Readings in order of time; each value is its position among its sensor's."""
    sensor = np.concatenate([np.full(len(own), i) for i, own in enumerate(times.values())])
    values = np.concatenate([np.arange(len(own), dtype=float) for own in times.values()])
    order = np.argsort(joined := np.concatenate(list(times.values())), kind="stable")
    return Readings("rig", tuple(times), sensor[order], joined[order], values[order])


def piece(readings, start, stop):
    """With only its own sensors named, as a message would have it."""
    used, sensor = np.unique(readings.sensor[start:stop], return_inverse=True)
    names = tuple(readings.sensors[index] for index in used)
    return Readings("rig", names, sensor, readings.times[start:stop], readings.values[start:stop])


def stage(readings, channels=(), **options):
    alignment = Alignment(AlignOptions(**options), channels)
    return alignment, alignment.feed(readings) + alignment.finish()


@pytest.mark.parametrize("rate", [1 / 900, 1 / 60, 1, 10, 128, 250, 256, 300])
@pytest.mark.parametrize("offsets", [(0, 0), (0.5, 0.5), (0, 0.5), (0.3, 0.7)])
def test_the_grid_is_learned_so_that_jitter_loses_nothing(rate, offsets):
    random = np.random.default_rng(0)
    a, b = (1.7e9 + (np.arange(2000) + o + random.uniform(-0.1, 0.1, 2000)) / rate for o in offsets)
    alignment, blocks = stage(sensors(a=a, b=b))
    assert blocks[0].layout.rate == pytest.approx(rate, rel=1e-12)
    assert blocks[0].layout.gaps_marked
    assert alignment.late == alignment.dropped == 0
    assert 2000 <= len(table(blocks)) <= 2001


def test_dates_stay_dates_at_round_times():
    times = np.datetime64("2024-03-01T00:00:07", "ns") + np.arange(50) * np.timedelta64(1, "m")
    _, blocks = stage(sensors(a=times, b=times))
    found = np.concatenate([block.times for block in blocks])
    np.testing.assert_array_equal(found, times - np.timedelta64(7, "s"))


def test_unequal_rates_are_aligned_only_when_asked(caplog):
    readings = sensors(fast=np.arange(600.0), slow=np.arange(0.0, 600, 3))
    with pytest.raises(SettingsError, match=r"'fast' .* every 1s and 'slow' every 3s.*--align"):
        stage(readings)
    held = table(stage(readings, align="1s", tolerance="2s")[1])
    assert held[:, 3].tolist() == [row // 3 for row in range(600)]
    assert not caplog.text
    alignment, blocks = stage(readings, align="3s")
    assert table(blocks)[:200, 2].tolist() == list(range(0, 600, 3))
    assert alignment.dropped == 399
    assert caplog.text.count("more than a tenth") == 1


def test_channels_are_chosen_as_typed_and_others_do_not_count():
    times = np.arange(300.0)
    alignment, blocks = stage(sensors(a=times, noise=times / 7, Flow=times), ("flow", "1"))
    assert blocks[0].layout.channels == ("Flow", "a")
    assert blocks[0].layout.offered == ("a", "noise", "Flow")
    assert (len(table(blocks)), alignment.dropped) == (300, 0)


@pytest.mark.parametrize("count", [20, 2000])
def test_a_channel_that_never_reports_is_an_error(count):
    with pytest.raises(ConnectorError, match=r"no channel 'c'\. The channels are a, b"):
        stage(sensors(a=np.arange(count), b=np.arange(count)), ("a", "c"))


LATECOMER = sensors(a=np.arange(900.0), b=np.arange(900.0), C=np.arange(700.0, 900))


def test_a_latecomer_is_waited_for_only_if_named(caplog):
    alignment, blocks = stage(LATECOMER)
    assert (blocks[0].layout.channels, alignment.dropped) == (("a", "b"), 200)
    assert "'C' first reported after" in caplog.text
    rows = table(stage(LATECOMER, ("a", "c"))[1])
    np.testing.assert_array_equal(rows[:, 3], [NAN] * 700 + list(range(200)))
    assert "no reading from c so far" in caplog.text


def test_a_complete_list_of_sensors_needs_no_learning():
    listed = Readings(
        "rig", ("C", "b", "a"), 2 - LATECOMER.sensor, LATECOMER.times, LATECOMER.values
    )
    listed = replace(listed, complete=True)
    assert stage(listed, ("3", "1"))[1][0].layout.channels == ("a", "C")
    with pytest.raises(ConnectorError, match="no channel 'd'"):
        Alignment(AlignOptions(), ("a", "d")).feed(listed)
    first, resumed = (Alignment(AlignOptions(), ()) for _ in range(2))
    first.feed(replace(listed, sensor=listed.sensor[:1], times=np.zeros(1), values=np.zeros(1)))
    resumed.set_state(stored(first.get_state()))
    assert resumed.feed(listed)[0].layout.channels == ("C", "b", "a")


def test_readings_without_any_usable_time_are_an_error():
    with pytest.raises(SettingsError, match="usable time"):
        stage(sensors(a=np.full(9, 1e15), b=np.full(9, NAN)))


@pytest.mark.parametrize("channels", [(), ("c", "2")])
@pytest.mark.parametrize("size", [17, 400])
def test_the_stage_ignores_cuts_and_checkpoints(channels, size):
    whole, expected = stage(LATECOMER, channels)
    alignment, blocks = Alignment(AlignOptions(), channels), []
    for start in range(0, 2000, size):
        blocks += alignment.feed(piece(LATECOMER, start, start + size))
        state, alignment = stored(alignment.get_state()), Alignment(AlignOptions(), channels)
        alignment.set_state(state)
    blocks += alignment.finish()
    np.testing.assert_array_equal(table(blocks), table(expected))
    assert {(block.stream, block.layout) for block in blocks} == {("rig", expected[0].layout)}
    assert alignment.dropped == whole.dropped


@pytest.mark.parametrize("fed", [20, 300])
def test_version_1_states_resume(fed):
    with np.load(ROOT / "tests" / "fixtures" / "alignment_v1.npz") as kept:
        state = {key.partition("/")[2]: kept[key] for key in kept if key.startswith(f"{fed}/")}
    alignment = Alignment(AlignOptions(), ())
    alignment.set_state(state)
    rows = table(alignment.feed(piece(LATECOMER, fed, 2000)) + alignment.finish())
    assert rows[0, 0] <= fed / 2 - 5
    np.testing.assert_array_equal(rows, table(stage(LATECOMER)[1])[-len(rows) :])


def test_readings_from_new_to_old_are_refused():
    with pytest.raises(SettingsError, match="oldest first"):
        stage(
            piece(Readings("rig", ("a",), np.zeros(50, int), -np.arange(50.0), np.ones(50)), 0, 50)
        )
