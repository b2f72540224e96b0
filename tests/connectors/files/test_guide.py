"""The examples in the pages on sensors and output run as written."""

import re
import shlex

import pytest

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


def test_the_sensor_guide_and_that_its_files_agree():
    follow("guide-sensors.md")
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
