"""Stopping, crashing and resuming from files."""

import errno
import os
import random
import subprocess
import time
from pathlib import Path

import numpy as np
import pyarrow.parquet
import pytest

from ordstream.connectors.interfaces import stop_requested
from ordstream.runtime import runner
from ordstream.runtime.checkpoint import Checkpoint
from tests.operators.signals import coupled
from tests.support import COMMAND, invoke, wait_for

OUTPUTS = ("out.csv", "out.jsonl", "out.parquet")


def to(folder, names=OUTPUTS):
    Path(folder).mkdir(exist_ok=True)
    return [word for name in names for word in ("--to", f"{folder}/{name}")]


def assert_same_outputs(names=OUTPUTS):
    assert sorted(path.name for path in Path("resumed").iterdir()) == sorted(names)
    for name in names:
        read = pyarrow.parquet.read_table if name.endswith("parquet") else Path.read_bytes
        assert len(read(Path("whole", name))) and read(Path("resumed", name)) == read(
            Path("whole", name)
        )


def stop_after(monkeypatch, batches):
    """As if Ctrl-C came after so many batches of each run."""
    tick, seen = runner.Runner._tick, {}

    def counting(self):
        tick(self)
        seen.setdefault(id(self), [self, 0])[1] += 1
        if seen[id(self)][1] >= batches:
            stop_requested.set()

    monkeypatch.setattr(runner.Runner, "_tick", counting)


def awkward_input(table, samples):
    times = np.arange(samples) / 100 + 9 * (np.arange(samples) // 1700)
    return table(samples=coupled(samples, 3, missing=0.01, levels=20), times=times)


@pytest.mark.parametrize(
    "command",
    [
        "run in.csv --window 3s --measures all",
        "run in.csv --window all --hop 700",
        "run in.csv --half-life 2s --band 5-12 --decimate 2",
        "run in.csv --align 20ms --window 100",
        "run in.parquet --window 300 --lag -2..2",
        "run henon:?samples=9000&noise=0.1",
        "send in.csv",
    ],
)
def test_many_stops_give_the_unbroken_output(table, monkeypatch, command):
    invoke("send", awkward_input(table, 4000), "--to", "in.parquet")
    invoke(*command.split(), *to("whole"))
    stop_after(monkeypatch, 2)
    runs = 1
    while (
        "complete" not in invoke(*command.split(), *to("resumed"), "--checkpoint", "state").stderr
    ):
        runs += 1
    assert runs > 4
    assert_same_outputs()


def test_kill_9_at_random_moments(table):
    arguments = ["run", awkward_input(table, 20_000), "--window", "3s"]
    invoke(*arguments, *to("whole"))
    arguments += [*to("resumed"), "--checkpoint", "state"]
    often = "from ordstream.runtime import runner; runner.CHECKPOINT_SECONDS = 0.05"
    command = [COMMAND[0], "-c", f"{often}; from ordstream.cli import main; main()", *arguments]
    moments, lines, size = random.Random(0), Path("resumed/out.csv"), 0
    for _ in range(4):
        process = subprocess.Popen([*command, "--speed", "25"], stderr=subprocess.DEVNULL)
        try:
            wait_for(lambda size=size: lines.exists() and lines.stat().st_size > size + 5000)
            time.sleep(moments.uniform(0, 0.6))
            assert process.poll() is None
        finally:
            process.kill()
            process.wait()
        size = lines.stat().st_size
    assert "resuming after 0 " not in invoke(*arguments).stderr
    assert_same_outputs()


@pytest.fixture
def halfway(table, monkeypatch):
    """A stopped run. Calling it checks that a refusal changes nothing, and that it then resumes."""
    command = ["run", awkward_input(table, 4000), "--window", "3s"]
    invoke(*command, *to("whole"))
    command += [*to("resumed"), "--checkpoint", "state"]
    with monkeypatch.context() as patch:
        stop_after(patch, 2)
        invoke(*command)

    def files():
        return {
            p: p.read_bytes()
            for f in ("state", "resumed")
            for p in Path(f).rglob("*")
            if p.is_file()
        }

    def refused(*options, mend=lambda: None, untouched=True):
        before = files()
        message = invoke(*command, *options, expect=2).stderr
        assert not untouched or files() == before
        mend()
        assert "resuming" in invoke(*command).stderr
        assert_same_outputs()
        return message

    return refused


def test_changed_settings(halfway):
    assert "--length was 3 and is 4" in halfway("--length", 4)


def test_changed_outputs(halfway):
    assert "--to was" in halfway("--to", "more.csv")


def test_a_changed_input(halfway):
    path = Path("in.csv")
    good = path.read_bytes()
    path.write_bytes(good.replace(b"\n10,", b"\n11,"))
    assert "input in.csv has changed" in halfway(mend=lambda: path.write_bytes(good))


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda good: good[:500], "damaged"),
        (lambda good: b"", "damaged"),
        (lambda good: good[:900] + bytes([good[900] ^ 1]) + good[901:], "checksum"),
        (lambda good: good[:8] + b"\x03" + good[9:], "needs a later ordstream"),
    ],
)
def test_a_damaged_checkpoint(halfway, damage, message):
    path = Path("state/checkpoint")
    good = path.read_bytes()
    path.write_bytes(damage(good))
    assert message in halfway(mend=lambda: path.write_bytes(good))


def test_a_second_process_on_the_same_folder(halfway):
    first = Checkpoint(Path("state"), None, [])
    assert "another process" in halfway(mend=first.close)


def test_a_full_disk(halfway):
    Path("state/checkpoint.new").symlink_to("/dev/full")
    message = halfway(untouched=False)
    assert os.strerror(errno.ENOSPC) in message and "same command to resume" in message


def test_stdin_cannot_be_resumed(tmp_path):
    done = subprocess.run(
        [*COMMAND, "run", "-", "--checkpoint", tmp_path], input=b"", capture_output=True
    )
    assert (done.returncode, b"can be read again" in done.stderr) == (2, True)
