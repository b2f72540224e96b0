"""Scenarios with real outlets and inlets. test_lsl.py runs each in its own namespace."""

import signal
import subprocess
import sys
import threading
import time
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.lsl import backlog, inlet
from ordstream.connectors.options import ConnectorOptions
from ordstream.connectors.payloads import Block, Layout, Rows
from ordstream.connectors.registry import open_row_sink, open_sample_sink
from tests.connectors.lsl.lsl_confinement import confine
from tests.connectors.recordings.writers import gaps, joined, noise, opened
from tests.support import COMMAND, csv_rows, ordstream, unavailable, wait_for
from tests.test_manual import steps

SAMPLES = noise(300, 3).astype(np.float32)


@pytest.fixture(autouse=True)
def pylsl(tmp_path, monkeypatch):
    confine(tmp_path)
    monkeypatch.chdir(tmp_path)
    import pylsl

    return pylsl


def device(pylsl, name="Anna's cap", kind="EEG", form="float32", identity="serial"):
    info = pylsl.StreamInfo(name, kind, 3, 100, form, identity)
    info.set_channel_labels(["C3", "C4", "Trigger"])
    return pylsl.StreamOutlet(info)


def push(outlet, start, stop, missed=0):
    assert outlet.wait_for_consumers(60)
    outlet.push_chunk(SAMPLES[start:stop], list(1000 + (np.arange(start, stop) + missed) / 100))


class Listener:
    def __init__(self, address, **options):
        self.source = opened(address, **options)
        self.blocks, self._batches = [], self.source.read()
        self.until(lambda: True)

    def until(self, condition):
        wait_for(lambda: self.blocks.extend(next(self._batches)) or condition())

    def until_samples(self, count):
        self.until(lambda: sum(len(block.samples) for block in self.blocks) >= count)

    def close(self):
        self.source.close()


@contextmanager
def running(*arguments):
    """The command in the background. It must end cleanly when interrupted."""
    process = subprocess.Popen([*COMMAND, *map(str, arguments)])
    try:
        yield process
        process.send_signal(signal.SIGINT)
        assert process.wait(30) in (0, 130)
    finally:
        process.kill()


def lines(path):
    return Path(path).read_text().count("\n") if Path(path).exists() else 0


def test_a_device_stalls_is_lost_and_returns(pylsl, caplog):
    outlet = device(pylsl)
    with closing(Listener("lsl://Anna's cap")) as listener:
        push(outlet, 0, 100)
        listener.until(lambda: "has stalled" in caplog.text)
        push(outlet, 100, 200)
        listener.until_samples(200)
        assert "is sending again" in caplog.text and "is lost" not in caplog.text
        del outlet
        listener.until(lambda: "is lost" in caplog.text)
        outlet = device(pylsl, identity="another after each start")
        push(outlet, 200, 300, missed=750)
        listener.until_samples(300)
    assert_array_equal(joined(listener.blocks), SAMPLES[:, :2])
    assert gaps(listener.blocks) == {200: 750}
    assert listener.blocks[0].layout == Layout(("C3", "C4"), ("C3", "C4"), 100, jitter=0.5)
    assert listener.blocks[0].times[0] == 1000
    assert (list(listener.source.skipped), listener.source.health()["reconnects"]) == (
        ["Trigger"],
        1,
    )


def test_a_device_freezes_without_closing_its_connection(caplog):
    np.savetxt("long.csv", noise(20_000, 2), delimiter=",")
    sending = ["send", "long.csv", "--to", "lsl://cap", "--rate", 100, "--speed", 1]
    with closing(Listener("lsl://cap")) as listener, running(*sending) as sender:
        listener.until_samples(10)
        sender.send_signal(signal.SIGSTOP)
        listener.until(lambda: "is lost" in caplog.text)
        sender.send_signal(signal.SIGCONT)
        listener.until(lambda: gaps(listener.blocks))
    assert listener.source.health()["reconnects"] == 1


