"""Streams that lie in several partitions: workers give the rows of the same signals in a file."""

import json
from datetime import datetime
from types import SimpleNamespace

import numpy as np
import pytest

from ordstream import Monitor
from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.kafka.messages import Message
from ordstream.runtime.cluster import forwarding, merging
from ordstream.runtime.host import InMemory
from tests.connectors.kafka.formats import as_json, binary, noise
from tests.stream.runtime.cluster.offline import DictStore, Offline

SETTINGS = {"window": 100, "hop": 50, "measures": "entropy"}
SOURCES, TARGET = [("samples", number) for number in range(3)], ("between", 0)


def expected(samples, names):
    return Monitor(names, **SETTINGS).update(samples)["entropy"].ravel().tolist()


def entropies(messages, stream):
    own = (message for message in messages if message["stream"] == stream)
    return [row["entropy"] for message in own for row in message["rows"]]


class Group(Offline):
    """Three source partitions and one to which they forward, each with a store of its own."""

    def __init__(self, logs, **settings):
        self.logs = dict(zip(SOURCES, logs, strict=True)) | {TARGET: []}
        self.stores, self.partitions, self.ends = {p: DictStore() for p in self.logs}, {}, {}
        super().__init__(**SETTINGS, **settings)

    def take_over(self, places=(*SOURCES, TARGET)):
        for place in places:
            common = place, self.stores[place], self.pipeline, InMemory(), self._outputs
            if place == TARGET:
                self.partitions[place] = merging.MergingPartition(*common, sources=SOURCES)
                continue
            self.partitions[place] = forwarding.SourcePartition(
                *common,
                rounds=SimpleNamespace(targets=[TARGET], latest=lambda: self.ends),
                position=lambda place=place: self.partitions[place].offset + 1,
                produce=lambda target, value: self.logs[target].append((None, value)),
            )

    def step(self, place, count):
        partition = self.partitions[place]
        some = list(enumerate(self.logs[place]))[partition.offset + 1 :][:count]
        if some:
            partition.feed([Message(key, value, *place, offset) for offset, (key, value) in some])
        if partition.has_chores():
            partition.do_chores()

    def run(self, seed):
        """In turns of random length, with takeovers, and with one partition far behind."""
        random, places = np.random.default_rng(seed), list(self.logs)
        for turn in range(400):
            place = places[random.integers(4)]
            if turn % 10 == 0:
                self.ends = {each: len(log) for each, log in self.logs.items()}
            if random.random() < 0.1:
                self.take_over([place])
            if turn > 100 or place != SOURCES[seed % 3]:
                self.step(place, random.integers(1, 80))


@pytest.fixture(autouse=True)
def small_steps(monkeypatch):
    monkeypatch.setattr(merging, "MOST_PARTS", 90)
    monkeypatch.setattr(merging, "_RENUMBERED_FROM", 2)
    monkeypatch.setattr(forwarding, "_MOST_BYTES", 1500)


@pytest.mark.parametrize("seed", range(3))
def test_a_sensor_for_each_key_however_the_partitions_take_turns(seed):
    samples, times = noise(420, seed), np.arange(420.0).tolist()
    lines = [b"time,value", *(b"%d,%r" % each for each in enumerate(samples[:, 0].tolist()))]
    block = binary(["x"], samples[:, 1:].tolist(), times=times)
    group = Group([[(b"a", line) for line in lines], [], [(b"b", block)]], pair_across="keys")
    group.run(seed)
    assert entropies(group.rows, "samples") == expected(samples, ["a", "b.x"])
    assert not group.rejected
    assert not any(key.startswith(b"waiting/") for key in group.stores[TARGET])


@pytest.mark.parametrize("seed", range(3))
def test_devices_without_a_key_spread_over_the_partitions(seed):
    samples, logs, random = noise(300, seed, 4), [[], [], []], np.random.default_rng(seed)
    for time, (a, b, c, d) in enumerate(samples.tolist()):
        for value in (as_json(t=time, device="p", a=a, b=b), as_json(t=time, device="q", a=c, b=d)):
            logs[random.integers(3)].append((None, value))
    group = Group(logs, stream_column="device")
    group.run(seed)
    assert entropies(group.rows, "p") == expected(samples[:, :2], ["a", "b"])
    assert entropies(group.rows, "q") == expected(samples[:, 2:], ["a", "b"])


def test_a_group_cannot_change_what_its_streams_are():
    plain = Offline(**SETTINGS)
    plain.feed([(b"s", as_json(a=1, b=2))])
    group = Group([[], [], []], pair_across="keys")
    group.stores[SOURCES[0]] = plain.store
    with pytest.raises(ConnectorError, match="--pair-across was not set and is keys"):
        group.take_over()


def test_a_header_and_the_timestamps_outlive_a_takeover():
    worker, samples = Offline(**SETTINGS), noise(150)
    for offset, line in enumerate([b"a,b", *(b"%r,%r" % (a, b) for a, b in samples.tolist())]):
        worker.partition.feed([Message(b"s", line, "samples", 0, offset, offset * 1000)])
        if offset % 35 == 0:
            worker.take_over()
    assert entropies(worker.rows, "s") == expected(samples, ["a", "b"])
    assert [each["time"] for each in worker.rows] == [
        "1970-01-01T00:01:40.000Z",
        "1970-01-01T00:02:30.000Z",
    ]


@pytest.mark.broker
def test_two_workers_pair_two_topics_through_a_kill(rig, broker):
    rig, samples = rig(2, outputs=("to",), failover="6s", **SETTINGS), noise(620)
    one, two = rig.topics["source"], broker.create_topic(partitions=3)
    rig.config.write_text(rig.config.read_text().replace(f'/{one}"', f'/{one},{two}"', 1))
    producer = rig.new_producer(**{"transactional.id": one})
    producer.init_transactions(30)
    began = int(datetime.now().timestamp()) - 620  # retention would delete much older ones

    def send(start, stop):
        producer.begin_transaction()
        for time in range(start, stop):
            for topic, value in zip((one, two), samples[time].tolist(), strict=True):
                producer.produce(topic, json.dumps(value), timestamp=(began + time) * 1000)
        producer.commit_transaction(30)

    flags = "--pair", f"{one}:{two}", "--consumer-group", one
    first, second = rig.start(*flags), rig.start(*flags)
    rig.until(lambda: "working on" in first.log + second.log)
    # Partitions that have never had a message must say so, or they would hold up all others.
    between = rig.reader(f"repartition__{one}--streams")
    rig.until(lambda: between._consumer.poll(0.1))
    send(0, 220)
    rig.await_count(3)
    send(220, 420)
    first.kill()
    rig.await_count(7)
    send(420, 620)
    rig.await_count(11)
    second.leave()
    assert entropies(rig.out["to"].objects(), f"{one},{two}") == expected(samples, [one, two])
