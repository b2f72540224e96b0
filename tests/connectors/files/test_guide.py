"""The examples in the page on output run as written, and every form of two sensors agrees."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest

from ordstream.connectors.henon import henon_samples
from tests.support import ROOT, csv_rows, invoke

BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.DOTALL | re.MULTILINE)


def follow(page):
    printed = None
    for language, text in BLOCK.findall((ROOT / "docs" / page).read_text()):
        if language == "python":
            exec(text, {})
        elif language == "sh":
            printed = [invoke(*shlex.split(line)[1:]).stdout for line in text.splitlines()][-1]
        else:
            assert printed == text


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_output_page(tmp_path):
    follow("output.md")
    assert len(csv_rows((tmp_path / "coupling.csv").read_text())) == 91


def test_one_table_two_files_and_a_long_table_agree():
    values = henon_samples(coupling=[0, 1.1], every=2000, samples=4000)
    jitter = np.random.default_rng(0).integers(-100, 100, values.shape)
    times = np.datetime64("2024-03-01T08:00") + (1000 * np.arange(4000)[:, None] + jitter).astype(
        "m8[ms]"
    )
    flow, pressure = (
        [f"{t}Z,{v:.6f}" for t, v in zip(times[:, i], values[:, i], strict=True)] for i in (0, 1)
    )
    files = {
        "pump.csv": ["time,flow,pressure", *map("{},{:.6f}".format, flow, values[:, 1])],
        "flow.csv": ["time,flow", *flow],
        "pressure.csv": ["time,pressure", *pressure],
        "long.csv": [
            "time,value,sensor",
            *map("{},flow".format, flow),
            *map("{},pressure".format, pressure),
        ],
    }
    for name, lines in files.items():
        Path(name).write_text("\n".join(lines) + "\n")
    invoke("send", "flow.csv", "pressure.csv", "--to", "aligned.csv")
    found = [
        [(row["source"], row["entropy"]) for row in csv_rows(invoke("run", *arguments).stdout)]
        for arguments in (
            ["pump.csv", "--pair", "2:1"],
            ["pump.csv", "--pair", "2:1", "--align", "1s"],
            ["flow.csv", "pressure.csv", "--pair", "2:1"],
            ["long.csv", "--pair", "2:1"],
            ["aligned.csv", "--pair", "2:1"],
        )
    ]
    assert len(found[0]) == 31
    assert found == [found[0]] * 5
