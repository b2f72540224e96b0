"""Tables through the command line."""

import gzip

import numpy as np

from tests.support import csv_rows, invoke, ordstream

SETTINGS = ["--window", 100, "--hop", 50]
SAMPLES = np.random.default_rng(6).normal(size=(300, 2)).tolist()
WIDE = "time,x,y\n" + "".join(f"{n},{x},{y}\n" for n, (x, y) in enumerate(SAMPLES))


def test_a_history_and_a_pipe_give_the_rows_of_the_wide_file(tmp_path):
    long = "sensor;value;time\n" + "".join(
        f"{name};{row[index]};{n}\n".replace(".", ",")
        for index, name in enumerate("xy")
        for n, row in enumerate(SAMPLES)
    )
    (tmp_path / "stdin.csv").write_text(WIDE)
    (tmp_path / "stdin.txt.gz").write_bytes(gzip.compress(long.encode("utf-16")))
    expected = invoke("run", tmp_path / "stdin.csv", *SETTINGS).stdout
    assert [row["sample"] for row in csv_rows(expected)] == ["100", "150", "200", "250", "300"]
    assert invoke("run", tmp_path / "stdin.txt.gz", *SETTINGS).stdout == expected
    assert ordstream("run", "-", *SETTINGS, input=WIDE).stdout == expected


def test_a_bad_cell_ends_the_run_after_the_rows_before_it(tmp_path):
    (tmp_path / "table.csv").write_text(WIDE.replace("\n160,", "\n160,x"))
    done = invoke("run", tmp_path / "table.csv", *SETTINGS, expect=2)
    assert [row["sample"] for row in csv_rows(done.stdout)] == ["100", "150"]
    assert "line 162, column 2 (x)" in done.stderr
