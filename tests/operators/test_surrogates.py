import itertools

import numpy as np
import pytest

from benchmarks.alert_signals import STATIONARY, resonant
from ordstream import Monitor
from tests import reference

MEASURES = ["similarity_distance", "entropy", "transcript_mi", "directionality"]


def shifted_measures(r, s, window, lag, shift):
    """The measures with the source's share of every observation moved round the window."""

    def at(symbols, t, back):
        return symbols[t - back] if t >= back else None

    def whole(observations):
        kept = [each for each in observations if None not in each]
        return kept, [1] * len(kept)

    times = list(zip(np.roll(window, shift), window, strict=True))
    pairs = whole((at(r, u, max(lag, 0)), at(s, t, max(-lag, 0))) for u, t in times)
    found = reference.default_measures(*pairs, list(itertools.permutations(range(3))))
    forward = whole((s[t], at(s, t, 1), at(r, u, 1)) for u, t in times)
    reverse = whole((r[u], at(r, u, 1), at(s, t, 1)) for u, t in times)
    found |= reference.directed_measures(*forward, "", False)
    found |= reference.directed_measures(*reverse, "_reverse", False)
    return found | {"directionality": found["transcript_mi"] - found["transcript_mi_reverse"]}


@pytest.mark.parametrize("lag", [0, 2, -3])
def test_with_every_shift_p_values_equal_the_naive_ones(lag):
    samples = resonant(np.random.default_rng(0), 100, 2, 0.8)
    samples[:, 1] += 0.5 * samples[:, 0]
    samples[55, 0] = np.nan
    measures = [*MEASURES, "transfer_entropy", "transfer_entropy_reverse"]
    monitor = Monitor(["x", "y"], window=40, hop=30, lag=lag, measures=measures, surrogates=39)
    results = monitor.update(samples)
    r, s = (reference.patterns(list(column), 3) for column in samples.T)
    assert results.sample.tolist() == [40, 70, 100]
    for row, end in enumerate(results.sample):
        each = [shifted_measures(r, s, range(end - 40, end), lag, shift) for shift in range(40)]
        for name in measures:
            excess = np.array([found[name] - each[0][name] for found in each])
            tail = min(np.mean(excess >= -1e-9), np.mean(excess <= 1e-9))
            assert results[f"{name}_p"][row, 0] == pytest.approx(min(2 * tail, 1)), name


def p_values(samples, cuts=(), seed=0):
    settings = {"window": 200, "hop": 30, "measures": MEASURES, "surrogates": 39, "seed": seed}
    monitor, parts = Monitor(["x", "y", "z"], **settings), []
    for piece in np.split(samples, cuts):
        results, state = monitor.update(piece), monitor.get_state()
        parts.append(np.hstack([results[f"{name}_p"] for name in MEASURES]))
        monitor = Monitor(["x", "y", "z"], **settings)
        monitor.set_state(state)
    return np.vstack(parts)


def test_p_values_depend_on_the_seed_but_not_on_cuts_or_restarts():
    samples = resonant(np.random.default_rng(0), 700, 3, 0.9)
    whole = p_values(samples)
    assert np.array_equal(p_values(samples, [1, 199, 200, 231, 232, 500]), whole)
    assert not np.array_equal(p_values(samples, seed=1), whole)


def significant(name, windows, measures):
    samples = STATIONARY[name](np.random.default_rng(0), 1000 * windows, 2)
    results = Monitor(["x", "y"], hop=1000, measures=measures, surrogates=39).update(samples)
    return results, [np.mean(results[f"{measure}_p"] <= 0.05) for measure in measures]


@pytest.mark.parametrize("name", ["resonant, radius 0.95", "coarse sensors"])
def test_independent_autocorrelated_signals_are_significant_in_at_most_7_percent(name):
    _, shares = significant(name, 1000, MEASURES[:2])
    assert all(0.02 < share <= 0.07 for share in shares)


def test_uncoupled_henon_maps_seem_directed_but_are_no_finding():
    results, shares = significant("Hénon, C = 0", 1000, MEASURES[2:])
    assert results["transcript_mi"].mean() > 0.01
    assert abs(results["directionality"].mean()) > 0.01
    assert max(shares) <= 0.07
    assert min(significant("Hénon, C = 0.55", 20, ["similarity_distance"])[1]) == 1
