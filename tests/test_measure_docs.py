"""The pages on measures, the paper and river say what the code does."""

import doctest
import re
import shlex

import pytest

from docs.generate import pages
from ordstream.operators.measures.descriptions import DESCRIPTIONS
from ordstream.operators.measures.table import MEASURES
from tests.support import ROOT, csv_rows, invoke


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def test_every_measure_is_described_once():
    assert sorted(name for names in DESCRIPTIONS for name in names) == sorted(MEASURES)


def test_the_generated_tables_are_current():
    """`make docs` renews them."""
    assert [path.name for path, text in pages() if path.read_text(encoding="utf-8") != text] == []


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
