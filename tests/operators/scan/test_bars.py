"""A quick version of benchmarks/scan_quality.py."""

import numpy as np
import pytest

from benchmarks.scan_quality import COUPLED, false_calls, peak_memory, right_calls
from benchmarks.scan_signals import INDEPENDENT
from ordstream.operators.scan.record import Record
from ordstream.operators.scan.search import search
from tests.support import DATA, read_samples, unavailable


@pytest.mark.parametrize(("channels", "runs"), [(2, 30), (16, 2)])
def test_independent_channels_are_seldom_called_coupled(channels, runs):
    calls = [false_calls(maker, channels, runs, [500]) for maker in INDEPENDENT.values()]
    assert sum(calls) <= 0.05 * runs * len(calls)
    assert max(calls) <= max(runs // 10, 1)


@pytest.mark.parametrize("name", COUPLED)
def test_coupling_is_found_with_its_sign_and_lag(name):
    assert right_calls(8, **COUPLED[name]) == 8


def test_the_reactors_temperature_and_its_cooling_valve_are_coupled():
    if not DATA.is_dir():
        unavailable(f"{DATA} is missing")
    findings = search(Record(read_samples(DATA / "sensors/d00_te.dat")[1]))
    coupled = [(found.source, found.target) for found in findings if found.coupled]
    assert (8, 50) in coupled and len(coupled) < len(findings) / 10


def test_memory_does_not_grow_with_the_pairs():
    record = Record(np.random.default_rng(0).normal(size=(4000, 12)))
    peak_memory(record, [(0, 1)])  # compiles
    assert peak_memory(record, None) < 1.1 * peak_memory(record, [(n, n + 6) for n in range(6)])
