"""Rows equal those computed straight from the definitions."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ordstream import Monitor
from ordstream.operators import Histogram, Symbols, Transcript
from ordstream.operators.algebra import CyclicGroup, KleinGroup, ProductGroup, SymmetricGroup
from tests import reference
from tests.operators.signals import assert_matches, coupled, feed, names


@given(
    length=st.integers(2, 4),
    delay=st.integers(1, 3),
    lag=st.integers(-4, 4),
    horizon=st.integers(1, 3),
    window=st.integers(1, 70),
    hop=st.integers(7, 90),
    gaps=st.dictionaries(st.integers(1, 149), st.sampled_from([0, 3, 1000]), max_size=3),
    seed=st.integers(0, 999),
    against=st.sampled_from(["uniform", "independent"]),
    miller_madow=st.booleans(),
)
def test_all_measures(gaps, seed, against, **settings):
    samples = coupled(150, seed=seed, missing=0.02, levels=12)
    monitor = Monitor(names(2), ties="first", measures="all", reference=against, **settings)
    expected = reference.rows(*samples.T, gaps=gaps, everything=True, reference=against, **settings)
    assert_matches(feed(monitor, samples, gaps=gaps), expected)


@pytest.mark.parametrize(("length", "measures"), [(5, "all"), (6, "all"), (7, "all"), (8, ())])
def test_long_patterns(length, measures):
    samples = coupled(170, missing=0.005).cumsum(axis=0) if length == 5 else coupled(170)
    samples[100, 0] = np.nan
    settings = {"length": length, "window": 90, "hop": 70, "lag": 1}
    results = Monitor(names(2), measures=measures, **settings).update(samples)
    assert_matches(results, reference.rows(*samples.T, everything=bool(measures), **settings))


@pytest.mark.parametrize(
    ("length", "window", "hop"),
    [(2, 128, 64), (3, 600, 300), (3, 333, 257), (4, 512, 256), (4, 700, 513)],
)
def test_many_pairs_which_are_counted_in_bit_planes(length, window, hop):
    samples = coupled(1300, channels=8, missing=0.01)
    settings = {"length": length, "window": window, "hop": hop}
    results = Monitor(names(8), **settings).update(samples)
    for pair, (a, b) in enumerate(itertools.combinations(range(8), 2)):
        assert_matches(results, reference.rows(samples[:, a], samples[:, b], **settings), pair)


@pytest.mark.parametrize("size", [7, 8, 31, 32, 128, 129])
def test_sizes_at_the_limits_of_bit_planes_and_of_narrow_symbols(size):
    symbols = np.random.default_rng(size).integers(-1, size, (700, 8))
    symbols[:300, :2] = 0, size - 1  # more than a byte can count, in the last bin
    chain = Transcript() | Histogram(window=700)
    counts = chain.update(Symbols(CyclicGroup(size), symbols)).transcripts[0]
    for found, (r, s) in zip(counts, itertools.combinations(symbols.T, 2), strict=True):
        expected = np.bincount(((s - r) % size)[(r >= 0) & (s >= 0)], minlength=size)
        assert found.tolist() == expected.tolist()


@pytest.mark.parametrize("hop", [1, 2, 5])
def test_short_hops_with_sparse_tables(hop):
    samples = coupled(90, missing=0.01)
    settings = {"length": 4, "window": 20, "hop": hop}
    results = Monitor(names(2), measures="all", **settings).update(samples)
    assert_matches(results, reference.rows(*samples.T, everything=True, **settings))


@pytest.mark.parametrize("length", [3, 4])
@pytest.mark.parametrize("half_life", [None, 3.5, 40])
def test_cumulative_and_forgetting(length, half_life):
    samples = coupled(300, missing=0.01)
    window = None if half_life else "all"
    settings = {"length": length, "hop": 70, "half_life": half_life}
    results = Monitor(names(2), window=window, measures="all", **settings).update(samples)
    assert_matches(results, reference.rows(*samples.T, window=None, everything=True, **settings))


def test_a_user_given_reference():
    samples, weights = coupled(200), [5, 1, 1, 2, 0.5, 3]
    settings = {"window": 100, "hop": 100, "reference": weights}
    results = Monitor(names(2), measures="all", **settings).update(samples)
    assert_matches(results, reference.rows(*samples.T, everything=True, **settings))


def test_self_transcripts():
    samples = coupled(200, channels=1)
    settings = {"window": 100, "hop": 50, "lag": 2}
    results = Monitor(["a"], pairs=[("a", "a")], measures="all", **settings).update(samples)
    expected = reference.rows(samples[:, 0], samples[:, 0], everything=True, **settings)
    assert_matches(results, expected)


@pytest.mark.parametrize(
    "group",
    [CyclicGroup(5), KleinGroup(), ProductGroup(SymmetricGroup(3), CyclicGroup(2))],
    ids=str,
)
def test_other_groups_act_as_their_cayley_embedding(group):
    symbols = np.random.default_rng(1).integers(0, group.size, (300, 2))
    symbols[::2, 1] = symbols[::2, 0]
    results = Monitor(names(2), group=group, window=300, measures="all").update(symbols)
    embedded = [tuple(row) for row in group.embedding(np.arange(group.size)).tolist()]
    r, s = ([embedded[symbol] for symbol in column] for column in symbols.T)
    expected = reference.row(r, s, embedded, range(300), everything=True)
    del expected["wsmi"]
    assert_matches(results, {300: expected})


@pytest.mark.parametrize(("channels", "length"), [(2, 3), (3, 3), (5, 3), (3, 4)])
def test_joint_coupling_complexity(channels, length):
    samples = coupled(400, channels, missing=0.01)
    monitor = Monitor(
        names(channels), length=length, window=300, hop=100, measures="joint_coupling_complexity"
    )
    columns = [reference.patterns(list(column), length)[100:] for column in samples.T]
    joint = [row for row in zip(*columns, strict=True) if None not in row]
    links = [tuple(map(reference.transcript, row, row[1:])) for row in joint]
    least = min(reference.bits(column) for column in zip(*joint, strict=True))
    expected = least + reference.bits(links) - reference.bits(joint)
    found = monitor.update(samples)["joint_coupling_complexity"][-1]
    assert found == pytest.approx([expected] * len(monitor.pairs), abs=1e-9)


@pytest.mark.parametrize(
    ("name", "settings"),
    [("pair_default", {}), ("pair_l4", {"length": 4, "delay": 2, "lag": -3, "horizon": 2})],
)
def test_published_rows(data, name, settings):
    samples = np.genfromtxt(data / "reference/pair.csv", delimiter=",", skip_header=1)
    expected = np.genfromtxt(data / f"reference/{name}.csv", delimiter=",", names=True)
    results = Monitor(["x", "y"], window=200, hop=100, measures="all", **settings).update(samples)
    assert results.sample.tolist() == expected["sample"].tolist()
    for column in expected.dtype.names[1:]:
        assert results[column][:, 0] == pytest.approx(expected[column], abs=1e-9), column
