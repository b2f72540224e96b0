"""Agreement with other people's implementations."""

import math

import numpy as np
import ordpy
import pytest
from scipy import stats
from scipy.spatial.distance import jensenshannon

from ordstream import Monitor, permutation_entropy
from ordstream.connectors.henon import henon_samples
from ordstream.operators import OrdinalEncoder
from tests.operators.signals import coupled, names
from tests.operators.whole import measure

shapes = pytest.mark.parametrize(("length", "delay"), [(2, 1), (3, 1), (4, 3), (5, 2)])


def close(expected):
    return pytest.approx(expected, rel=0, abs=1e-10)


def against_a_ramp(signal):
    """A rising source always has the identity pattern, so transcripts are the target's patterns."""
    return np.column_stack([np.arange(len(signal)), signal])


def transcript_shares(samples, independent=False):
    """Over Sym(3) in lexical order, from ordpy's patterns alone."""
    r, s = (ordpy.ordinal_sequence(column) for column in samples.T)
    if independent:
        r, s = np.repeat(r, len(s), axis=0), np.tile(s, (len(r), 1))
    transcripts = np.take_along_axis(np.argsort(r, axis=1), s, axis=1)
    counts = np.unique(transcripts @ [9, 3, 1], return_counts=True)[1]
    assert len(counts) == 6
    return counts / counts.sum()


@pytest.mark.parametrize("length", range(2, 9))
@pytest.mark.parametrize("delay", [1, 3])
def test_patterns_with_many_ties_are_ordpys(length, delay):
    signal = coupled(400, channels=1, levels=4)
    symbols = OrdinalEncoder(length, delay, ties="first").update(signal)
    expected = ordpy.ordinal_sequence(signal[:, 0], dx=length, taux=delay) + 1
    found = [symbols.group.labels[code] for code in symbols.codes[(length - 1) * delay :, 0]]
    assert found == ["".join(map(str, pattern)) for pattern in expected]


@shapes
def test_permutation_entropy_of_real_eeg_is_ordpys(data, length, delay):
    path = data / "eeg/eeg-eye-state.csv"
    samples = np.loadtxt(path, delimiter=",", skiprows=1, usecols=(6, 7), max_rows=3000)
    found = measure(
        samples, "source_entropy,target_entropy", length=length, delay=delay, ties="first"
    )
    for side, signal in zip(("source", "target"), samples.T, strict=True):
        assert found[f"{side}_entropy"] == close(
            ordpy.permutation_entropy(signal, length, taux=delay)
        )


@shapes
def test_permutation_entropy_in_sliding_windows_is_antropys(length, delay):
    import antropy

    samples, window = henon_samples(0.3, 1500), 500
    settings = {"length": length, "delay": delay, "window": window, "hop": 250}
    results = Monitor(names(2), measures="target_entropy", **settings).update(samples)
    # A window holds the patterns that end in it, and the first of them began before it.
    starts = np.maximum(results.sample - window - (length - 1) * delay, 0)
    expected = [
        antropy.perm_entropy(samples[start:stop, 1], length, delay, normalize=True)
        for start, stop in zip(starts, results.sample, strict=True)
    ]
    assert len(expected) == 5
    assert results["target_entropy"][:, 0] == close(expected)
    assert permutation_entropy(samples, **settings)[:, 1] == close(expected)


@shapes
@pytest.mark.parametrize("order", [0.5, 1, 2, 7.5])
def test_generalised_entropies_are_ordpys(length, delay, order):
    signal = henon_samples(0.3, 1000)[:, 1]
    asked = [f"renyi_entropy_{order}", f"tsallis_entropy_{order}"]
    found = measure(against_a_ramp(signal), asked, length=length, delay=delay)
    assert found[asked[0]] == close(ordpy.renyi_entropy(signal, order, length, taux=delay))
    assert found[asked[1]] == close(ordpy.tsallis_entropy(signal, order, length, taux=delay))


@shapes
def test_complexity_is_ordpys_times_the_largest_divergence(length, delay):
    signal, size = henon_samples(0.3, 1000)[:, 1], math.factorial(length)
    asked = "entropy,complexity,forbidden_transcripts"
    found = measure(against_a_ramp(signal), asked, length=length, delay=delay)
    entropy, complexity = ordpy.complexity_entropy(signal, length, taux=delay)
    largest = jensenshannon(np.eye(size)[0], np.ones(size), base=2) ** 2
    assert (found["entropy"], found["complexity"]) == close((entropy, complexity * largest))
    seen = ordpy.ordinal_distribution(signal, length, taux=delay)[1]
    assert found["forbidden_transcripts"] == size - len(seen)


@pytest.mark.parametrize("reference", ["uniform", "independent", (9, 1, 2, 3, 1, 0.5)])
@pytest.mark.parametrize("suffix", ["", "_by_order"])
def test_divergences_are_scipys(reference, suffix):
    samples = henon_samples(0.25, 400)
    p = transcript_shares(samples)
    named = {"uniform": np.ones(6), "independent": transcript_shares(samples, independent=True)}
    q = named.get(reference, reference)
    if suffix:
        p, q = (np.bincount([0, 1, 1, 2, 2, 1], shares) for shares in (p, q))
    there, back = stats.entropy(p, q, base=2), stats.entropy(q, p, base=2)
    harmonic, js = stats.hmean([there, back]) / 2, jensenshannon(p, q, base=2) ** 2
    spread = stats.entropy(p, base=len(p))
    expected = {
        "kl_divergence": there,
        "kl_arithmetic": (there + back) / 2,
        "kl_harmonic": harmonic,
        "js_divergence": js,
        "js_complexity": js * spread,
        "kl_complexity": harmonic * spread,
    }
    found = measure(samples, "all", reference=reference)
    assert {name: found[name + suffix] for name in expected} == close(expected)
    for column, other in (("js_distance", "uniform"), ("js_independence", "independent")):
        distance = jensenshannon(transcript_shares(samples), named[other], base=2)
        assert found[column] == close(distance)


@pytest.mark.parametrize("length", [2, 3, 5, 8])
def test_the_similarity_distance_is_kendalls_tau_of_the_raw_stretches(length):
    samples = coupled(80)
    stretches = np.lib.stride_tricks.sliding_window_view(samples, length, axis=0)
    tau = np.mean([stats.kendalltau(x, y).statistic for x, y in stretches])
    found = measure(samples, "similarity_distance", length=length)
    assert found["similarity_distance"] == close((1 - tau) / 2)


@pytest.mark.filterwarnings("ignore:Anti-aliasing disabled")
@pytest.mark.parametrize(("length", "delay"), [(3, 1), (3, 4), (4, 2)])
def test_wsmi_and_mutual_information_are_mne_connectivitys(length, delay):
    from mne_connectivity import wsmi

    samples = np.column_stack([henon_samples(0.45, 1000), coupled(1000) * [1, -1]])
    monitor = Monitor(
        names(4), length=length, delay=delay, window=1000, measures="wsmi,mutual_information"
    )
    results = monitor.update(samples)
    options = {"indices": np.triu_indices(4, 1), "sfreq": 100.0, "anti_aliasing": False}
    weighted, plain = (
        wsmi(samples.T[None], length, delay, weighted=weights, verbose=False, **options).get_data()
        for weights in (True, False)
    )
    assert results["wsmi"] == close(weighted)
    assert results["mutual_information"] == close(plain * math.log2(math.factorial(length)))