def test_falling_behind_is_reported_and_becomes_a_gap(pylsl, caplog, monkeypatch):
    monkeypatch.setattr(inlet, "_BACKLOG_BYTES", 3000)
    monkeypatch.setattr(inlet, "_BEHIND_SECONDS", 0.01)
    monkeypatch.setattr(inlet, "_PULL_VALUES", 3)
    monkeypatch.setattr(backlog, "_BATCH_BYTES", 1)
    outlet = device(pylsl)
    with closing(Listener("lsl://Anna's cap", channels=("c4",))) as listener:
        push(outlet, 0, 300)
        wait_for(lambda: listener.source.health()["lost_messages"] == 296)
        listener.until(lambda: listener.blocks and listener.blocks[-1].times[-1] == 1002.99)
    dropped = listener.source.health()["lost_messages"]
    assert sum(gaps(listener.blocks).values()) == dropped == 300 - len(joined(listener.blocks))
    assert_array_equal(listener.blocks[-1].samples[-1], SAMPLES[-1, 1:2])
    assert "s behind" in caplog.text and "dropped to catch up" in caplog.text


def test_a_slow_reader_is_reported_though_it_takes_all_that_waits(pylsl, caplog, monkeypatch):
    monkeypatch.setattr(inlet, "_BEHIND_SECONDS", 2)
    outlet = device(pylsl)
    with closing(Listener("lsl://Anna's cap")) as listener:
        push(outlet, 0, 100)
        wait_for(lambda: listener.source.health()["lag_seconds"] > 2)
        listener.until_samples(100)
        assert "s behind" in caplog.text
        listener.until(lambda: listener.source.health()["lag_seconds"] == 0)
        time.sleep(1)
        push(outlet, 100, 101)  # held up on its way, by its stamp
        listener.until_samples(101)
        assert listener.source.health()["lag_seconds"] > 2


FAR_DEVICE = """
import pylsl, sys
outlet = pylsl.StreamOutlet(pylsl.StreamInfo("far", "EEG", 1, 100, "double64", "far"))
outlet.wait_for_consumers(60)
outlet.push_sample([pylsl.local_clock()])
sys.stdin.read()
"""


def test_another_machines_clock_is_corrected(pylsl):
    ahead = ["unshare", "--time", "--fork", "--monotonic", "5000"]
    if subprocess.run([*ahead, "true"], capture_output=True).returncode:
        unavailable("a clock that differs takes a time namespace, and unshare cannot make one")
    with (
        subprocess.Popen([*ahead, sys.executable, "-c", FAR_DEVICE], stdin=subprocess.PIPE),
        closing(Listener("lsl://far")) as listener,
    ):
        listener.until_samples(1)
    (block,) = listener.blocks
    assert block.samples[0, 0] - block.times[0] == pytest.approx(5000, abs=0.1)


def test_streams_that_cannot_be_read_get_a_message(pylsl, monkeypatch):
    outlets = [
        device(pylsl, "Muse"),
        device(pylsl, "Muse", "ACC"),
        device(pylsl, "Keys", "Markers", "string"),
    ]
    monkeypatch.setattr(inlet, "_FIRST_SEARCHES", 2)
    for address, channels, message in [
        ("lsl://Muse", (), r"could be 'Muse' \(type 'ACC'.*\?type="),
        ("lsl://Muse?type=ACC", ("Oz",), "no channel 'Oz'"),
        ("lsl://Keys", (), "carries text"),
        ("lsl://Mouse", (), "did not appear.*Visible streams: 'Keys'"),
    ]:
        with (
            pytest.raises(ConnectorError, match=message),
            closing(Listener(address, channels=channels)) as listener,
        ):
            listener.until(lambda: False)
    assert not any(outlet.have_consumers() for outlet in outlets)


