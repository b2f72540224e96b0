"""Parameters at their edges, several lags, ties, and streams in other groups."""

import math

import numpy as np
import pytest

from ordstream import Monitor
from ordstream.connectors.henon import henon_samples
from ordstream.operators import SettingsError, SymbolEncoder, ThresholdEncoder
from ordstream.operators.algebra import CyclicGroup, KleinGroup, SymmetricGroup, TableGroup
from tests import reference
from tests.operators.signals import assert_same_bits, coupled, feed, names
from tests.operators.whole import measure

SYNCHRONISED = henon_samples(1.0, 2000)  # some transcripts never occur


def transcripts(samples, length):
    r, s = (reference.patterns(list(column), length)[length - 1 :] for column in samples.T)
    return list(map(reference.transcript, r, s))


def test_renyi_and_tsallis_entropy_at_their_edges():
    shares = reference.shares(transcripts(SYNCHRONISED, 4)).values()
    shannon, least = reference.bits(transcripts(SYNCHRONISED, 4)), -math.log2(max(shares))
    most = math.log2(24)
    expected = {
        "renyi_entropy_0": math.log2(len(shares)) / most,
        "renyi_entropy_1": shannon / most,
        "renyi_entropy_1.000001": shannon / most,
        "renyi_entropy_1e9": least / most,
        "renyi_entropy_inf": least / most,
        "tsallis_entropy_0": (len(shares) - 1) / 23,
        "tsallis_entropy_1": shannon / most,
        "tsallis_entropy_0.999999": shannon / most,
        "tsallis_entropy_1000": 1,
    }
    found = measure(SYNCHRONISED, expected, length=4)
    assert len(shares) < 24
    assert {name: found[name] for name in expected} == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("p", [1, 1.5, 2, 32, 33, 400, 1e6, math.inf])
@pytest.mark.parametrize(
    ("prefix", "norm"), [("", reference.kendall), ("cayley_", reference.cayley)]
)
def test_lp_distances_are_norms_of_the_windows_distances(prefix, norm, p):
    distances = np.array(list(map(norm, transcripts(SYNCHRONISED, 5))))
    expected = distances.max() * np.linalg.norm(distances / distances.max(), p)
    name = f"{prefix}lp_distance_{p}"
    assert measure(SYNCHRONISED, name, length=5)[name] == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("name", ["renyi_entropy_-1", "renyi_entropy_nan", "lp_distance_0.5"])
def test_a_parameter_out_of_range_is_refused(name):
    with pytest.raises(SettingsError, match="must end in a number"):
        Monitor(names(2), measures=name)


def test_identical_signals_give_the_papers_zeros_and_an_empty_window_nothing():
    asked = "all,renyi_entropy_0,renyi_entropy_inf,tsallis_entropy_0,lp_distance_99"
    same = measure(SYNCHRONISED[:, [0, 0]], f"{asked},joint_coupling_complexity")
    zero = ("entropy", "complexity", "coupling_complexity", "joint_coupling_complexity", "wsmi")
    zero += ("transfer_entropy", "transcript_mi", "renyi_entropy_0", "lp_distance_99")
    assert [same[name] for name in zero] == pytest.approx([0] * len(zero), abs=1e-12)
    empty = measure(np.full((50, 2), np.nan), asked)
    assert empty.pop("n") == 0
    assert np.isnan(list(empty.values())).all()


def test_the_joint_coupling_complexity_ignores_the_order_of_channels():
    samples = coupled(600, channels=4)
    first, second = (
        measure(samples[:, order], "joint_coupling_complexity")["joint_coupling_complexity"]
        for order in ([0, 1, 2, 3], [2, 0, 3, 1])
    )
    assert first == pytest.approx(second) and first > 0
    pair = measure(samples[:, :2], "joint_coupling_complexity,coupling_complexity")
    assert pair["joint_coupling_complexity"] == pytest.approx(pair["coupling_complexity"])


def test_the_transcript_histogram_names_each_transcript():
    found = measure(SYNCHRONISED, "transcript_histogram")
    shares = reference.shares(transcripts(SYNCHRONISED, 3))
    expected = {"transcript_" + "".join(str(k + 1) for k in tau): p for tau, p in shares.items()}
    assert {name: p for name, p in found.items() if p and name != "n"} == pytest.approx(expected)


