"""Each operator by itself, its edges, and its refusals."""

import itertools
import tracemalloc

import numpy as np
import pytest

from ordstream import Monitor
from ordstream.operators import (
    Histogram,
    Measures,
    Operator,
    OrdinalEncoder,
    SettingsError,
    Symbols,
    Transcript,
)
from ordstream.operators.algebra import CyclicGroup
from tests import reference
from tests.operators.signals import assert_same_bits, coupled, names


@pytest.mark.parametrize("length", range(2, 9))
def test_patterns_and_transcripts_by_themselves(length):
    samples = coupled(1100, missing=0.005, levels=10)
    samples[50:52, 0] = np.inf, -np.inf
    symbols = OrdinalEncoder(length, delay=2, ties="first").update(samples)
    number = {p: code for code, p in enumerate(itertools.permutations(range(length)))} | {None: -1}
    r, s = (reference.patterns(list(column), length, 2) for column in samples.T)
    assert symbols.codes.tolist() == [[number[a], number[b]] for a, b in zip(r, s, strict=True)]
    expected = [
        reference.transcript(a, b) if a and b else None for a, b in zip(r, s[1:], strict=False)
    ]
    assert Transcript(lag=1).update(symbols).codes[:, 0].tolist() == [
        -1,
        *map(number.get, expected),
    ]


def test_constant_input_reads_as_identical_under_first():
    results = Monitor(names(2), ties="first", window=5000).update(np.ones((5000, 2)))
    assert (results["similarity_distance"], results["entropy"], results["order_class_1"]) == (
        0,
        0,
        1,
    )


def test_constant_input_reads_as_unrelated_under_random():
    results = Monitor(names(2), window=50_000).update(np.ones((50_000, 2)))
    assert results["similarity_distance"] == pytest.approx(0.5, abs=0.01)
    assert results["entropy"] > 0.999


def test_random_ties_act_as_one_vanishing_noise_for_each_sample():
    encoder = OrdinalEncoder(length=4)
    patterns = [
        encoder.group.labels[code] for code in encoder.update(np.ones((3000, 1))).codes[3:, 0]
    ]
    assert len(set(patterns)) == 24
    for before, after in itertools.pairwise(patterns):  # they agree on the samples they share
        assert [int(d) - 1 for d in before if d != "1"] == [int(d) for d in after if d != "4"]


def test_random_ties_only_order_equal_values():
    samples = coupled(500, 1, levels=3)
    encoder = OrdinalEncoder(length=4)
    for t, code in enumerate(encoder.update(samples).codes[3:, 0]):
        ordered = [samples[t + int(digit) - 1, 0] for digit in encoder.group.labels[code]]
        assert ordered == sorted(ordered)


def test_ties_depend_on_the_seed_and_the_name():
    def codes(**options):
        return OrdinalEncoder(**options).update(np.ones((50, 1))).codes.tolist()

    assert codes() == codes(channels=["ch1"]) != codes(channels=["x"])
    assert codes() != codes(seed=1)


def test_an_empty_window_is_undefined_and_never_zero():
    results = Monitor(names(2), window=10, measures="all").update(np.full((10, 2), np.nan))
    assert results["n"] == 0
    assert [column for column in results if not np.isnan(results[column])] == ["n"]


def test_a_cumulative_window_has_a_last_row_unless_one_just_fell():
    monitor = Monitor(names(2), window="all", hop=100)
    assert monitor.update(coupled(200)).sample.tolist() == [100, 200]
    assert monitor.finish() is None
    monitor.update(coupled(30))
    assert (monitor.finish().sample, monitor.finish()["n"]) == (230, 228)


def test_a_gap_fades_a_forgetting_window_by_its_length():
    monitor = Monitor(names(2), half_life=1000)
    monitor.update(coupled(20_000))
    before = monitor.now()["n"]
    monitor.gap(2000)
    assert monitor.now()["n"] == pytest.approx(before / 4, abs=1)


def test_users_can_add_operators_at_either_end():
    class Negate(Operator):
        def update(self, block):
            return block * [1, -1]

    class Pick(Operator):
        def update(self, block):
            return block["similarity_distance"][:, 0].tolist()

    chain = Negate() | OrdinalEncoder() | Transcript() | Histogram(50, 50) | Measures() | Pick()
    assert chain.update(coupled(100, 1).repeat(2, axis=1)) == [1, 1]


def test_operators_called_by_hand_equal_the_chain():
    samples = coupled(300)
    counts = Histogram(100).update(Transcript().update(OrdinalEncoder().update(samples)))
    assert counts.transcripts.sum(axis=-1)[:, 0].tolist() == [98] + [100] * 20
    assert_same_bits(Measures().update(counts), Monitor(names(2), window=100).update(samples))
    with pytest.raises(SettingsError, match="Chain them to the Histogram"):
        Measures("transfer_entropy").update(counts)


def test_the_columns_are_known_before_any_row():
    monitor = Monitor(names(3), window=50, lag=[0, 1], surrogates=2, measures="all")
    assert monitor.columns == tuple(monitor.update(coupled(50, 3)))


