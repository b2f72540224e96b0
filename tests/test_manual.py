"""The README and the general pages say what is so."""

import doctest
import re
import shlex
import signal
import subprocess

import pyarrow.parquet
import pytest

from tests.support import COMMAND, ROOT, csv_rows, invoke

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


def steps(page):
    """Each command of a page with the lines shown under it, in which … stands for anything."""
    text = (ROOT / page).read_text()
    for kind, block in re.findall(r"^```(sh|console)\n(.*?)^```", text, re.S | re.M):
        for step in re.split(r"^\$ ", block, flags=re.M)[1:] or block.splitlines():
            command, *shown = step.splitlines()
            if command.startswith("ordstream ") and (shown or kind == "sh"):
                yield shlex.split(command)[1:], shown


def follow(page):
    for arguments, shown in steps(page):
        if "--follow" in arguments:
            done = until_an_alert([*arguments, "--port", "0"])
        else:
            done = invoke(*arguments).output
        for line in shown:
            pattern = ".*".join(
                re.escape(part.strip()) for part in " ".join(line.split()).split("…")
            )
            assert re.search(pattern, " ".join(done.split())), (line, done)


def until_an_alert(arguments):
    with subprocess.Popen(
        [*COMMAND, *arguments], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
    ) as run:
        try:
            assert any("change: " in line for line in run.stderr)
        finally:
            run.send_signal(signal.SIGINT)
        said = run.stderr.read()
    assert run.returncode == 0, said
    return said


@pytest.mark.parametrize("page", ["README.md", "docs/guide-sensors.md", "docs/guide-replay.md"])
def test_the_commands_say_what_the_page_shows(tmp_path, monkeypatch, page):
    """The guide to live EEG is followed among the scenarios of LSL."""
    monkeypatch.chdir(tmp_path)
    follow(page)
    assert (tmp_path / "report.html").exists()


def test_the_readmes_pipeline(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    invoke("send", "henon:?samples=2000&rate=100", "--to", "recording.csv")
    exec(blocks("README.md", "python")[0], {})
    assert pyarrow.parquet.read_table("coupling.parquet").num_rows == 11


def test_help_leads_with_ten_options():
    first = invoke("run", "--help").stdout.split("Most used:")[1].split("Options:")[0]
    assert len(re.findall(r"^  --", first, re.M)) == 10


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
