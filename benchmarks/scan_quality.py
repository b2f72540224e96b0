"""Whether the scan keeps its error rate, finds what is there, and copes with 64 channels."""

import time
import tracemalloc
from collections.abc import Iterator

import numpy as np

from benchmarks.harness import Result
from benchmarks.scan_signals import INDEPENDENT, drifting, smooth, twins, white
from ordstream.operators.scan.record import Record
from ordstream.operators.scan.search import Verdict, search
from tests.support import DATA, read_samples

SEED = 1000
RUNS = {2: 1000, 16: 100}
LENGTHS = [500, 1000, 2000, 4000]
RECORDINGS = [
    "eeg/seizure_8ch.csv",
    "eeg/eeg-eye-state.csv",
    "eeg/motor_64ch.edf",
    "sensors/santa_fe_b.txt",
    "sensors/skab_normal.csv",
    "sensors/v102s.hea",
]
COUPLED = {
    "slow twins": {"maker": smooth},
    "slow twins, noise as strong as the signal": {"maker": smooth, "noise": 1},
    "rough slow twins": {"maker": drifting},
    "slow twins, inverted": {"maker": smooth, "sign": -1},
    "slow twins, one late": {"maker": smooth, "late": True},
    "white noise and a late copy": {"maker": white, "late": True},
}


def false_calls(maker, channels, runs, lengths=LENGTHS):
    """The runs in which any pair of independent channels is called coupled."""
    random = np.random.default_rng([SEED, channels])
    records = (Record(maker(random, random.choice(lengths), channels)) for _ in range(runs))
    return sum(search(record)[0].coupled for record in records)


def right_calls(runs, maker, *, sign=1, late=False, noise=0.3):
    """The runs that give the right sign, and the lag to within the delay."""
    random, right = np.random.default_rng(SEED), 0
    for run in range(runs):
        samples = random.choice([1000, 3000, 10_000])
        # Every fourth copy is late by the whole tenth.
        share = random.choice([-1, 1]) if run % 4 == 0 else random.uniform(-1, 1)
        lag = int(share * samples / 10) if late else 0
        [found] = search(Record(twins(random, samples, maker, sign=sign, lag=lag, noise=noise)))
        verdict = Verdict.TOGETHER if sign > 0 else Verdict.OPPOSED
        right += found.verdict is verdict and abs(found.lag - lag) <= found.delay
    return right


def peak_memory(record, pairs):
    tracemalloc.start()
    search(record, pairs, delays=[1, 8])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


def seeded() -> Iterator[Result]:
    for channels, runs in RUNS.items():
        for name, maker in INDEPENDENT.items():
            calls = false_calls(maker, channels, runs)
            work = f"Scan: {channels} independent channels, {name}"
            yield Result(work, "", f"coupled in {calls} of {runs}", "≤ 5 %", calls <= runs / 20)
    for name, options in COUPLED.items():
        right = right_calls(400, **options)
        yield Result(f"Scan: {name}", "", f"right in {right} of 400", "≥ 95 %", right >= 380)


def strangers() -> Result:
    """Stretches of two different recordings are independent, whatever their spectra and faults."""
    recordings = [read_samples(DATA / name)[1] for name in RECORDINGS]

    def maker(random, samples, channels):
        chosen = (recordings[n] for n in random.choice(len(recordings), channels, replace=False))
        starts = ((each, random.integers(len(each) - samples)) for each in chosen)
        parts = [each[n : n + samples, random.integers(each.shape[1])] for each, n in starts]
        return np.column_stack(parts)

    calls = false_calls(maker, 2, 1000)
    work = "Scan: 2 real channels, from different recordings"
    return Result(work, "", f"coupled in {calls} of 1000", "≤ 5 %", calls <= 50)


def recorded() -> Iterator[Result]:
    yield strangers()
    findings = search(Record(read_samples(DATA / "sensors/d00_te.dat")[1]))
    [valve] = [found for found in findings if (found.source, found.target) == (8, 50)]
    outcome = f"{valve.verdict}, p = {valve.p:.0e}"
    yield Result("Scan: Tennessee Eastman, columns 9 and 51", "", outcome, "coupled", valve.coupled)
    record = Record(read_samples(DATA / "eeg/motor_64ch.edf")[1])
    start = time.process_time()
    pairs = len(search(record))
    seconds = time.process_time() - start
    yield Result(f"Scan: {pairs:,} EEG pairs", "", f"{seconds:.1f} s", "< 20 s", seconds < 20)
    few, every = peak_memory(record, [(n, n + 32) for n in range(32)]), peak_memory(record, None)
    outcome = f"{every / few:.2f}× ({every:.1f} MiB against {few:.1f} MiB)"
    yield Result("Scan: memory for them", "32 pairs", outcome, "≤ 1.1×", every <= 1.1 * few)


def measure() -> Iterator[Result]:
    yield from seeded()
    if DATA.is_dir():
        yield from recorded()
