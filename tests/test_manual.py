"""The README and the general pages say what is so."""

import doctest
import re
import shlex

import pyarrow.parquet
import pytest

from tests.support import ROOT, csv_rows, invoke

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.S | re.M)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return {re.sub(r"[^\w\- ]", "", text.lower()).replace(" ", "-") for text in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_the_readme_lists_the_page(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        assert not anchor or anchor in anchors(linked), anchor
    assert page == PAGES[0] or f"(docs/{page.name})" in PAGES[0].read_text()


def test_the_readme_shows_real_output(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    command, _, output = blocks("README.md", "console")[0].partition("\n")
    assert invoke(*shlex.split(command)[2:]).stdout == output
    invoke("send", "henon:?samples=2000&rate=100", "--to", "recording.csv")
    exec(blocks("README.md", "python")[0], {})
    assert pyarrow.parquet.read_table("coupling.parquet").num_rows == 11


def test_the_python_page(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    failed, attempted = doctest.testfile(str(ROOT / "docs/python.md"), False, encoding="utf-8")
    assert attempted and not failed


def test_the_command_line_and_checkpoint_pages(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for command in blocks("docs/command-line.md", "sh") + blocks("docs/checkpoints.md", "sh"):
        invoke(*shlex.split(command)[1:])
    (tmp_path / "run.toml").write_text(blocks("docs/command-line.md", "toml")[0])
    invoke("run", "--config", "run.toml")
    assert "transfer_entropy" in csv_rows((tmp_path / "coupling.csv").read_text())[0]
    assert (tmp_path / "state/checkpoint").exists()


def test_the_architecture_page_names_exactly_the_packages_of_stream():
    folders = {f"stream/{path.parent.name}/" for path in (ROOT / "stream").glob("*/__init__.py")}
    assert (
        set(re.findall(r"`(stream/\w+/)`", (ROOT / "docs/architecture.md").read_text())) == folders
    )
