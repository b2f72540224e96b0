"""Signals, pipes, terminals and caches, with real processes."""

import os
import pty
import shutil
import signal
import subprocess
from pathlib import Path

import numpy as np
import pyarrow.parquet
import pytest

import ordstream
from tests.support import COMMAND, csv_rows, invoke, wait_for

PIPES = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}


@pytest.mark.parametrize(
    ("number", "source", "status"),
    [
        (signal.SIGINT, "henon:", 0),
        (signal.SIGTERM, "henon:", 0),
        (signal.SIGINT, "henon:?samples=10000000000", 130),
    ],
)
def test_a_signal_flushes_and_closes(tmp_path, number, source, status):
    lines, table = tmp_path / "out.csv", tmp_path / "out.parquet"
    process = subprocess.Popen([*COMMAND, "run", source, "--to", lines, "--to", table], **PIPES)
    try:
        wait_for(lambda: lines.exists() and lines.stat().st_size > 10_000)
        process.send_signal(number)
        _, errors = process.communicate(timeout=60)
    finally:
        process.kill()
    assert (process.returncode, "Traceback" in errors) == (status, False)
    samples = pyarrow.parquet.read_table(table)["sample"].to_pylist()
    assert samples == [int(row["sample"]) for row in csv_rows(lines.read_text())]


def test_a_closed_pipe_ends_quietly():
    invoke("run", "henon:?samples=2000")  # compiles, which would be announced
    with subprocess.Popen([*COMMAND, "run", "henon:"], **PIPES) as process:
        process.stdout.readline()
        process.stdout.close()
        assert (process.stderr.read(), process.wait(timeout=60)) == ("", 0)


def test_stdin_gives_rows_as_lines_arrive(table):
    lines = Path(table()).read_text().splitlines(keepends=True)
    options = ["--window", "1s", "--pair", "a:b"]
    command = [*COMMAND, "run", "-", *options]
    with subprocess.Popen(command, stdin=subprocess.PIPE, **PIPES) as process:
        process.stdin.writelines(lines[:101])
        process.stdin.flush()
        early = process.stdout.readline() + process.stdout.readline()
        process.stdin.writelines(lines[101:])
        process.stdin.close()
        output = early + process.stdout.read()
    assert csv_rows(early)[0]["sample"] == "100"
    assert output == invoke("run", "in.csv", *options).stdout.replace("\nin,", "\nstdin,")


def on_terminal(*arguments):
    """What the command shows on a terminal."""
    ours, theirs = pty.openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "100", "LINES": "30"}
    process = subprocess.Popen(
        [*COMMAND, *arguments], stdout=theirs, stderr=theirs, env=environment
    )
    os.close(theirs)
    shown = b""
    try:
        while chunk := os.read(ours, 65536):
            shown += chunk
    except OSError:  # how Linux ends a terminal's output
        os.close(ours)
    assert process.wait() == 0
    return shown.decode()


def test_a_terminal_gets_a_table_or_a_progress_bar(tmp_path):
    source = "henon:?samples=2000&rate=1000"
    view = on_terminal("run", source)
    assert "x → y" in view and "stream,sample" not in view
    assert "replaying" in on_terminal("run", source, "--speed", "1", "--to", tmp_path / "out.csv")


def test_it_compiles_before_the_data_even_where_nothing_can_be_cached(tmp_path):
    shutil.copytree(Path(ordstream.__path__[0]), tmp_path / "ordstream")
    for layer in (ordstream.operators, ordstream.connectors):
        shutil.copytree(
            layer.__path__[0], tmp_path / "ordstream" / layer.__name__[10:], dirs_exist_ok=True
        )
    # A file in each cache folder's place blocks it, even for root.
    for folder in [path.parent for path in (tmp_path / "ordstream").rglob("__init__.py")]:
        shutil.rmtree(folder / "__pycache__", ignore_errors=True)
        (folder / "__pycache__").touch()
    (tmp_path / "home").touch()
    environment = {"HOME": str(tmp_path / "home"), "PATH": os.environ["PATH"]}
    watch = (
        "import sys; from numba.core import event; from ordstream.cli import main\n"
        "from ordstream.runtime.runner import Runner\n"
        "run = Runner.steps\n"
        "def watched(self):\n"
        "    with event.install_recorder('numba:compile') as compiled: ended = list(run(self))\n"
        "    print('compiled mid-stream:', len(compiled.buffer), file=sys.stderr)\n"
        "    return ended\n"
        "Runner.steps = watched; main()"
    )
    arguments = ["run", "henon:?samples=3000&rate=1e6", "--speed", "1"]
    done = subprocess.run(
        [COMMAND[0], "-c", watch, *arguments], cwd=tmp_path, env=environment, **PIPES
    )
    assert "note: compiling" in done.stderr and "compiled mid-stream: 0" in done.stderr
    assert done.stdout == invoke(*arguments).stdout


@pytest.mark.parametrize(
    "flags",
    [
        "--length 4 --measures all --surrogates 9",
        "--length 5 --half-life 300 --alerts alerts.jsonl",
        "--window all --hop 1000 --measures transfer_entropy,tie_fraction --lag=-1,0,1",
    ],
)
def test_no_kernel_is_first_needed_in_the_middle_of_a_live_stream(tmp_path, flags):
    np.save(tmp_path / "wide.npy", np.random.default_rng(0).integers(0, 99, (1500, 12)))
    watch = (
        "import sys; from numba.core.dispatcher import Dispatcher; from ordstream.cli import main\n"
        "from ordstream.runtime.runner import Runner\n"
        "run, load, late = Runner.steps, Dispatcher.add_overload, []\n"
        "def watched(self):\n"
        "    Dispatcher.add_overload = lambda *call: (late.append(call[0]), load(*call))\n"
        "    ended = list(run(self))\n"
        "    print('loaded mid-stream:', late, file=sys.stderr)\n"
        "    return ended\n"
        "Runner.steps = watched; main()"
    )
    arguments = ["run", "wide.npy", "--rate", "1e5", "--speed", "1", "--to", "rows.parquet"]
    done = subprocess.run(
        [COMMAND[0], "-c", watch, *arguments, *flags.split()], cwd=tmp_path, **PIPES
    )
    assert "loaded mid-stream: []" in done.stderr, done.stderr
