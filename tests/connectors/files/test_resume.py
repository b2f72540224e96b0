"""However a run ends, going on from its last position gives the unbroken run's bytes."""

import json
import os
import shutil
import sys
from dataclasses import replace
from pathlib import Path

import pyarrow.parquet as pq
import pytest

from ordstream.connectors.errors import ConnectorError
from tests.connectors.files.examples import FORMATS, cut, open_sink, some_block, some_rows, write

pytestmark = pytest.mark.usefixtures("small_groups")

# Commits fall before any row, within a row group, at its very end, and several groups on.
ROWS = cut(some_rows(19, dated=True), 0, 1, 4, 6, 15)
SAMPLES = [replace(some_block(n, rate=4), gap=gap) for n, gap in [(5, None), (7, 3), (14, 0)]]
EVENTS = [{"stream": "rig", "sample": n} for n in range(3)]
CASES = [(kind, payloads) for payloads in (ROWS, SAMPLES) for kind in FORMATS] + [("jsonl", EVENTS)]


class Run:
    """Writes and commits like the runner, and copies its folder wherever a crash could leave it."""

    def __init__(self, path, payloads, crashes):
        self.path, self.payloads, self.crashes = path, payloads, crashes
        self.saved = (0, {})
        self.states = {}

    def note_crash(self):
        files = self.path.parent.rglob("*")
        content = tuple((file, file.is_file() and file.read_bytes()) for file in sorted(files))
        if (key := (self.saved[0], content)) not in self.states:
            copy = shutil.copytree(self.path.parent, self.crashes / str(len(self.states)))
            self.states[key] = (copy / self.path.name, *self.saved)

    def go(self, until, uncommitted=0):
        done, position = self.saved
        sink = open_sink(self.path, self.payloads[0], position)
        for index in range(done, until + uncommitted):
            sink.write(self.payloads[index])
            sink.flush()
            self.note_crash()
            if index < until:
                self.saved = (index + 1, json.loads(json.dumps(sink.commit())))
        sink.close()
        self.note_crash()


def watch_file_system(patch, callback):
    def watched(call):
        def wrapper(*arguments, **options):
            callback()
            return call(*arguments, **options)

        return wrapper

    patch.setattr(os, "fsync", lambda _: callback())
    for method in ("replace", "unlink", "rmdir", "mkdir"):
        patch.setattr(Path, method, watched(getattr(Path, method)))


@pytest.mark.parametrize(("kind", "payloads"), CASES)
def test_a_crash_at_any_step_changes_nothing(tmp_path, monkeypatch, kind, payloads):
    unbroken = write(tmp_path / f"unbroken.{kind}", payloads).read_bytes()
    (tmp_path / "run").mkdir()
    run = Run(tmp_path / "run" / f"out.{kind}", payloads, tmp_path)
    run.path.write_text("from an earlier run")
    with monkeypatch.context() as patch:
        watch_file_system(patch, run.note_crash)
        run.go(1)  # Ctrl-C
        run.go(len(payloads) - 1, uncommitted=1)  # an error
        run.go(len(payloads))
    assert len(run.states) >= (25 if kind == "parquet" else 5)
    monkeypatch.setattr(os, "fsync", lambda _: None)
    for path, done, position in run.states.values():
        sink = open_sink(path, payloads[0], position)
        for payload in payloads[done:]:
            sink.write(payload)
        sink.close()
        assert path.read_bytes() == unbroken
        assert list(path.parent.iterdir()) == [path]


def committed(path, payloads=ROWS):
    sink = open_sink(path, payloads[0], {})
    for payload in payloads:
        sink.write(payload)
    return sink, sink.commit()


@pytest.mark.parametrize("kind", FORMATS)
@pytest.mark.parametrize("payloads", [ROWS[:1], ROWS[:3], ROWS])
def test_running_a_finished_command_again_leaves_the_output_alone(tmp_path, kind, payloads):
    path = tmp_path / f"out.{kind}"
    sink, position = committed(path, payloads)
    sink.close()
    os.utime(path, (1, 1))
    again = open_sink(path, ROWS[0], position)
    again.write(ROWS[0])
    assert again.commit() == position
    again.close()
    assert path.stat().st_mtime == 1 or path.stat().st_size == 0


def alter_a_value(path):
    write(path, [some_rows(19, dated=True, seed=1), some_rows(3, dated=True)])


@pytest.mark.parametrize("kind", FORMATS)
@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (Path.unlink, "is missing"),
        (lambda path: os.truncate(path, 100), "is shorter"),
        (lambda path: write(path, ROWS[:-1]), "is shorter"),
        (alter_a_value, "has changed"),
    ],
)
def test_a_damaged_output_is_refused_and_left_alone(tmp_path, kind, damage, cause):
    path = tmp_path / f"out.{kind}"
    sink, position = committed(path)
    sink.close()
    damage(path)
    before = [file.read_bytes() for file in tmp_path.iterdir()]
    with pytest.raises(ConnectorError, match=f"cannot resume: .*{cause}"):
        open_sink(path, ROWS[0], position)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == before


@pytest.mark.parametrize("damage", [Path.unlink, alter_a_value, lambda p: os.truncate(p, 50)])
def test_a_damaged_part_is_noticed_on_resuming_and_on_joining(tmp_path, damage):
    path = tmp_path / "out.parquet"
    sink, position = committed(path)
    assert pq.read_table(tmp_path / "out.parquet.parts").num_rows == 57
    damage(tmp_path / "out.parquet.parts" / "part-00000001.parquet")
    with pytest.raises(ConnectorError, match="lost or changed parts"):
        open_sink(path, ROWS[0], position)
    with pytest.raises(ConnectorError, match="changed or removed during the run"):
        sink.close()
    assert not path.exists()


def test_appending_standard_output_to_a_file_gives_one_header(tmp_path, monkeypatch):
    path, position = tmp_path / "out.csv", {}
    for payload in ROWS:
        with path.open("a") as file:
            monkeypatch.setattr(sys, "stdout", file)
            sink = open_sink("-", payload, position)
            sink.write(payload)
            position = sink.commit()
    assert path.read_bytes() == write(tmp_path / "unbroken.csv", ROWS).read_bytes()
