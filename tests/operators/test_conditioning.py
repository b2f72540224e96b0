from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

from ordstream.connectors.channels import find_channel
from ordstream.connectors.errors import ConnectorError
from ordstream.operators import Chain, StreamInfo
from ordstream.operators.conditioning import (
    AverageReference,
    BandPass,
    BipolarReference,
    Decimate,
    Notch,
)
from ordstream.operators.errors import SettingsError
from ordstream.settings import InputOptions, Settings
from ordstream.settings.filters import FilterOptions
from ordstream.settings.operators import filter_operators, source_channels

RATE = 250
NAMES = tuple("abcdefghijkl")
FILTERS = {
    "band": lambda: BandPass(8, 13, RATE),
    "low-pass": lambda: BandPass(0, 30, RATE),
    "notch": lambda: Notch(50, RATE),
    "decimate": lambda: Decimate(3),
}
each_filter = pytest.mark.parametrize("make", FILTERS.values(), ids=FILTERS)


def noise(samples=2000, channels=2, seed=0):
    return np.random.default_rng(seed).normal(0, 20, (samples, channels))


def gain(operator, frequency):
    tone = np.sin(2 * np.pi * frequency * np.arange(20 * RATE) / RATE)
    out = operator.update(tone[:, None])
    return out[len(out) // 2 :].std() / tone.std()


@pytest.mark.parametrize(
    ("name", "sections"),
    [
        ("band", signal.butter(4, (8, 13), "bandpass", fs=RATE, output="sos")),
        ("low-pass", signal.butter(4, 30, fs=RATE, output="sos")),
        ("notch", signal.tf2sos(*signal.iirnotch(50, 30, fs=RATE))),
    ],
)
def test_filters_equal_scipy_started_in_its_steady_state(name, sections):
    samples = noise() + 500
    steady = signal.sosfilt_zi(sections)[:, :, None] * samples[0]
    expected, _ = signal.sosfilt(sections, samples, axis=0, zi=steady)
    assert_allclose(FILTERS[name]().update(samples), expected, atol=1e-9)


def test_decimation_equals_scipy_but_for_its_ripple_at_0_hz():
    samples = noise()
    samples[0] = 0
    expected = signal.decimate(samples, 5, axis=0, zero_phase=False) * 10 ** (0.05 / 20)
    assert_allclose(Decimate(5).update(samples), expected, atol=1e-9)


@pytest.mark.parametrize(
    ("name", "kept", "removed"), [("band", 10, 30), ("notch", 40, 50), ("decimate", 20, 60)]
)
def test_tones_are_kept_or_removed(name, kept, removed):
    assert gain(FILTERS[name](), kept) == pytest.approx(1, abs=0.01)
    assert gain(FILTERS[name](), removed) < 0.01


@each_filter
def test_an_electrode_offset_does_not_ring(make):
    plain, offset = make().update(noise()), make().update(noise() + 60_000)
    assert_allclose(offset - offset[0], plain - plain[0], atol=1e-8)


@each_filter
def test_a_flat_channel_stays_flat_and_a_railed_one_becomes_flat(make):
    samples = noise(3000)
    samples[:, 0] = 60_000.1
    samples[500:, 1] = 187_500.02
    out = make().update(samples)
    assert np.ptp(out[:, 0]) == 0
    assert np.ptp(out[len(out) // 2 :, 1]) == 0


@each_filter
@pytest.mark.parametrize("hole", [np.nan, np.inf])
def test_a_hole_restarts_only_its_channel(make, hole):
    samples = noise(600)
    clean = make().update(samples)
    samples[297:300, 0] = hole
    out = make().update(samples)
    before, after = make().update(samples[:297]), make().update(samples[300:])
    assert_array_equal(out[:, 1], clean[:, 1])
    assert_array_equal(out[: len(before), 0], before[:, 0])
    assert np.isnan(out[len(before) : -len(after), 0]).all()
    assert_array_equal(out[-len(after) :, 0], after[:, 0])
    assert np.isfinite(after).all()


@each_filter
def test_a_gap_restarts_the_filter(make):
    used = make()
    used.update(noise(300, seed=1))
    used.gap(30)
    assert_array_equal(used.update(noise()), make().update(noise()))


@given(st.integers(2, 7), st.integers(0, 20), st.integers(0, 20))
def test_decimation_keeps_its_grid_across_a_gap(factor, before, missed):
    decimate, times = Decimate(factor), np.arange(60.0)
    assert decimate.prepare(StreamInfo(NAMES[:2], RATE)).rate == RATE / factor
    early = times[:before][decimate.kept]
    decimate.update(noise(before))
    lost = decimate.gap(missed)
    late = times[before + missed :][decimate.kept]
    assert len(decimate.update(noise(60 - before - missed))) == len(late)
    assert_array_equal(early, times[::factor][: len(early)])
    assert_array_equal(late, times[::factor][len(early) + lost :])


def filters(options, channels, rate, offered=()):
    chain = Chain(*filter_operators(options))
    chain.stream = chain.prepare(StreamInfo(channels, rate, "s", None, offered, find_channel))
    return chain


@pytest.mark.parametrize(
    "options",
    [
        FilterOptions(band="alpha", notch=50, decimate=3, rereference="average"),
        FilterOptions(band="0-40", bipolar=("a:b", "c:b")),
        FilterOptions(rereference="average"),
    ],
)
@given(cuts=st.lists(st.integers(0, 1200), max_size=8), order=st.sampled_from("CF"))
def test_cuts_checkpoints_and_memory_order_change_no_bit(options, cuts, order):
    samples = noise(1200, len(NAMES)) + 60_000
    samples[[50, 51, 1100], [0, 0, 2]] = np.nan
    samples[100:1000] = samples[100]
    whole = filters(options, NAMES, RATE).update(samples)
    state, parts = filters(options, NAMES, RATE).get_state(), []
    for start, stop in pairwise(sorted([0, 1, 2, *cuts, 1200])):
        resumed = filters(options, NAMES, RATE)
        resumed.set_state(state)
        parts.append(resumed.update(np.array(samples[start:stop], order=order)))
        state = resumed.get_state()
    assert np.concatenate(parts).tobytes() == whole.tobytes()


def test_references_equal_mne():
    import mne

    samples = noise(100, len(NAMES))
    raw = mne.io.RawArray(samples.T, mne.create_info(list(NAMES), RATE, "eeg"), verbose="error")
    for text, theirs in [("average", "average"), ("B, 3", ["b", "c"])]:
        expected = raw.copy().set_eeg_reference(theirs, verbose="error").get_data().T
        ours = filters(FilterOptions(rereference=text), NAMES, RATE).update(samples)
        assert_allclose(ours, expected, atol=1e-12)
    expected = mne.set_bipolar_reference(raw, "c", "a", verbose="error").get_data("c-a").T
    assert_allclose(BipolarReference([(2, 0)]).update(samples), expected, atol=1e-12)


def test_what_all_channels_share_cancels_exactly():
    assert not AverageReference().update(np.repeat(noise(channels=1), 7, axis=1)).any()


def test_a_hole_in_the_reference_is_a_hole_in_every_channel():
    out = AverageReference([0, 1]).update(np.array([[1, np.nan, 3], [1, 3, np.nan]]))
    assert_array_equal(out, [[np.nan] * 3, [-1, 1, np.nan]])


def test_integers_do_not_overflow_and_input_is_left_alone():
    samples = np.array([[32767, -32768]], dtype=np.int16)
    samples.flags.writeable = False
    assert BipolarReference([(0, 1)]).update(samples).tolist() == [[65535]]


def test_bipolar_numbers_count_along_the_offered_signals():
    conditioning = filters(FilterOptions(bipolar=("5:C",)), ("c", "e"), None, offered=NAMES)
    assert conditioning.stream.channels == ("e-c",)
    assert conditioning.update(np.array([[1, 5]])).tolist() == [[4]]


@pytest.mark.parametrize(
    ("options", "wanted", "expected"),
    [
        (FilterOptions(band="alpha"), ("a", "b"), ("a", "b")),
        (FilterOptions(rereference="average"), ("a", "b"), ()),
        (FilterOptions(rereference="m1,a"), ("a", "b"), ("a", "b", "m1")),
        (FilterOptions(rereference="m1"), (), ()),
        (FilterOptions(bipolar=("a:b", "b:c")), ("a-b", "b-c"), ("a", "b", "c")),
    ],
)
def test_input_channels(options, wanted, expected):
    assert source_channels(Settings(InputOptions(wanted), filters=options)) == expected


@pytest.mark.parametrize(
    ("options", "rate", "message"),
    [
        ({"band": "alfa"}, RATE, "delta, theta, alpha"),
        ({"band": "13-8"}, RATE, "from low to high"),
        ({"band": "gamma"}, 64, "between 0 and 32 Hz"),
        ({"band": "alpha"}, None, "--rate"),
        ({"notch": 50}, 100, "between 0 and 50 Hz"),
        ({"notch": float("nan")}, RATE, "the notch"),
        ({"decimate": 0}, RATE, "--decimate must be"),
        ({"band": "beta", "decimate": 5}, RATE, "up to 20 Hz"),
        ({"rereference": "average"}, RATE, "mirror images"),
        ({"rereference": "m1"}, RATE, "no channel 'm1'"),
        ({"bipolar": ("a",)}, RATE, "not two channels"),
        ({"bipolar": ("a:1",)}, RATE, "always 0"),
        ({"bipolar": ("a:b",), "rereference": "a"}, RATE, "Drop --rereference"),
    ],
)
def test_bad_settings_name_cause_and_remedy(options, rate, message):
    with pytest.raises((SettingsError, ConnectorError), match=message):
        filters(FilterOptions(**options), NAMES[:2], rate)