def test_each_of_several_lags_is_as_if_alone_and_the_plain_columns_are_the_best():
    samples, lags = coupled(900, channels=3, missing=0.01, levels=30), (-4, 0, 1, 7)
    settings = {"window": 200, "hop": 70, "measures": "all"}
    together = feed(Monitor(names(3), lag=lags, **settings), samples, cuts=(3, 205))
    alone = {lag: Monitor(names(3), lag=lag, **settings).update(samples) for lag in lags}
    best = np.argmin([alone[lag]["entropy"] for lag in lags], axis=0)
    np.testing.assert_array_equal(together["best_lag"], np.array(lags)[best])
    for column in alone[0]:
        each = [alone[lag][column] for lag in lags]
        np.testing.assert_array_equal(together[column], np.choose(best, each), column)
        if column != "n" and not column.startswith(("transfer_", "transcript_mi", "direction")):
            np.testing.assert_array_equal([together[f"{column}_lag_{lag}"] for lag in lags], each)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("behind", [-5, 0, 3])
def test_the_best_lag_is_how_far_the_target_is_behind(behind, sign):
    noise = np.random.default_rng(0).normal(size=(1000, 2))
    samples = np.column_stack([noise[:, 0], sign * np.roll(noise[:, 0], behind) + noise[:, 1]])
    assert measure(samples, "entropy", lag=range(-6, 7))["best_lag"] == behind


@pytest.mark.parametrize("ties", ["first", "random"])
@pytest.mark.parametrize(("length", "delay", "lag"), [(3, 1, 0), (4, 2, 3)])
def test_the_tie_fraction_counts_pairs_in_which_either_pattern_has_a_tie(ties, length, delay, lag):
    samples = coupled(500, missing=0.01, levels=20)
    span = (length - 1) * delay + 1
    words = np.lib.stride_tricks.sliding_window_view(samples, span, axis=0)[..., ::delay]
    tied = [
        len(set(r)) < length or len(set(s)) < length
        for r, s in zip(words[:, 0], words[lag:, 1], strict=False)
        if not np.isnan([r, s]).any()
    ]
    found = measure(samples, "tie_fraction", length=length, delay=delay, lag=lag, ties=ties)
    assert (found["n"], found["tie_fraction"]) == pytest.approx((len(tied), np.mean(tied)))
    assert 0.2 < found["tie_fraction"] < 0.9


def test_thresholds_count_the_edges_reached():
    encoder = ThresholdEncoder([-1, 0, 2.5])
    values = np.array([[-np.inf, -1.01, -1, -0.0, 2.49, 2.5, np.inf, np.nan]]).T
    assert encoder.update(values).codes[:, 0].tolist() == [0, 0, 1, 2, 2, 3, 3, -1]
    assert encoder.group.name == "Z4"


@pytest.mark.parametrize("thresholds", [[], [1, 1], [2, 1], [math.nan], [0, math.inf]])
def test_unusable_thresholds_are_refused(thresholds):
    with pytest.raises(SettingsError, match="rising order"):
        ThresholdEncoder(thresholds)


def test_thresholded_signals_give_differences_modulo_n():
    samples, edges = coupled(400), [-1, 0, 1]
    source, target = np.digitize(samples, edges).T
    found = measure(samples, "transcript_histogram", thresholds=edges)
    expected = np.bincount((target - source) % 4) / 400
    assert [found[f"transcript_{step}"] for step in range(4)] == pytest.approx(expected)


def test_ready_made_patterns_give_the_rows_of_their_signals():
    samples, group = coupled(300, missing=0.02), SymmetricGroup(3)
    number = {tuple(int(digit) - 1 for digit in label): i for i, label in enumerate(group.labels)}
    patterns = [reference.patterns(list(column), 3) for column in samples.T]
    symbols = np.array([[number.get(pattern, np.nan) for pattern in each] for each in patterns]).T
    settings = {"window": 100, "hop": 40, "lag": 1, "measures": "all"}
    assert_same_bits(
        Monitor(names(2), group=group, **settings).update(symbols),
        Monitor(names(2), **settings).update(samples),
    )


def test_a_stream_in_a_group_whose_identity_is_not_first():
    symbols = np.random.default_rng(0).integers(0, 3, 100)
    group = TableGroup([[1, 2, 0], [2, 0, 1], [0, 1, 2]], labels="abe")
    found = measure(np.column_stack([symbols, symbols]), "all,transcript_histogram", group=group)
    assert (found["transcript_e"], found["order_class_1"], found["similarity_distance"]) == (
        1,
        1,
        0,
    )


@pytest.mark.parametrize("value", [4, -1, 1.5, math.inf])
def test_a_symbol_outside_the_group_is_refused_with_its_place(value):
    encoder = SymbolEncoder(KleinGroup())
    encoder.update([[0, 1], [2, 3]])
    with pytest.raises(SettingsError, match="sample 4 of channel 2"):
        encoder.update([[0, 1], [2, value]])


def test_wsmi_needs_patterns():
    with pytest.raises(SettingsError, match="ordinal patterns"):
        Monitor(names(2), group=CyclicGroup(3), measures="wsmi")
