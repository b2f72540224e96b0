"""The command itself: start-up, a large CSV file, and memory."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pyarrow
import pyarrow.csv
import pyarrow.parquet

from benchmarks.harness import Result, race
from benchmarks.many_pairs import HOP, WINDOW, monitor_for, noise

COMMAND = [sys.executable, "-m", "ordstream"]
SETTINGS = ["--window", str(WINDOW), "--hop", str(HOP)]
PART = 10**6
# Run from a small parent of its own: a child's peak starts at its parent's size.
PEAK = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def call(*words, **options):
    return subprocess.run(list(map(str, words)), check=True, capture_output=True, **options).stdout


def write_csv(path, samples, repeats):
    part = pyarrow.BufferOutputStream()
    options = pyarrow.csv.WriteOptions(include_header=False)
    pyarrow.csv.write_csv(pyarrow.table(list(samples.T), ["x", "y"]), part, options)
    lines = part.getvalue().to_pybytes()
    with path.open("wb") as file:
        file.writelines([b"x,y\n", *[lines] * repeats])


def seconds(work, limit, contender, repeats=5):
    taken = race(contender, repeats=repeats)[0]
    return Result(work, "", f"{taken:.2f} s", f"< {limit} s", taken < limit)


def start_up(folder):
    write_csv(small := folder / "small.csv", noise(5000, 2), 1)
    yield seconds("`--help`", 0.3, lambda: call(*COMMAND, "--help"))
    yield seconds("a small file, once compiled", 1.5, lambda: call(*COMMAND, "run", small))
    cold = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")}
    work = "a small file, compiling first"
    yield seconds(work, 10, lambda: call(*COMMAND, "run", small, env=cold), repeats=1)


def large_file(folder):
    samples, path, out = noise(PART, 2), folder / "large.csv", folder / "out.parquet"
    write_csv(path, samples, 26)
    reading = f"import pyarrow.csv; pyarrow.csv.read_csv({str(path)!r})"
    run = [*COMMAND, "run", path, *SETTINGS, "--to", out]
    ours, theirs = race(lambda: call(*run), lambda: call(sys.executable, "-c", reading), repeats=3)
    expected = monitor_for(samples).update(samples)["entropy"][:, 0]
    found = pyarrow.parquet.read_table(out)["entropy"].to_numpy()
    np.testing.assert_array_equal(found[: len(expected)], expected)
    work = f"`run` of a {path.stat().st_size / 1e9:.1f} GB two-channel CSV to Parquet"
    outcome = f"{ours / theirs:.2f}× its time ({ours:.2f} s against {theirs:.2f} s)"
    yield Result(work, "pyarrow only reading it", outcome, "≤ 1.5×", ours <= 1.5 * theirs)

    peaks = []
    for repeats in (10, 100):
        write_csv(path, samples, repeats)
        peaks.append(int(call(sys.executable, "-c", PEAK, *run)) / 1024)
    outcome = f"{peaks[1] / peaks[0]:.2f}× ({peaks[1]:.0f} against {peaks[0]:.0f} MB)"
    work = "peak memory, CSV of 10⁸ samples"
    yield Result(work, "10⁷ samples", outcome, "unchanged (≤ 1.1×)", peaks[1] <= 1.1 * peaks[0])


def measure():
    with tempfile.TemporaryDirectory() as name:
        yield from start_up(Path(name))
        yield from large_file(Path(name))
