"""Each quicker way to count gives the bits of the plain one, which others test by definition."""

import itertools

import numpy as np
import pytest

from ordstream import Monitor
from ordstream.operators import Histogram, Measures, OrdinalEncoder, Transcript
from ordstream.operators.counting import counter
from ordstream.operators.results import Results, join_rows
from tests import reference
from tests.operators.signals import assert_same_bits, coupled, feed, names

DISTANCE = "similarity_distance"
GAPS = {410: 0, 777: 5000}


def chain(*measures, length=3, lag=0, **window):
    histogram = Histogram(**window)
    return OrdinalEncoder(length) | Transcript(lag) | histogram | Measures(*measures), histogram


def columns(results, *chosen):
    return Results(results.sample, {name: results[name] for name in ("n", *chosen)})


@pytest.mark.parametrize(
    ("length", "lag", "window", "hop"),
    [(2, 0, 600, 300), (3, 2, 333, 257), (4, -3, 512, 256), (5, 0, 64, 200), (7, 1, 500, 250)],
)
def test_the_distance_alone_is_counted_without_transcripts(length, lag, window, hop):
    samples = coupled(1300, channels=11, missing=0.01, levels=40)
    alone, histogram = chain(DISTANCE, length=length, lag=lag, window=window, hop=hop)
    beside, _ = chain(DISTANCE, "entropy", length=length, lag=lag, window=window, hop=hop)
    found = feed(alone, samples, (1, 255, 256, 900), GAPS)
    assert list(histogram.now()._tallied) == ["kendall"]
    assert_same_bits(found, columns(feed(beside, samples, gaps=GAPS), DISTANCE))


def test_the_distance_of_the_longest_patterns_is_that_of_the_definition():
    samples = coupled(300, missing=0.005)
    found = Monitor(names(2), length=8, window=200, hop=100, measures=DISTANCE).update(samples)
    r, s = (reference.patterns(list(column), 8) for column in samples.T)
    for end, value in zip(found.sample, found[DISTANCE][:, 0], strict=True):
        pairs = [
            both for both in zip(r[end - 200 : end], s[end - 200 : end], strict=True) if all(both)
        ]
        norms = [reference.kendall(reference.transcript(*both)) for both in pairs]
        assert value == pytest.approx(np.mean(norms) / 28, abs=1e-12)


@pytest.mark.parametrize(("length", "window", "lag"), [(3, 256, 0), (3, 300, -2), (5, 65, 1)])
def test_surrogates_from_shifted_planes_equal_those_from_copies(length, window, lag):
    samples = np.hstack([coupled(700, 1, seed, missing=0.01) for seed in range(10)])
    settings = {"length": length, "lag": lag, "window": window, "hop": 200, "surrogates": 64}
    found = chain(DISTANCE, **settings)[0].update(samples)
    expected = chain(DISTANCE, "entropy", **settings)[0].update(samples)
    assert len(np.unique(found[f"{DISTANCE}_p"])) > 20
    assert_same_bits(found, columns(expected, DISTANCE, f"{DISTANCE}_p"))


def test_transcripts_that_no_measure_asked_for_can_still_be_read_later():
    samples, settings = coupled(2000, channels=3), {"window": 300, "hop": 100, "surrogates": 9}
    lean, _ = chain(DISTANCE, **settings)
    counting, plain = lean.steps[:3], OrdinalEncoder() | Transcript() | Histogram(**settings)
    kept = [(counting[0] | counting[1] | counting[2]).update(part) for part in np.split(samples, 4)]
    for counts, part in zip(kept, np.split(samples, 4), strict=True):
        expected = plain.update(part)
        assert_same_bits(Measures().update(counts), Measures().update(expected))
        np.testing.assert_array_equal(counts.transcripts, expected.transcripts, strict=True)


@pytest.mark.parametrize("window", [{"window": 500, "hop": 250}, {"window": "all", "hop": 400}])
@pytest.mark.parametrize("length", [2, 3])
def test_joint_tables_in_bit_planes_equal_those_counted_one_by_one(monkeypatch, length, window):
    samples = coupled(1300, channels=10, missing=0.01, levels=20)
    shuffled = np.random.default_rng(0).permutation(list(itertools.product(names(10), repeat=2)))
    pairs = [*itertools.combinations(names(10), 2), *map(tuple, shuffled[:5].tolist())]

    def rows():
        monitor = Monitor(names(10), pairs=pairs, length=length, measures="all", **window)
        counters = [c for each in monitor._histogram._windows.values() for c in each.counters]
        return feed(monitor, samples, (3, 600), GAPS), {c.name for c in counters if c.plan}

    found, in_planes = rows()
    assert {"source,target", "forward:future,now,driver"} <= in_planes
    monkeypatch.setattr(counter, "plan_planes", lambda *_: None)
    assert_same_bits(found, rows()[0])


@pytest.mark.parametrize("window", [2**15 - 1, 2**15])
def test_a_bin_can_hold_the_whole_window(window):
    rising = np.repeat(np.arange(2.0 * window)[:, None], 7, axis=1)
    found = Monitor(names(7), window=window, hop=window).update(rising)
    assert (found["n"][-1, 0], found["order_class_1"][-1, 0]) == (window, 1)


@pytest.mark.parametrize("size", [1, 10, 99])
def test_small_blocks_give_each_row_at_once_and_are_not_kept_by_reference(size):
    samples, monitor = coupled(700, channels=3), Monitor(names(3), window=150, hop=50)
    plain, reused, parts = chain(window=150, hop=50)[0], np.empty((size, 3)), []
    for start in range(0, len(samples) - size, size):
        reused[:] = samples[start : start + size]
        parts.append(monitor.update(reused))
        assert_same_bits(parts[-1], plain.update(reused))
        if start % 7 == 0:
            saved, monitor = monitor.get_state(), Monitor(names(3), window=150, hop=50)
            monitor.set_state(saved)
    assert len(join_rows(parts).sample) >= 10
