"""`run` of a large two-channel CSV to Parquet, against pyarrow merely reading the file.

Both run as processes of their own, so both pay for starting and may use every core.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from benchmarks.harness import Result, race
from ordstream import Monitor

MEGABYTES = int(os.environ.get("ORDSTREAM_BENCH_CSV_MB", "1000"))
WINDOW, HOP = 2000, 250
TARGET = 1.5
_ROWS_AT_ONCE = 250_000
_READ = "import sys, pyarrow.csv; pyarrow.csv.read_csv(sys.argv[1])"


def measure() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as folder:
        table, output = Path(folder, "pair.csv"), Path(folder, "rows.parquet")
        expected = _write_table(table)
        run = ["-m", "ordstream", "run", table, "--window", WINDOW, "--hop", HOP, "--to", output]

        def analyse() -> None:
            output.unlink(missing_ok=True)
            _python(*run)

        ours, theirs = race(analyse, lambda: _python("-c", _READ, table), repeats=3)
        written = pa.parquet.read_table(output)["entropy"].to_numpy()
        np.testing.assert_array_equal(written, expected)
    yield Result(
        f"`run` of a {MEGABYTES:,} MB two-channel CSV to Parquet",
        "pyarrow only reading it",
        f"{ours / theirs:.2f}× its time ({ours:.3g} s against {theirs:.3g} s)",
        f"≤ {TARGET}×",
        ours / theirs <= TARGET,
    )


def _write_table(path: Path) -> np.ndarray:
    """Write noise at full precision, and return the entropies of the samples themselves."""
    chance = np.random.default_rng(0)
    monitor = Monitor(channels=["x", "y"], window=WINDOW, hop=HOP)
    entropies = []
    with path.open("wb") as file:
        file.write(b"x,y\n")
        while file.tell() < MEGABYTES * 10**6:
            x, y = samples = chance.normal(size=(2, _ROWS_AT_ONCE))
            options = pa.csv.WriteOptions(include_header=False)
            pa.csv.write_csv(pa.table({"x": x, "y": y}), file, options)
            entropies.append(monitor.update(samples.T)["entropy"][:, 0])
    return np.concatenate(entropies)


def _python(*arguments: object) -> None:
    subprocess.run([sys.executable, *map(str, arguments)], check=True)
