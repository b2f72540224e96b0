"""Helpers that tests of every part share."""

import csv
import io
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from ordstream.connectors.options import ConnectorOptions
from ordstream.connectors.registry import open_source

ROOT = Path(__file__).resolve().parent.parent
DATA = Path(os.environ.get("ORDSTREAM_DATA", ROOT.parent / "shared" / "data"))
COMMAND = [sys.executable, "-m", "ordstream"]


def unavailable(reason):
    """Skip for want of a broker, a browser or data; in CI that is a failure."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def ordstream(*arguments, expect=0, **options):
    """Run the command in a process of its own, as a user would."""
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=240, **options
    )
    assert done.returncode == expect, done.stderr
    assert "Traceback" not in done.stderr
    return done


def invoke(*arguments, expect=0):
    """Run the command in this process, which is far quicker."""
    from click.testing import CliRunner

    from ordstream.cli import main

    done = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert done.exit_code == expect, done.stderr
    return done


def csv_rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def read_items(address, **options):
    """Everything that a finite source yields."""
    source = open_source(str(address), ConnectorOptions(**options))
    try:
        return [item for batch in source.read() for item in batch]
    finally:
        source.close()


def read_samples(address, **options):
    """The layout, samples and times of a finite source with one stream."""
    blocks = read_items(address, **options)
    times = None if blocks[0].times is None else np.concatenate([b.times for b in blocks])
    return blocks[0].layout, np.concatenate([b.samples for b in blocks]), times


def wait_for(condition, seconds=60):
    """Poll until `condition` returns something true, and return that."""
    deadline = time.monotonic() + seconds
    while not (outcome := condition()):
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.02)
    return outcome
