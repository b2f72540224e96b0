"""A terminal that goes away, and as much of Windows as can be imitated here."""

import json
import os
import pty
import signal
import subprocess
import sys

import pyarrow.parquet
import pytest

from tests.support import COMMAND, csv_rows, wait_for

WITHOUT_POSIX = """
import os, signal, stat, subprocess, sys, warnings
import filelock  # it has its own code for Windows, which cannot run here
sys.modules.update(dict.fromkeys(["fcntl", "termios", "resource", "pwd", "grp"]))
for name in ["SIGHUP", "SIGPIPE", "SIGKILL", "SIGUSR1", "SIGALRM", "SIGQUIT"]:
    delattr(signal, name)
open_anything = os.open
def open_no_folder(path, *arguments, **options):
    if os.path.isdir(path):
        raise PermissionError(13, "Permission denied")
    return open_anything(path, *arguments, **options)
os.open = open_no_folder
warnings.filterwarnings("error", category=EncodingWarning, module="ordstream")
from ordstream.__main__ import launch
launch()
"""


def like_windows(code_page, *arguments, **streams):
    command = [sys.executable, "-X", "warn_default_encoding", "-c", WITHOUT_POSIX, *arguments]
    environment = os.environ | {"PYTHONIOENCODING": code_page, "TERM": "xterm"}
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
    done = subprocess.run(command, env=environment, timeout=240, **streams)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture
def named(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = (f"{t},{t * 7 % 11},{t * t % 13}\n" for t in range(60))
    (tmp_path / "in.csv").write_text("time,Δp,温度\n" + "".join(rows), "utf-8")
    return "in.csv"


def test_a_run_with_a_checkpoint_needs_nothing_of_posix(named):
    options = ["--window", "50", "--checkpoint", "state", "--to", "-", "--to", "out.parquet"]
    assert csv_rows(like_windows("cp1252", "run", named, *options).decode())[0]["target"] == "温度"
    assert pyarrow.parquet.read_table("out.parquet")["source"][0].as_py() == "Δp"


def test_text_is_piped_as_utf_8_whatever_the_code_page(named):
    assert "温度" in like_windows("cp1252", "inspect", named).decode()


def test_a_console_with_an_old_code_page_shows_what_it_can(named):
    screen, terminal = pty.openpty()
    like_windows("cp437", "inspect", named, stdout=terminal)
    assert "?p" in os.read(screen, 2**16).decode("cp437")
    os.close(screen), os.close(terminal)


def test_closing_the_terminal_completes_the_outputs(tmp_path):
    lines, table = tmp_path / "out.jsonl", tmp_path / "out.parquet"
    screen, terminal = pty.openpty()
    arguments = ["run", "henon:?rate=1000", "--speed", "5", "--to", "terminal"]
    command = [*COMMAND, *arguments, "--to", lines, "--to", table]
    process = subprocess.Popen(command, stdout=terminal, stderr=terminal)
    os.close(terminal)
    try:
        wait_for(lambda: os.read(screen, 2**16) and lines.exists() and lines.stat().st_size)
        process.send_signal(signal.SIGSTOP)  # the loss and its signal reach it together
        os.close(screen)
        process.send_signal(signal.SIGHUP)
        process.send_signal(signal.SIGCONT)
        assert process.wait(60) == 0
    finally:
        process.kill()
    samples = [json.loads(line)["sample"] for line in lines.read_text().splitlines()]
    assert pyarrow.parquet.read_table(table)["sample"].to_pylist() == samples
