"""What must not change a result."""

import copy
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ordstream import Monitor
from ordstream.operators import Histogram, Measures, OrdinalEncoder, Transcript
from ordstream.operators.results import join_rows
from ordstream.pipeline.state_format import pack_state, unpack_state
from tests.operators.signals import assert_same_bits, coupled, feed, names

SAMPLES = 400
cuts = st.lists(st.integers(0, SAMPLES), max_size=12)
gaps = st.dictionaries(st.integers(1, SAMPLES - 1), st.sampled_from([0, 5, 999]), max_size=3)
windows = st.one_of(
    st.fixed_dictionaries({"window": st.integers(1, 150), "hop": st.integers(5, 200)}),
    st.builds(
        lambda hop, k: {"window": hop * k, "hop": hop}, st.integers(5, 70), st.integers(1, 4)
    ),
    st.fixed_dictionaries({"window": st.just("all"), "hop": st.integers(20, 200)}),
    st.fixed_dictionaries({"half_life": st.floats(1, 90), "hop": st.integers(20, 200)}),
    st.just({"window": 60, "hop": 110, "surrogates": 3}),
)
shapes = st.fixed_dictionaries(
    {
        "length": st.integers(2, 4),
        "delay": st.integers(1, 3),
        "lag": st.sampled_from([0, 3, -2, [-1, 0, 2]]),
        "horizon": st.integers(1, 2),
        "measures": st.sampled_from([(), "all"]),
    }
)


@given(windows, shapes, st.sampled_from([2, 3, 8]), cuts, gaps)
def test_any_cutting_gives_identical_bits(window, shape, channels, cuts, gaps):
    samples = coupled(SAMPLES, channels, missing=0.01, levels=8)
    whole, cut = (Monitor(names(channels), **window, **shape) for _ in range(2))
    assert_same_bits(feed(whole, samples, gaps=gaps), feed(cut, samples, cuts, gaps))


@pytest.mark.parametrize("window", [{"window": 30}, {"window": "all"}, {"half_life": 9}])
def test_one_sample_at_a_time_with_a_look_after_each(window):
    samples = coupled(100, missing=0.02, levels=8)
    whole, single, each = (
        Monitor(names(2), length=4, measures="all", hop=hop, **window) for hop in (10, 10, 1)
    )
    rows, looks = [], []
    for sample in samples:
        rows.append(single.update(sample[None]))
        looks.append(single.now())
    assert_same_bits(join_rows(rows), whole.update(samples))
    every = each.update(samples)
    assert_same_bits(join_rows(looks[every.sample[0] - 1 :]), every)


@given(windows, shapes, st.integers(0, SAMPLES), st.sampled_from([None, 0, 999]))
def test_a_restored_state_goes_on_with_identical_bits(window, shape, at, gap):
    samples = coupled(SAMPLES, 3, missing=0.01, levels=8)
    unbroken, resumed = (Monitor(names(3), **window, **shape) for _ in range(2))
    unbroken.update(samples[:at])
    resumed.update(samples[::-1])  # whatever it held must be forgotten
    resumed.set_state(unpack_state(pack_state(unbroken.get_state())))
    if gap is not None:
        unbroken.gap(gap), resumed.gap(gap)
    assert_same_bits(resumed.update(samples[at:]), unbroken.update(samples[at:]))
    assert pack_state(resumed.get_state()) == pack_state(unbroken.get_state())


@pytest.mark.parametrize("gap", [None, 500])
def test_a_chain_takes_a_state_before_its_first_block(gap):
    def chain():
        return OrdinalEncoder() | Transcript(lag=2) | Histogram(100, 20) | Measures("all")

    samples, unbroken, resumed = coupled(300), chain(), chain()
    unbroken.update(samples[:130])
    resumed.set_state(unbroken.get_state())
    if gap:
        unbroken.gap(gap), resumed.gap(gap)
    assert_same_bits(resumed.update(samples[130:]), unbroken.update(samples[130:]))


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda m: pickle.loads(pickle.dumps(m))])
def test_a_copy_goes_on_alike(duplicate):
    samples, monitor = coupled(300), Monitor(names(2), window=100, measures="all")
    monitor.update(samples[:155])
    twin = duplicate(monitor)
    assert_same_bits(twin.update(samples[155:]), monitor.update(samples[155:]))


