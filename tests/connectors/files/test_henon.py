import json

import numpy as np
import pytest

from ordstream import Monitor
from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.henon import henon_samples
from ordstream.connectors.options import ConnectorOptions
from ordstream.connectors.registry import open_source
from tests.support import csv_rows, read_samples


def source(query):
    return open_source(f"henon:?{query}", ConnectorOptions())


def responder_errors(samples, coupling):
    x, y = samples.T
    return y[2:] - (1.4 - (coupling * x[1:-1] + (1 - coupling) * y[1:-1]) * y[1:-1] + 0.3 * y[:-2])


def test_the_first_step_leaves_the_papers_seeds():
    assert henon_samples(0.5, 1, transient=0)[0] == pytest.approx([1.49, 1.4 - 0.5 * 0.75**2])


def test_samples_obey_the_equations_after_the_transient():
    layout, samples, times = read_samples("henon:?coupling=0.3&samples=10000")
    assert (layout.channels, layout.rate, times) == (("x", "y"), None, None)
    np.testing.assert_array_equal(samples, henon_samples(0.3, 11_000, transient=0)[1000:])
    x = samples[:, 0]
    np.testing.assert_allclose(x[2:], 1.4 - x[1:-1] ** 2 + 0.1 * x[:-2], atol=1e-12)
    np.testing.assert_allclose(responder_errors(samples, 0.3), 0, atol=1e-12)


def test_a_schedule_repeats_without_diverging():
    schedule = [0, 0.55, 0.1, 1.1]
    samples = henon_samples(schedule, 100_000, every=500)
    errors = responder_errors(samples, np.resize(np.repeat(schedule, 500), 100_000)[2:])
    restarts = np.flatnonzero(np.abs(errors) > 1e-12) + 2
    assert set(restarts % 1000) == {0, 1}  # only where the coupling falls


def test_noise_is_only_observed_and_ignores_the_cuts():
    clean, noisy = henon_samples(0.55, 9000), henon_samples(0.55, 9000, noise=0.1, seed=3)
    assert (noisy - clean).std(axis=0) == pytest.approx([0.1, 0.1], rel=0.05)
    assert len(np.unique(noisy - clean)) == 18_000
    np.testing.assert_array_equal(henon_samples(0.55, 9000, every=777, noise=0.1, seed=3), noisy)
    assert not np.array_equal(henon_samples(0.55, 9000, noise=0.1, seed=4), noisy)


def test_an_endless_source_resumes_anywhere():
    query = "coupling=1.1,0&every=3000&noise=0.1&rate=50"
    unbroken, position = source(query), None
    for index, (expected,) in zip(range(6), unbroken.read(), strict=False):
        resumed = source(query)
        if index:
            resumed.seek(position)
        (found,) = next(resumed.read())
        np.testing.assert_array_equal(found.samples, expected.samples)
        np.testing.assert_array_equal(found.times, expected.times)
        position = json.loads(json.dumps(unbroken.position()))
    assert (expected.layout.rate, expected.times[-1]) == (50, (position["sample"] - 1) / 50)
    assert unbroken.progress() is None


def test_a_version_1_position_resumes():
    resumed = source("coupling=0&samples=8")
    resumed.seek({"version": 1, "sample": 7, "orbit": [1.0, 2.0, 0.5, 1.0]})
    ((block,),) = resumed.read()
    assert block.samples[0] == pytest.approx([0.6, 1.45])
    assert resumed.progress() == 1


def test_the_samples_before_a_divergence_are_delivered():
    blocks = []
    with pytest.raises(ConnectorError, match=r"coupling 5 .* diverges at sample 10"):
        for batch in source("coupling=0,5&every=100").read():
            blocks += batch
    assert np.abs(np.concatenate([block.samples for block in blocks])).max() < 1e3
    assert len(blocks[0].samples) == 100


@pytest.mark.parametrize(
    ("query", "message"),
    [
        ("copling=1", "no parameter 'copling'"),
        ("coupling=strong", "must be a number"),
        ("coupling=nan", "finite"),
        ("coupling=0,1", "every=5000"),
        ("coupling=9", "during the transient"),
        ("samples=1.5", "whole number"),
        ("samples=0", "from 1 to"),
        ("samples=5&samples=6", "twice"),
        ("transient=1e12", "from 0 to"),
        ("noise=-1", "from 0 to"),
        ("rate=nan", "rate must be"),
    ],
)
def test_bad_parameters_are_refused(query, message):
    with pytest.raises(ConnectorError, match=message):
        source(query)


def test_the_sweep_equals_the_reference(data):
    # The maps use only + − ×, which round alike everywhere, so even the chaotic orbits agree.
    for row in csv_rows((data / "reference" / "henon.csv").read_text()):
        monitor = Monitor(channels=["x", "y"], window=10_000)
        results = monitor.update(henon_samples(float(row["coupling"]), 10_000))
        for name in ("n", "similarity_distance", "entropy", "js_distance", "order_class_2"):
            assert results[name][0, 0] == pytest.approx(float(row[name]), abs=1e-9)
