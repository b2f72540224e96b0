"""The pages on measures, the paper and river say what the code does."""

import doctest
import re
import shlex

import pytest

from ordstream.operators.measures.table import MEASURES
from tests.support import ROOT, csv_rows, invoke


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def test_the_table_names_every_measure_and_marks_those_outside_all():
    section = page("measures.md").split("## The table")[1].split("\n## ")[0]
    cells = re.findall(r"^\| (`.*?) \|", section, re.MULTILINE)
    in_all = {name: "†" not in cell for cell in cells for name in re.findall(r"`(\w+)`", cell)}
    assert in_all == {name: measure.in_all for name, measure in MEASURES.items()}


@pytest.mark.parametrize("name", ["measures.md", "river.md"])
def test_the_python_examples(name):
    failed, attempted = doctest.testfile(str(ROOT / "docs" / name), False, encoding="utf-8")
    assert attempted and not failed


@pytest.mark.parametrize(
    "command", re.findall(r"^ordstream (.*)", page("measures.md"), re.MULTILINE)
)
def test_the_commands(command):
    rows = csv_rows(invoke(*shlex.split(command)).stdout)
    assert len(rows) >= 5 and all(list(row.values())[-1] for row in rows)