def test_samples_gaps_and_dates_cross_an_outlet(caplog):
    layout, values = Layout(("a<b", "Δ"), rate=100), noise(100_000, 2)
    values[5, 0] = np.nan
    seconds = np.delete(np.arange(100_050), slice(20, 70)) / 100
    dates = np.datetime64("2024-01-01", "ns") + np.rint(seconds * 1000).astype("m8[ms]")

    def send():
        with closing(open_sample_sink("lsl://out", ConnectorOptions())) as sink:
            sink.write(Block("s", layout, values[:1], dates[:1]))
            sink.write(Block("s", layout, values[1:], dates[1:]))

    sender = threading.Thread(target=send, daemon=True)
    sender.start()
    wait_for(lambda: "waiting for a consumer" in caplog.text)
    with closing(Listener("lsl://out")) as listener:
        listener.until_samples(len(values))
    sender.join()
    assert listener.blocks[0].layout == Layout(layout.channels, layout.channels, 100)
    assert_array_equal(joined(listener.blocks), values)
    assert_array_equal(np.concatenate([block.times for block in listener.blocks]), seconds)


def test_results_reach_a_plain_inlet(pylsl):
    columns = {"n": np.array([[8, 9]]), "entropy": np.array([[0.5, np.nan]])}
    rows = Rows("s", (("a", "b"), ("a", "c")), np.array([10]), None, columns)
    with closing(open_row_sink("lsl://coupling", ConnectorOptions())) as sink:
        sink.write(rows)
        reader = pylsl.StreamInlet(pylsl.resolve_byprop("name", "coupling", timeout=30)[0])
        labels = reader.info(30).get_channel_labels()
        reader.open_stream(30)
        sink.write(rows)
        assert_array_equal(reader.pull_sample(30)[0], [10, 8, 0.5, 9, np.nan])
        reader.close_stream()
        with pytest.raises(ConnectorError, match="carries one stream"):
            sink.write(Rows("other", rows.pairs, rows.sample, None, columns))
    assert labels == ["sample", "a:b n", "a:b entropy", "a:c n", "a:c entropy"]


def test_a_replayed_recording_gives_the_rows_of_the_file(data):
    recording = data / "eeg/motor_64ch.edf"
    settings = ["--window", "4s", "--hop", "7648"]  # the last row is that of the last sample
    with running("run", "lsl://motor_64ch", "--to", "live.csv", *settings):
        ordstream("send", recording, "--to", "lsl://motor_64ch")
        expected = ordstream("run", recording, *settings).stdout
        wait_for(lambda: lines("live.csv") >= expected.count("\n"))
    assert Path("live.csv").read_text() == expected
    assert (expected.count("\n"), csv_rows(expected)[-1]["sample"]) == (1 + 3 * 2016, "15808")


def test_jitter_is_no_gap_but_a_pause_is(pylsl):
    outlet, random = device(pylsl, "cap"), np.random.default_rng(0)
    with running("run", "lsl://cap", "--to", "live.csv", "--window", 1000, "--hop", 1000):
        assert outlet.wait_for_consumers(60)
        for index, chunk in enumerate(noise(250, 12, 3)):
            # A wireless headset's chunks are stamped as they arrive, up to 80 ms late.
            arrival = 1000 + index * 0.12 + random.uniform(0, 0.08) + 3 * (index >= 200)
            outlet.push_chunk(chunk, arrival)
        wait_for(lambda: lines("live.csv") == 4)
    assert [row["n"] for row in csv_rows(Path("live.csv").read_text())] == ["998", "1000", "998"]


def test_waiting_for_a_consumer_can_be_interrupted(pylsl):
    with running("send", "henon:?rate=100", "--to", "lsl://nobody"):
        assert pylsl.resolve_byprop("name", "nobody", timeout=60)


def test_the_guide_to_live_eeg(pylsl):
    send, watch, feed_back, keep = (arguments for arguments, _ in steps("docs/guide-live-eeg.md"))
    hurried = [*send[:-1], 40]  # it waits for its first consumer, so each gets a sender of its own
    with running(*watch, "--to", "rows.csv", "--alerts", "alerts.jsonl"), running(*hurried):
        wait_for(lambda: lines("alerts.jsonl"), 150)
    assert "O1 and O2 began moving together" in Path("alerts.jsonl").read_text()
    with running(*feed_back), running(*send[:-1], 4):
        inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", "coupling", timeout=100)[0])
        assert inlet.pull_sample(100)[0]
    with running(*keep), running(*hurried):
        wait_for(lambda: lines("session.csv") > 1500)
    assert csv_rows(ordstream("run", "session.csv").stdout)