def test_only_what_the_measures_need_is_counted():
    def counted(*measures):
        histogram = Histogram(1000)
        (OrdinalEncoder() | Transcript() | histogram | Measures(*measures)).update(coupled(10))
        return set(histogram.now()._tallied)

    assert counted() == {"transcript"}
    assert counted("similarity_distance") == {"kendall"}
    assert counted("source_entropy") == {"kendall", "source"}


@pytest.mark.parametrize("settings", [{"window": 500}, {"window": "all"}, {"half_life": 99}])
def test_state_is_bounded_by_the_settings(settings):
    monitor, sizes = Monitor(names(3), measures="all", hop=500, **settings), []
    for samples in (1000, 20_000):
        monitor.update(coupled(samples, 3))
        sizes.append(sum(array.nbytes for array in monitor.get_state().values()))
    assert sizes[0] == sizes[1]


def test_a_hop_far_longer_than_the_window_holds_no_backlog():
    monitor, block = Monitor(names(2), window=100, hop=10**12), coupled(10_000)
    monitor.update(block)
    tracemalloc.start()
    for _ in range(100):
        monitor.update(block)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10 * block.nbytes


@pytest.mark.parametrize(
    "settings",
    [
        {"channels": names(500), "length": 8},
        {"window": 2_000_000_000},
        {"length": 6, "window": "all", "measures": "transfer_entropy"},
        {"channels": names(900), "delay": 1_000_000},
        {"channels": names(100), "length": 8, "threads": 8},
    ],
)
def test_too_much_memory_is_refused_before_it_is_allocated(settings):
    tracemalloc.start()
    with pytest.raises(SettingsError, match="limit is 2 GiB"):
        Monitor(**{"channels": names(2)} | settings)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100 * 2**20


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"length": 9}, "length must be a whole number from 2 to 8"),
        ({"delay": 0}, "delay must be"),
        ({"ties": "last"}, "'random' or 'first'"),
        ({"window": 0}, "window must be"),
        ({"window": 10.5}, "window must be"),
        ({"hop": 0}, "hop must be"),
        ({"window": 10, "half_life": 5}, "one or the other"),
        ({"half_life": 0}, "at least 1 sample"),
        ({"half_life": 5, "miller_madow": True}, "whole counts"),
        ({"window": "all", "surrogates": 9}, "sliding window"),
        ({"lag": []}, "number of lags"),
        ({"measures": "entropie"}, "Did you mean entropy"),
        ({"measures": "lp_distance_0"}, "from 1 to inf"),
        ({"measures": "kl_divergence", "reference": [1, 2]}, "Give 6"),
        ({"reference": [1, -1]}, "weight of 0 or more"),
        ({"measures": "wsmi", "group": CyclicGroup(3)}, "needs ordinal patterns"),
        ({"group": CyclicGroup(3), "thresholds": [0]}, "not both"),
        ({"channels": ["a"]}, "no pair"),
        ({"channels": ["a", "a"]}, "named twice"),
        ({"channels": "ab"}, "list of names"),
        ({"channels": names(2000)}, "more than the limit"),
        ({"pairs": [("ch1", "z")]}, "two of the channels: ch1, ch2"),
        ({"channels": names(13), "measures": "joint_coupling_complexity"}, "2 to 12 channels"),
    ],
)
def test_settings_that_cannot_work(settings, message):
    with pytest.raises(SettingsError, match=message):
        Monitor(**{"channels": names(2)} | settings)


@pytest.mark.parametrize(
    ("samples", "message"),
    [
        (np.zeros(5), r"shape \(n, 2\)"),
        (np.zeros((2, 5)), r"shape \(n, 2\)"),
        (np.zeros((5, 2), complex), "real numbers"),
        ([["1", "2"]], "real numbers"),
        ([[2**60, 1]], "Subtract an offset"),
    ],
)
def test_bad_samples_are_refused_and_nothing_is_lost(samples, message):
    good, (monitor, unbroken) = coupled(60), (Monitor(names(2), window=40) for _ in range(2))
    monitor.update(good[:30])
    with pytest.raises(SettingsError, match=message):
        monitor.update(samples)
    assert_same_bits(monitor.update(good[30:]), unbroken.update(good))


@pytest.mark.parametrize(
    "other",
    [
        {"length": 5},
        {"length": 5, "delay": 1},
        {"lag": 4},
        {"window": 200},
        {"window": "all"},
        {"hop": 7, "window": 50},
        {"seed": 1},
        {"channels": ["a", "b", "c"]},
    ],
)
def test_a_state_from_other_settings_is_refused(other):
    usual = {"channels": names(3), "delay": 2, "window": 100}
    donor = Monitor(**usual | other)
    donor.update(coupled(300, 3))
    with pytest.raises(SettingsError, match="settings"):
        Monitor(**usual).set_state(donor.get_state())


def test_codes_outside_the_group_never_reach_a_kernel():
    with pytest.raises(SettingsError, match="from -1 to 2"):
        Symbols(CyclicGroup(3), np.array([[0, 3]]))
