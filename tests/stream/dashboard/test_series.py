"""The bounded stores, against plain lists."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from ordstream.dashboard.series import Recent, Stretch, Thinned, extremes, last_of_each

sizes = st.lists(st.integers(1, 40), min_size=1, max_size=80)


def stretch(samples):
    sample = np.array(samples, np.int64)
    return Stretch(sample, sample / 2, [np.column_stack([np.sin(sample), np.cos(sample)])])


@given(
    st.lists(st.tuples(st.integers(1, 40), st.integers(0, 9), st.integers(1, 30)), min_size=1),
    st.sampled_from("CF"),
)
def test_the_ring_holds_the_latest_entries_through_repeats_and_resizes(steps, order):
    ring, expected, following = Recent(1, 2, 7, order), [], 1000
    for count, repeated, capacity in steps:
        ring.resize(capacity)
        new = list(range(following - repeated, following - repeated + count))
        ring.add(stretch(new))
        expected = ([each for each in expected[-capacity:] if each < new[0]] + new)[-capacity:]
        following = new[-1] + 1
        held = ring.copy(ring.places(), [0], [1])
        assert held.sample.tolist() == expected
        assert held.time.tolist() == [each / 2 for each in expected]
        np.testing.assert_array_equal(held.columns[0], stretch(expected).columns[0][:, 1:])


def thinned(merge, sizes, capacity):
    series, start = Thinned(merge, 4 * capacity), 0
    for size in sizes:
        series.add(stretch(range(start, start + size)))
        start += size
    series.resize(capacity)
    runs = [range(at, min(at + series.stride, start)) for at in range(0, start, series.stride)]
    assert min(start, capacity // 2) <= len(runs) <= capacity
    return series.whole(), [stretch(run) for run in runs]


@given(sizes, st.integers(2, 50))
def test_thinned_rows_are_real_rows_and_include_the_last(sizes, capacity):
    whole, runs = thinned(last_of_each, sizes, capacity)
    assert whole.sample.tolist() == [run.sample[-1] for run in runs]
    np.testing.assert_allclose(whole.columns[0], [run.columns[0][-1] for run in runs])


@given(sizes, st.integers(2, 50))
def test_thinned_signals_keep_their_extremes(sizes, capacity):
    whole, runs = thinned(extremes, sizes, capacity)
    np.testing.assert_allclose(whole.columns[0], [run.columns[0].min(axis=0) for run in runs])
    np.testing.assert_allclose(whole.columns[1], [run.columns[0].max(axis=0) for run in runs])
