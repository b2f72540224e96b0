"""Permutation entropy, against ordpy and its definition. test_peers.py has antropy."""

from collections import defaultdict
from functools import partial

import numpy as np
import ordpy
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ordstream import Monitor, OrdstreamError, permutation_entropy
from ordstream.operators import OrdinalEncoder, StreamInfo
from ordstream.operators.pattern_entropy import PatternEntropy

VALUES = np.random.default_rng(0).normal(size=(500, 2)).cumsum(axis=0)


def by_definition(x, delay, first, stop, weighted):
    weights = defaultdict(float)
    for end in range(max(first, 2 * delay), stop):
        if not np.isnan(piece := x[end - 2 * delay : end + 1 : delay]).any():
            weights[tuple(np.argsort(piece, kind="stable"))] += np.var(piece) if weighted else 1
    shares = np.array([weight for weight in weights.values() if weight])
    shares /= shares.sum()
    return -(shares * np.log2(shares)).sum() if len(shares) else np.nan


@pytest.mark.parametrize("length", [3, 4])
@pytest.mark.parametrize(
    ("values", "settings", "peer"),
    [
        (VALUES, {}, ordpy.permutation_entropy),
        (VALUES, {"weighted": True}, ordpy.weighted_permutation_entropy),
        (
            VALUES.round(),
            {"ties": "first", "normalize": False},
            partial(ordpy.permutation_entropy, base=2, normalized=False),
        ),
    ],
)
def test_it_is_ordpys(length, values, settings, peer):
    expected = [[[peer(x, length, taux=delay) for x in values.T]] for delay in (1, 5)]
    found = permutation_entropy(values, length, [1, 5], **settings)
    np.testing.assert_allclose(found, expected, 1e-12, strict=True)


@given(
    window=st.integers(1, 40),
    hop=st.integers(1, 50),
    delay=st.integers(1, 4),
    weighted=st.booleans(),
    cuts=st.lists(st.integers(0, 150), max_size=4),
)
def test_any_window_however_the_input_is_cut(window, hop, delay, weighted, cuts):
    """A glitch of 10⁹ must leave no trace once it has left the window."""
    x = VALUES[:150, :1].copy()
    x[30], x[60:75], x[100:115] = 1e9, np.nan, 2.0

    def rows(blocks):
        entropy = PatternEntropy(
            OrdinalEncoder(3, delay, ties="first"), window, hop, weighted=weighted
        )
        entropy.prepare(StreamInfo(("x",)))
        return np.concatenate([entropy.update(block) for block in blocks])[:, 0]

    ends = range(window, 151, hop)
    expected = [by_definition(x[:, 0], delay, end - window, end, weighted) for end in ends]
    np.testing.assert_allclose(rows([x]), expected, atol=1e-9)
    np.testing.assert_array_equal(rows(np.split(x, sorted(cuts))), rows([x]))


def test_random_ties_are_those_of_the_coupling_measures():
    tied = VALUES.round()
    monitor = Monitor(["ch1", "ch2"], window=100, hop=40, measures="source_entropy")
    with pytest.warns(UserWarning, match="ch1, ch2 hold equal values"):
        found = permutation_entropy(tied, window=100, hop=40)
    np.testing.assert_allclose(found[:, :1], monitor.update(tied)["source_entropy"], atol=1e-9)


def test_a_frame_keeps_its_names_and_times_and_no_pattern_spans_its_gap():
    times = pd.date_range("2024-01-01", periods=800, freq="1s", tz="UTC").delete(range(200, 500))
    frame = pd.DataFrame(VALUES, times, ["a", "b"])
    with pytest.warns(UserWarning, match="a gap"):
        found = permutation_entropy(frame, delay=[1, "2s"], window="100s", hop=50, channels="b")
    assert found.columns.tolist() == [(1, "b"), ("2s", "b")]
    assert found.index.tolist() == times[99::50].tolist()
    after = permutation_entropy(VALUES[200:250, 1], delay=2)
    assert found["2s", "b"][times[249]] == pytest.approx(after.item())


def test_streams_and_the_last_row_of_a_growing_window():
    frame = pd.DataFrame(VALUES, columns=["a", "b"])
    found = permutation_entropy(pd.concat({"p": frame, "q": frame[:300]}), hop=300)
    assert found.index.tolist() == [("p", 300), ("p", 500), ("q", 300)]
    np.testing.assert_array_equal(found.iloc[1], permutation_entropy(VALUES)[0])


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"length": 9}, "length"),
        ({"delay": []}, "delay takes"),
        ({"window": "4s"}, "no rate"),
        ({"band": ["alpha", "beta"], "rate": 100}, "one band"),
        ({"measures": "wsmi"}, "no option"),
    ],
)
def test_refusals(settings, said):
    with pytest.raises(OrdstreamError, match=said):
        permutation_entropy(VALUES, **settings)
