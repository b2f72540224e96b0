import json
import time
from types import SimpleNamespace

import msgspec
import numpy as np
import pytest

from ordstream import Monitor
from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.kafka.messages import MOST_WRITTEN, Message
from ordstream.pipeline import state_format
from ordstream.runtime import resuming, silences
from ordstream.runtime.cluster import capacity
from tests.stream.runtime.cluster.offline import Offline
from tests.stream.runtime.cluster.rig import block_message
from tests.support import ROOT

SMALL = {"window": "60", "hop": "10"}
ALERTING = {**SMALL, "rule": ("entropy < 0.97",), "baseline": "360"}


def noise(length, channels=2, seed=0):
    return np.random.default_rng(seed).normal(size=(length, channels))


def blocks(samples, size, key=b"s", start=0):
    starts = range(start, len(samples), size)
    return [(key, block_message(samples[first : first + size], first)) for first in starts]


def entropies(rows):
    return [row["entropy"] for message in rows for row in message["rows"]]


def monitored(samples, **settings):
    channels = [f"c{n}" for n in range(samples.shape[1])]
    return Monitor(channels, **settings).update(samples)["entropy"].ravel().tolist()


def mixed_messages(random):
    """Three streams in three formats, with repeats, losses and rubbish, each in its own order."""
    samples = noise(700)
    numbered = [
        each for each in blocks(samples, 7) for _ in range(random.choice(3, p=[0.02, 0.9, 0.08]))
    ]
    plain = [{"time": n / 10, "a": a, "b": b} for n, (a, b) in enumerate(samples.tolist())]
    single = [
        {"time": row["time"], "sensor": name, "value": row[name]} for row in plain for name in "ab"
    ]
    streams = [
        numbered,
        [(b"plain", json.dumps(row).encode()) for row in plain],
        [(None, json.dumps(row).encode()) for row in single],
        [(b"s", b"rubbish"), (b"plain", None), (b"\xff", b"{}"), (b"only rubbish", b"[]")] * 3,
    ]
    turns = random.permutation([n for n, stream in enumerate(streams) for _ in stream])
    return [streams[n].pop(0) for n in turns]


@pytest.mark.parametrize("seed", range(2))
def test_outputs_do_not_depend_on_transactions_takeovers_or_evictions(seed):
    random = np.random.default_rng(seed)
    messages = mixed_messages(random)
    whole, cut = Offline(**ALERTING), Offline(**ALERTING, max_streams=seed + 1)
    whole.feed(messages)
    while messages:
        cut.feed(messages[: (size := random.integers(1, 40))])
        messages = messages[size:]
        if random.random() < 0.2:
            cut.take_over()
    for output in ("rows", "events", "rejected"):
        found, expected = (
            sorted(getattr(each, output), key=lambda value: value["stream"])
            for each in (cut, whole)
        )
        assert found == expected != []
    assert {row["stream"] for row in cut.rows} == {"s", "plain", "samples"}
    assert len(cut.partition) == 3


def test_a_small_message_costs_neither_a_load_nor_a_whole_save(monkeypatch):
    samples, worker = noise(10_200, 8), Offline(window="10000")
    worker.feed(blocks(samples[:10_000], 5000))
    snapshot, worker.store.written = worker.store.written, 0
    monkeypatch.setattr(resuming, "unpack_state", None)
    for message in blocks(samples, 1, start=10_000):
        worker.feed([message])
    assert worker.store.written < 200 * snapshot / 10


def test_a_large_state_is_cut_into_messages_that_a_broker_takes():
    samples, worker = noise(30_000, 64), Offline(window="20000", hop="10000", length=4)
    worker.feed(blocks(samples[:25_000], 500))
    assert b"snapshot/1/s" in worker.store
    assert max(map(len, worker.store.values())) <= MOST_WRITTEN
    worker.take_over()
    worker.feed(blocks(samples, 500, start=25_000))
    assert entropies(worker.rows) == monitored(samples, window=20_000, hop=10_000, length=4)


def test_a_stream_whose_state_cannot_fit_goes_to_the_dead_letters_alone(monkeypatch):
    worker, narrow = Offline(), noise(1200)
    monkeypatch.setattr(capacity, "MOST_STATE", 20_000)
    for wide, slim in zip(blocks(noise(1200, 64), 100, b"wide"), blocks(narrow, 100), strict=True):
        worker.feed([wide, slim])
        worker.take_over()
    assert entropies(worker.rows) == monitored(narrow)
    assert [letter["offset"] for letter in worker.rejected] == list(range(4, 24, 2))
    assert all("a worker stores at most" in letter["reason"] for letter in worker.rejected)
    assert [key for key in worker.store if key.endswith(b"wide")] == [b"stream/wide"]


def test_a_stream_that_does_not_suit_the_settings_gets_a_fresh_start():
    samples, worker = noise(100), Offline(**SMALL, channels=("c0,c1",))
    worker.feed([(b"s", block_message(noise(10, 1), 0))])
    worker.take_over()
    worker.feed(blocks(samples, 50))
    assert len(worker.rejected) == 1
    assert entropies(worker.rows) == monitored(samples, window=60, hop=10)


