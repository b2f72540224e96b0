"""LSL, with the real library. It is never loaded in this process, which is not confined."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.lsl.backlog import Backlog
from ordstream.connectors.payloads import Block, Layout
from tests.connectors.lsl.lsl_confinement import namespace_command
from tests.connectors.recordings.writers import opened
from tests.support import ROOT, unavailable

FILE = "tests/connectors/lsl/lsl_scenarios.py"
SCENARIOS = [
    "the_guide_to_live_eeg",
    "a_replayed_recording_gives_the_rows_of_the_file",
    "a_device_stalls_is_lost_and_returns",
    "a_device_freezes_without_closing_its_connection",
    "streams_that_cannot_be_read_get_a_message",
    "jitter_is_no_gap_but_a_pause_is",
    "falling_behind_is_reported_and_becomes_a_gap",
    "a_slow_reader_is_reported_though_it_takes_all_that_waits",
    "another_machines_clock_is_corrected",
    "samples_gaps_and_dates_cross_an_outlet",
    "results_reach_a_plain_inlet",
    "waiting_for_a_consumer_can_be_interrupted",
]


@pytest.fixture(scope="module")
def outcomes(request, tmp_path_factory):
    """The scenarios mostly wait, so those that were selected run side by side."""
    command = [*namespace_command(), sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider"]
    selected = {item.name for item in request.session.items}
    with ThreadPoolExecutor(4) as pool:
        yield {
            name: pool.submit(
                subprocess.run,
                [*command, f"--basetemp={tmp_path_factory.mktemp('lsl')}", f"{FILE}::test_{name}"],
                cwd=ROOT,
                capture_output=True,
                text=True,
                timeout=240,
            )
            for name in SCENARIOS
            if f"test_confined[{name}]" in selected
        }


@pytest.mark.parametrize("name", SCENARIOS)
def test_confined(outcomes, name):
    done = outcomes[name].result()
    assert done.returncode == 0, done.stdout + done.stderr
    if "1 skipped" in done.stdout:
        unavailable(done.stdout)


@pytest.mark.parametrize(
    ("address", "message"),
    [
        ("lsl://", "needs the name"),
        ("lsl://cap?rate=3", "It takes type, source_id, hostname"),
        ("lsl://cap", r"package pylsl.*\[eeg\]"),
    ],
)
def test_bad_addresses_and_a_missing_extra(monkeypatch, address, message):
    monkeypatch.setitem(sys.modules, "pylsl", None)
    with pytest.raises(ConnectorError, match=message):
        opened(address)


def test_the_backlog_joins_blocks_up_to_a_gap():
    backlog = Backlog(10**6)
    for second, gap in enumerate([None, None, 0, None]):
        backlog.put(Block("s", Layout(("a",)), np.ones((1, 1)), np.array([second]), gap))
    taken = [backlog.take(0), backlog.take(0)]
    assert [(block.times.tolist(), block.gap) for block in taken] == [([0, 1], None), ([2, 3], 0)]
    assert backlog.take(0) is None
