"""The command itself: start-up, memory, and a long recording."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import edfio
import numpy as np
import pyarrow
import pyarrow.csv
import pyarrow.parquet
from click.testing import CliRunner

from benchmarks.harness import Result, race
from benchmarks.many_pairs import HOP, WINDOW, blocks, monitor_for, noise, streaming
from ordstream.cli import main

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


def peak_memory(folder):
    samples, path = noise(PART, 2), folder / "large.csv"
    run = [*COMMAND, "run", path, *SETTINGS, "--to", folder / "out.parquet"]
    peaks = []
    for repeats in (10, 100):
        write_csv(path, samples, repeats)
        peaks.append(int(call(sys.executable, "-c", PEAK, *run)) / 1024)
    outcome = f"{peaks[1] / peaks[0]:.2f}× ({peaks[1]:.0f} against {peaks[0]:.0f} MB)"
    work = "peak memory, CSV of 10⁸ samples"
    return Result(work, "10⁷ samples", outcome, "unchanged (≤ 1.1×)", peaks[1] <= 1.1 * peaks[0])


def hour_of_eeg(folder):
    """The parts run warm in this process; the command is timed both so and with its start-up."""
    rate, path, out = 256, folder / "hour.edf", folder / "hour.parquet"
    signals = [
        edfio.EdfSignal(x, rate, label=str(i)) for i, x in enumerate(noise(3600 * rate, 64).T)
    ]
    edfio.Edf(signals).write(path)
    samples = np.array([signal.data for signal in edfio.read_edf(path).signals]).T
    words = ["run", str(path), *SETTINGS, "--to", str(out)]
    call(*COMMAND, *words)
    table = pyarrow.parquet.read_table(out)
    expected = np.concatenate([part["entropy"] for part in blocks(monitor_for(samples), samples)])
    np.testing.assert_array_equal(table["entropy"].to_numpy(), expected.ravel())
    cold, warm, computing, writing = race(
        lambda: call(*COMMAND, *words),
        lambda: CliRunner().invoke(main, words, catch_exceptions=False),
        streaming(samples),
        lambda: pyarrow.parquet.write_table(table, folder / "alone.parquet"),
        repeats=3,
    )
    for work, ours in (("", cold), (", without start-up", warm)):
        ratio = ours / (computing + writing)
        yield Result(
            f"`run` of an hour of 64-channel EDF to Parquet{work}",
            "computing alone + pyarrow writing alone",
            f"{ratio:.2f}× their sum ({ours:.2f} s against {computing:.2f} + {writing:.2f} s)",
            "≤ 1.3×",
            ratio <= 1.3,
        )


def measure():
    with tempfile.TemporaryDirectory() as name:
        yield from start_up(Path(name))
        yield peak_memory(Path(name))
        yield from hour_of_eeg(Path(name))