def test_other_settings_are_refused_and_the_state_stays():
    first = Offline(**SMALL)
    first.feed(blocks(noise(100), 50))
    with pytest.raises(ConnectorError, match=r"--window was 60 and is 70.*--consumer-group"):
        Offline(first.store, window="70", hop="10")
    assert len(Offline(first.store, **SMALL, idle="1h", failover="20s").partition) == 1


def test_a_group_table_is_known_by_its_content(tmp_path):
    (table := tmp_path / "group.csv").write_text(",e,a\ne,e,a\na,a,e\n")
    first = Offline(group=str(table))
    first.feed([(b"s", b"rubbish")])
    Offline(first.store, group=str(table := table.rename(tmp_path / "moved.csv")))
    table.write_text(",a,e\na,e,a\ne,a,e\n")
    with pytest.raises(ConnectorError, match="--group was a group of"):
        Offline(first.store, group=str(table))


def test_messages_that_the_state_already_includes_are_refused():
    worker = Offline()
    worker.feed(blocks(noise(100), 50))
    with pytest.raises(ConnectorError, match="were reset or have expired"):
        worker.partition.feed([Message(b"s", b"{}", "samples", 0, 1)])


@pytest.mark.parametrize("key", [b"partition", b"stream/s", b"snapshot/0/s", b"journal/0/s"])
def test_damaged_state_is_refused(key):
    worker, messages = Offline(), blocks(noise(3), 1)
    worker.feed(messages[:1])
    worker.feed(messages[1:2])
    worker.store[key] = worker.store[key][:-1]
    with pytest.raises(ConnectorError, match="partition 0 cannot be read: it is damaged"):
        Offline(worker.store).feed(messages[2:])


def test_state_of_a_later_release_is_refused(monkeypatch):
    worker = Offline()
    with monkeypatch.context() as later:
        later.setattr(state_format, "VERSION", state_format.VERSION + 1)
        worker.feed(blocks(noise(1), 1))
    with pytest.raises(ConnectorError, match="needs a later ordstream"):
        worker.take_over()


def test_the_state_of_version_1_still_resumes():
    """It holds 450 samples of the stream: a snapshot, then a journal. They are in it too."""
    stored = msgspec.msgpack.decode((ROOT / "tests/fixtures/worker_v1.msgpack").read_bytes())
    assert any(key.startswith(b"journal/") for key in stored["store"])
    samples = np.array(stored["samples"], float)
    resumed, whole = Offline(stored["store"], **ALERTING), Offline(**ALERTING)
    resumed.feed(blocks(samples, 50, start=450))
    whole.feed(blocks(samples, 50))
    assert resumed.rows == [each for each in whole.rows if each["sample"] > 450] != []
    changes = [each for each in resumed.events if each["kind"] == "change"]
    assert [each["sample"] for each in changes] == [648]  # as version 1's detector finds it
    later = [each for each in whole.events if each["sample"] > 450 and each["kind"] != "change"]
    assert [each for each in resumed.events if each not in changes] == later


def test_the_state_of_version_2_still_resumes():
    stored = msgspec.msgpack.decode((ROOT / "tests/fixtures/worker_v2.msgpack").read_bytes())
    samples = np.array(stored["samples"], float)
    resumed, whole = Offline(stored["store"], **ALERTING), Offline(**ALERTING)
    resumed.feed(blocks(samples, 50, start=450))
    whole.feed(blocks(samples, 50))
    assert resumed.rows == [each for each in whole.rows if each["sample"] > 450] != []
    found, expected = ([(e["kind"], e["sample"]) for e in w.events] for w in (resumed, whole))
    assert found == [each for each in expected if each[1] > 450] != []


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=time.monotonic())
    monkeypatch.setattr(silences, "time", SimpleNamespace(monotonic=lambda: clock.now))
    return clock


def pass_time(worker, clock, seconds):
    clock.now += seconds
    while worker.partition.host.has_silences():
        worker.partition.host.serve_silences()


def test_each_silence_is_reported_once_whoever_holds_the_stream(clock):
    worker, messages = Offline(**SMALL, rule=("entropy > 2",)), blocks(noise(200), 100)
    for count, message in enumerate(messages):
        worker.feed([message])
        pass_time(worker, clock, 29)
        assert len(worker.events) == count
        for _ in range(2):
            pass_time(worker, clock, 31)
            worker.take_over()
    assert [(e["kind"], e["sample"]) for e in worker.events] == [("stall", 100), ("stall", 200)]


def test_an_idle_stream_is_finished_and_leaves_nothing(clock):
    worker, samples = Offline(window="all", hop="1000", idle="1h"), noise(30)
    for message in blocks(samples, 10):
        worker.feed([(b"%d" % stream, message[1]) for stream in range(50)])
    pass_time(worker, clock, 3000)
    worker.feed([(b"7", block_message(samples, 30))])
    pass_time(worker, clock, 1000)
    assert [row["sample"] for row in worker.rows] == [30] * 49
    pass_time(worker, clock, 3000)
    assert (worker.rows[-1]["stream"], worker.rows[-1]["sample"]) == ("7", 60)
    assert list(worker.store) == [b"partition"]
