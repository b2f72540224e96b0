"""Measures the figures in docs/alerts.md.

python -m benchmarks.alert_quality [SECTION]...

All runs have a window of 1,000 and a baseline of 6,000 samples, unless a table says otherwise.
"""

import itertools
import logging
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.alert_signals import (
    AWKWARD,
    STATIONARY,
    Samples,
    Signal,
    Watched,
    correlations,
    henon,
    series_changes,
)
from ordstream import Monitor
from ordstream.operators.change.normal import PARTS
from ordstream.settings.alerts import AlertOptions
from tests.support import DATA, read_samples

WINDOW, BASELINE = 1000, 6000
WATCHED_WINDOWS = 50
FIRST_SEED = 1_000_000
"""The method was chosen on seeds below this."""

Finder = Callable[[Samples], list[int]]
"""The samples at which it reports a change."""
Table = Iterator[Iterable[object]]


def changes(samples: Samples, window: int = WINDOW, **options: Any) -> list[int]:
    chosen = AlertOptions(**{"baseline": str(BASELINE)} | options)
    events = Watched(samples.shape[1], chosen, window=window).feed(samples)
    return [event["sample"] for event in events if event["kind"] == "change"]


def pearson_changes(samples: Samples, window: int = WINDOW, baseline: int = BASELINE) -> list[int]:
    """(1 − r) / 2 runs from 0 to 1, like the distance."""
    values = (1 - correlations(samples, window // PARTS)) / 2
    return series_changes(values, window, baseline, shares=True)


FINDERS: dict[str, Finder] = {
    "default": changes,
    "adwin": partial(changes, detector="adwin"),
    "page-hinkley": partial(changes, detector="page-hinkley"),
    "Pearson": pearson_changes,
}


def generators(count: int, label: str) -> Iterator[np.random.Generator]:
    return (np.random.default_rng([FIRST_SEED + n, *label.encode()]) for n in range(count))


def count_false(name: str, signal: Signal, channels: int, seeds: int, find: Finder) -> int:
    samples = BASELINE + WATCHED_WINDOWS * WINDOW
    randoms = generators(seeds, f"{name} {channels}")
    return sum(len(find(signal(random, samples, channels))) for random in randoms)


def false_alarms(signals: dict[str, Signal], runs: list[tuple[str, int, int]]) -> Table:
    yield "signal", *(f"{by}, {n} channels, {s * WATCHED_WINDOWS:,} windows" for by, n, s in runs)
    for name, signal in signals.items():
        yield name, *(count_false(name, signal, n, seeds, FINDERS[by]) for by, n, seeds in runs)


def sensitivity() -> Table:
    yield "--false-alarms", "allowed in 5,000 windows", "white, 2 channels", "white, 8 channels"
    for rate in (1, 10, 100):
        find, signal = partial(changes, false_alarms=str(rate)), STATIONARY["white noise"]
        yield rate, 5 * rate, *(count_false("setting", signal, n, 100, find) for n in (2, 8))


def step_delay(random: np.random.Generator, step: tuple[float, float], find: Finder) -> float:
    at = BASELINE + 2 * WINDOW + int(random.integers(WINDOW))
    samples = henon(random, at + 3 * WINDOW, 2, np.repeat(step, [at, 3 * WINDOW]))
    return min((sample - at for sample in find(samples) if sample > at), default=np.inf)


def steps() -> Table:
    yield "C", *(f"{name}: median, longest delay; over 500, of 50" for name in FINDERS)
    for step in [*itertools.permutations((0, 0.55, 1), 2), (0, 0.2)]:
        delays = (
            np.array([step_delay(random, step, find) for random in generators(50, str(step))])
            for find in FINDERS.values()
        )
        cells = (f"{np.median(d):.0f}, {d.max():.0f}; {(d > WINDOW / 2).sum()}" for d in delays)
        yield f"{step[0]} → {step[1]}", *cells


def recordings() -> Table:
    yield "recording", "detector", "changes at"
    seizure = read_samples(DATA / "eeg/seizure_8ch.csv")[1]
    for name, find in FINDERS.items():
        yield "seizure_8ch.csv, seconds", name, [sample / 100 for sample in find(seizure)]
    normal, faulty = (np.loadtxt(DATA / f"sensors/d{n}_te.dat") for n in ("00", "14"))
    for label, columns in (("columns 9 and 51", [8, 50]), ("52 columns", slice(None))):
        calm, stuck = normal[:, columns], faulty[:, columns]
        with tempfile.TemporaryDirectory() as folder:
            saved = str(Path(folder, "baseline.json"))
            changes(calm, 100, baseline="960", save_baseline=saved)
            yield f"d14 against d00, {label}", "default", changes(stuck, 100, baseline=saved)
        found = pearson_changes(np.vstack([calm, stuck]), 100, 960)
        yield f"d14 against d00, {label}", "Pearson", [sample - 960 for sample in found]
        yield f"d00 against its first half, {label}", "default", changes(calm, 100, baseline="480")
        yield f"d00 against its first half, {label}", "Pearson", pearson_changes(calm, 100, 480)


def surrogates() -> Table:
    measures = ["similarity_distance", "entropy", "transcript_mi", "directionality"]
    yield "% of 2,000 windows with p ≤ 0.05, 99 surrogates", *measures
    names = ("white noise", "resonant, radius 0.95", "resonant, radius 0.99", "coarse sensors")
    for name in (*names, "Hénon, C = 0", "Hénon, C = 0.2"):
        samples = STATIONARY[name](next(generators(1, name)), 2000 * WINDOW, 2)
        monitor = Monitor(["x", "y"], window=WINDOW, hop=WINDOW, measures=measures, surrogates=99)
        results = monitor.update(samples)
        yield name, *(f"{100 * np.mean(results[f'{each}_p'] <= 0.05):.1f}" for each in measures)


def direction() -> Table:
    noises = (0, 0.1, 0.3, 1)
    yield "% of 500 windows with directionality > 0", *(f"noise {noise}" for noise in noises)
    for coupling in (0, 0.2, 0.55):
        random = next(generators(1, f"direction {coupling}"))
        clean = henon(random, 500 * WINDOW, 2, coupling)
        noisy = (clean + noise * random.standard_normal(clean.shape) for noise in noises)
        make = partial(Monitor, ["x", "y"], window=WINDOW, hop=WINDOW, measures="directionality")
        shares = (np.mean(make().update(samples)["directionality"] > 0) for samples in noisy)
        yield f"Hénon, C = {coupling}", *(f"{100 * share:.0f}" for share in shares)


SECTIONS: dict[str, Callable[[], Table]] = {
    "recordings": recordings,
    "steps": steps,
    "stationary": partial(
        false_alarms, STATIONARY, [("default", 2, 400), ("default", 8, 200), ("default", 64, 25)]
    ),
    "awkward": partial(
        false_alarms, AWKWARD, [("default", 2, 100), ("default", 8, 40), ("default", 64, 20)]
    ),
    "others": partial(false_alarms, STATIONARY, [("adwin", 2, 20), ("page-hinkley", 2, 20)]),
    "sensitivity": sensitivity,
    "surrogates": surrogates,
    "direction": direction,
}


def main(names: list[str]) -> None:
    if unknown := set(names) - set(SECTIONS):
        sys.exit(f"There is no section {', '.join(unknown)}. Choose from: {', '.join(SECTIONS)}")
    logging.disable(logging.WARNING)
    for name in names or SECTIONS:
        print(f"\n## {name}\n")
        for number, row in enumerate(SECTIONS[name]()):
            cells = list(map(str, row))
            rule = "" if number else "\n|" + "---|" * len(cells)
            print(f"| {' | '.join(cells)} |{rule}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