@given(windows, shapes, st.integers(2, 5))
def test_threads_change_nothing(window, shape, threads):
    samples = coupled(SAMPLES, 4, missing=0.01)
    one, many = (Monitor(names(4), threads=count, **window, **shape) for count in (1, threads))
    assert_same_bits(many.update(samples[:250]), one.update(samples[:250]))
    assert pack_state(many.get_state()) == pack_state(one.get_state())
    many.set_state(one.get_state())
    assert_same_bits(many.update(samples[250:]), one.update(samples[250:]))


@given(st.integers(2, 6), st.sampled_from(["random", "first"]), st.integers(0, 99))
def test_a_monotone_transform_changes_nothing(length, ties, seed):
    samples = coupled(SAMPLES, seed=seed, missing=0.01, levels=6)
    bent = np.column_stack([np.exp(samples[:, 0]), samples[:, 1] ** 3 - 7])
    plain, other = (Monitor(names(2), length=length, ties=ties, window=100) for _ in range(2))
    assert_same_bits(plain.update(samples), other.update(bent))


@given(st.integers(2, 7), st.integers(0, 99))
def test_swapping_source_and_target_keeps_the_default_measures(length, seed):
    samples = coupled(SAMPLES, seed=seed, missing=0.01, levels=6)
    monitor = Monitor(["a", "b"], pairs=[("a", "b"), ("b", "a")], length=length, window=200)
    for values in monitor.update(samples).values():
        np.testing.assert_array_equal(values[:, 0], values[:, 1])


def test_a_pair_does_not_depend_on_the_other_channels_or_their_order():
    samples = coupled(SAMPLES, 3, levels=3)
    alone = Monitor(["c", "a"], pairs=[("a", "c")], window=100).update(samples[:, [2, 0]])
    among = Monitor(["a", "b", "c"], pairs=[("a", "c")], window=100).update(samples)
    assert_same_bits(alone, among)


@pytest.mark.parametrize("dtype", ["int8", "uint16", "int64", "float16", "float32", ">f8", "g"])
def test_any_real_dtype_read_only_and_strided(dtype):
    samples = np.random.default_rng(0).integers(0, 100, (SAMPLES, 2))
    awkward = np.repeat(samples, 3, axis=1).astype(dtype)[:, ::3]
    awkward.flags.writeable = False
    plain, other = (Monitor(names(2), window=100) for _ in range(2))
    assert_same_bits(other.update(awkward), plain.update(samples.astype(float)))


@pytest.mark.parametrize("channels", [2, 3, 8, 9])
def test_any_layout_in_memory(channels):
    samples = coupled(700, channels, missing=0.01)
    expected = Monitor(names(channels), window=100).update(samples)
    backwards, wider = samples[::-1].copy(), np.hstack([samples, samples])
    for same in (np.asfortranarray(samples), backwards[::-1], wider[:, :channels]):
        assert_same_bits(Monitor(names(channels), window=100).update(same), expected)


def test_masked_values_are_missing():
    samples = coupled(SAMPLES, missing=0.05)
    masked = np.ma.array(np.nan_to_num(samples), mask=np.isnan(samples))
    plain, other = (Monitor(names(2), window=100) for _ in range(2))
    assert_same_bits(other.update(masked), plain.update(samples))


def test_a_block_long_enough_to_be_taken_in_pieces():
    samples = coupled(300_000, missing=0.001, levels=20)
    whole, cut = (Monitor(names(2), length=5, window=2000, hop=50) for _ in range(2))
    assert_same_bits(whole.update(samples), feed(cut, samples, range(0, 300_000, 9973)))


def test_monitor_is_the_chain():
    samples = coupled(SAMPLES, 3, levels=5)
    chain = (
        OrdinalEncoder(length=3) | Transcript(lag=1) | Histogram(window=100, hop=25) | Measures()
    )
    assert_same_bits(
        chain.update(samples), Monitor(names(3), lag=1, window=100, hop=25).update(samples)
    )


def test_long_cumulative_stretches_which_are_counted_jointly():
    samples = coupled(30_000, missing=0.01)
    whole, cut = (Monitor(names(2), window="all", hop=15_000, measures="all") for _ in range(2))
    assert_same_bits(whole.update(samples), feed(cut, samples, range(0, 30_000, 500)))
