"""The detector on made-up parts, where the right answer can be read off the input."""

import itertools

import numpy as np
import pytest

from ordstream.operators import SettingsError
from ordstream.operators.change.levels import Levels
from ordstream.operators.change.series import Series
from ordstream.operators.change.watcher import Watcher

PART = 100


def series_of(channels, levels=0):
    return Series(np.array(list(itertools.combinations(range(channels), 2))), 1, levels)


def distances(*stretches, seed=0):
    """From (parts, each pair's level) stretches."""
    levels = np.vstack([np.tile(level, (parts, 1)) for parts, level in stretches])
    return levels + 0.02 * np.random.default_rng(seed).standard_normal(levels.shape)


def feed(watcher, values, first=0):
    parts = watcher.series.with_strengths(values, np.full(values.shape, float(PART)), PART)
    return [(each.kind, first + each.row + 1, each) for each in watcher.update(*parts)]


def kinds(found):
    return [kind for kind, *_ in found]


def test_strengths_follow_their_definition_and_need_nearly_every_observation():
    random, pairs = np.random.default_rng(0), np.array([[3, 0], [0, 1], [3, 1], [5, 3]])
    values, counts = random.random((4, 8)), np.full((4, 8), 100.0)
    counts[2, 3] = 50
    strengths = Series(pairs, 2, 0).with_strengths(values, counts, 100)[0][:, 8:].reshape(4, 2, 4)
    for row, scale, (place, channel) in itertools.product(
        range(4), (0, 1), enumerate((0, 1, 3, 5))
    ):
        own = [abs(2 * values[row, 4 * scale + n] - 1) for n in range(4) if channel in pairs[n]]
        lacking = (row, scale) == (2, 0) and channel in pairs[3]
        expected = np.nan if lacking else np.mean(own)
        assert strengths[row, scale, place] == pytest.approx(expected, nan_ok=True)


def test_levels_are_the_means_of_the_finite_values_however_the_input_is_cut():
    random = np.random.default_rng(0)
    samples = 1e6 + random.standard_normal((95, 3))
    samples[3, 0], samples[20:30, 1], samples[41, 2] = np.inf, np.nan, np.nan
    means, counts = Levels(3, 10).update(samples)
    parts = np.ma.masked_invalid(samples[:90].reshape(9, 10, 3))
    np.testing.assert_allclose(means, parts.mean(axis=1).filled(np.nan), rtol=1e-14)
    np.testing.assert_array_equal(counts, parts.count(axis=1))
    levels, pieces = Levels(3, 10), []
    for block in np.split(samples, np.sort(random.integers(95, size=20))):
        state, levels = levels.get_state(), Levels(3, 10)
        levels.set_state(state)
        pieces.append(levels.update(block)[0])
    np.testing.assert_array_equal(np.vstack(pieces), means)


def test_no_limit_is_narrower_than_twice_the_largest_move_in_the_baseline():
    values = distances((600, [0.3]))
    values[200:203] += 0.15
    watcher = Watcher(series_of(2), 600, 1e-3)
    feed(watcher, values)
    for span, *reach in zip((3, 10), *watcher.limits.reach(watcher.limits.usual), strict=True):
        means = np.convolve(values[:, 0], np.ones(span) / span, "valid")
        assert min(side[0] for side in reach) >= 2 * np.abs(means - values.mean()).max()
    assert feed(watcher, distances((20, [0.3]), (3, [0.55]), (30, [0.3]))) == []
    assert kinds(feed(watcher, distances((3, [0.8])))) == ["change"]


def test_coupling_that_keeps_changing_sign_is_a_change_in_strength():
    values = distances((100, [0.5, 0.5, 0.5]))
    values[80:, :2] += np.resize([0.06, -0.06], 20)[:, None]
    ((_, part, found),) = feed(Watcher(series_of(3), 60, 1e-3), values)
    assert 80 < part <= 90
    assert found.channels == (0,)
    assert found.strength[1] > 2 * found.strength[0]


def test_the_channel_common_to_the_pairs_that_moved_is_named():
    normal = np.full(10, 0.2)
    for channel in range(5):
        series = series_of(5)
        faulty = np.where((series.pairs == channel).any(axis=1), 0.5, normal)
        ((*_, found),) = feed(Watcher(series, 60, 1e-3), distances((70, normal), (10, faulty)))
        assert found.channels == (channel,)
    one_pair = np.where(np.arange(10) == 9, 0.5, normal)
    ((*_, found),) = feed(Watcher(series, 60, 1e-3), distances((70, normal), (10, one_pair)))
    assert sorted(found.channels) == [3, 4]


A, B, BETWEEN = [0.2, 0.5, 0.5], [0.8, 0.5, 0.5], [0.5, 0.5, 0.5]


@pytest.mark.parametrize("dismissed_after", [3, 25, 90, 140])
def test_a_dismissed_state_stays_quiet_and_hides_no_fault(dismissed_after):
    watcher, values = Watcher(series_of(3), 60, 1e-3), distances((70, A), (100, B), (50, A))
    found = feed(watcher, values[: 70 + dismissed_after])
    recovery = watcher.dismiss(found[0][1])
    assert (recovery is not None) == (kinds(found) == ["change"])
    assert feed(watcher, values[70 + dismissed_after :]) == []
    with pytest.raises(SettingsError, match="dismissed already"):
        watcher.dismiss(found[0][1])
    assert feed(watcher, distances((80, B), (40, A), (5, B), (40, A), seed=1)) == []
    for fault in (BETWEEN, [0.8, 0.2, 0.5]):
        assert kinds(feed(watcher, distances((40, fault), (40, A)))) == ["change", "recovered"]


def test_a_dismissed_blip_stays_quiet_and_a_larger_one_does_not():
    def blip(level):
        return distances((70, A), (4, [level, 0.5, 0.5]), (40, A))

    watcher = Watcher(series_of(3), 60, 1e-3)
    watcher.dismiss(feed(watcher, blip(0.5))[0][1])
    assert feed(watcher, blip(0.5)) == []
    assert kinds(feed(watcher, blip(0.9))) == ["change", "recovered"]


@pytest.mark.parametrize("seed", range(3))
def test_neither_cuts_nor_restarts_change_what_is_found(seed):
    stretches = (70, A), (50, B), (30, A), (30, BETWEEN), (30, B), (30, [0.8, 0.1, 0.9]), (30, A)
    values = distances(*stretches, seed=seed)

    def run(cuts):
        watcher, found = Watcher(series_of(3), 60, 1e-3), []
        for start, stop in itertools.pairwise(sorted({0, 80, len(values), *cuts})):
            found += feed(watcher, values[start:stop], start)
            if stop == 80:
                watcher.dismiss(found[0][1])
            if len(cuts):
                state, watcher = watcher.get_state(), Watcher(series_of(3), 60, 1e-3)
                watcher.set_state(state)
        told = [(kind, part, each.value, each.series.tolist()) for kind, part, each in found]
        return told, {key: array.tobytes() for key, array in watcher.get_state().items()}

    whole = run([])
    assert kinds(whole[0]) == ["change", "change", "recovered", "change", "recovered"]
    assert run(np.random.default_rng(seed).integers(len(values), size=40).tolist()) == whole
