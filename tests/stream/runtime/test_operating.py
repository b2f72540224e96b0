"""What an operator does to a run with a checkpoint, and reads in its log."""

import json
import logging
import re
import shutil
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from ordstream.cli.messages import reporting
from ordstream.connectors.errors import ConnectorError
from ordstream.runtime import runner
from ordstream.runtime.outputs import Outputs
from tests.operators.signals import coupled
from tests.stream.runtime.test_checkpoints import stop_after
from tests.support import ROOT, csv_rows, invoke

RUN = ("run", "henon:?samples=9000", "--to", "out.csv", "--checkpoint", "state")
LETTERS = ("--dead-letters", "letters.jsonl")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_dead_letters_may_come_go_and_be_emptied_between_runs(monkeypatch):
    whole, letters = invoke(*RUN[:2]).stdout, Path("letters.jsonl")
    with monkeypatch.context() as stopping:
        stop_after(stopping, 2)
        invoke(*RUN)
        letters.write_text('{"from": "earlier"}\n')
        for flags in (LETTERS, (), LETTERS):
            assert "resuming" in invoke(*RUN, *flags).stderr
        with letters.open("a") as file:
            file.write('{"after": "the checkpoint, so it will come again"}\n')
        invoke(*RUN, *LETTERS)
        assert letters.read_text() == '{"from": "earlier"}\n'
        letters.unlink()
    assert "resuming" in invoke(*RUN, *LETTERS).stderr
    assert (Path("out.csv").read_text(), letters.read_text()) == (whole, "")


def test_dead_letters_may_be_added_to_a_checkpoint_of_version_1():
    stored = ROOT / "tests/fixtures/checkpoints_v1"
    shutil.copytree(stored / "sliding", ".", dirs_exist_ok=True)
    command = ("run", stored / "in.csv", "--config", "settings.toml")
    assert "resuming" in invoke(*command, "--to", "out.csv", "--checkpoint", ".", *LETTERS).stderr
    assert Path("out.csv").read_text() == invoke(*command).stdout


def test_an_outage_of_an_output_does_not_put_off_the_next_checkpoint(monkeypatch):
    clock = SimpleNamespace(now=0.0, monotonic=lambda: clock.now, thread_time=lambda: 0.0)
    commit, saves = Outputs.commit, []

    def waiting(outputs):
        clock.now += 0 if saves else 600
        saves.append(clock.now)
        return commit(outputs)

    monkeypatch.setattr(runner, "time", clock)
    monkeypatch.setattr(Outputs, "commit", waiting)
    monkeypatch.setattr(runner.Runner, "_tick", lambda _: setattr(clock, "now", clock.now + 3))
    invoke(*RUN)
    assert saves[0] == 600 < saves[1] < 610


@pytest.mark.parametrize("service", [False, True])
def test_log_lines_carry_the_time_and_no_name_begins_a_line(capsys, service):
    name, began = "a\nerror: b\r\x1b[2J\x85\u2028\u202e", time.gmtime()
    with pytest.raises(SystemExit), reporting() as log:
        log.service = service
        logging.getLogger("ordstream").warning("%s is odd.", name)
        raise ConnectorError(name)
    warning, error = capsys.readouterr().err.splitlines()
    escaped = r"a\nerror: b\r\x1b[2J\x85\u2028\u202e"
    stamp, text = warning.split(" ", 1)
    assert text == f"warning: {escaped} is odd."
    assert began[:6] <= time.strptime(stamp, "%Y-%m-%dT%H:%M:%SZ")[:6] <= time.gmtime()[:6]
    assert re.fullmatch(r"\S+Z " * service + re.escape(f"error: {escaped}"), error)


def test_one_stream_of_a_checkpoint_is_reset(monkeypatch):
    values = np.random.default_rng(0).random((4000, 2)).tolist()
    lines = [f"{'ab'[n % 2]},{x},{y}\n" for n, (x, y) in enumerate(values)]
    Path("in.csv").write_text("device,x,y\n" + "".join(lines))
    command = ("run", "in.csv", "--stream-column", "device", "--window", 100, *RUN[2:])
    assert "no checkpoint" in invoke("reset", "a", *RUN[4:], expect=2).stderr
    with monkeypatch.context() as stopping:
        stop_after(stopping, 2)
        invoke(*command)
    assert "It has: a." in invoke("reset", "c", *RUN[4:], expect=2).stderr
    before = len(csv_rows(Path("out.csv").read_text()))
    invoke("reset", "a", *RUN[4:])
    invoke(*command)
    rows = csv_rows(Path("out.csv").read_text())
    assert next(row["sample"] for row in rows[before:] if row["stream"] == "a") == "100" and before
    whole = csv_rows(invoke(*command[:6]).stdout)
    assert [r for r in rows if r["stream"] == "b"] == [r for r in whole if r["stream"] == "b"] != []


@pytest.mark.parametrize("command", ["scan", "inspect"])
def test_no_name_begins_a_line_of_a_report(command):
    names = ("a\nforged", "b", "c\x1b[2J")
    records = (dict(zip(names, row, strict=True)) for row in coupled(400, 3).tolist())
    Path("in.jsonl").write_text("\n".join(map(json.dumps, records)))
    report = invoke(command, "in.jsonl").stdout
    assert r"a\nforged" in report and "\nforged" not in report and "\x1b" not in report
