"""Whatever happens to workers and broker, the outputs are those of a single `run`."""

import json
import os
import random
import shutil
import signal
import threading
import time
from collections import Counter
from contextlib import closing, contextmanager, suppress

import numpy as np
import pytest
from confluent_kafka import KafkaException

from deploy.broker import Broker
from deploy.cluster import Cluster
from tests.stream.runtime.cluster.poison import POISON, odd_streams
from tests.stream.runtime.cluster.rig import Rig, block_message
from tests.stream.runtime.cluster.test_deploy import metrics

pytestmark = pytest.mark.broker

STREAMS, PARTITIONS = int(os.environ.get("ORDSTREAM_SOAK_STREAMS", 200)), 8
NAMES = [f"stream {number}" for number in range(STREAMS)]
WINDOW, HOP, BLOCK = 120, 40, 70
SETTINGS = {
    "window": WINDOW,
    "hop": HOP,
    "baseline": 720,
    "rule": ["similarity_distance < 0.3"],
    "stall": "1d",
    "failover": "6s",
}


class Feed(threading.Thread):
    """Sends to every stream in turn, without pause, until it is told to end."""

    def __init__(self, rig):
        super().__init__()
        self._rig, self._ending = rig, threading.Event()
        self._random = np.random.default_rng(0)
        self.rounds = 0

    def run(self):
        while not self._ending.is_set() or self.rounds < 24:
            for stream in range(STREAMS):
                self._send(stream)
                self._ending.wait(1 / STREAMS)
            for key, value in odd_streams(self.rounds, self._random):
                self._rig.producer.produce(self._rig.topics["source"], value, key)
            self._rig.producer.poll(0)  # its queue holds delivery reports until they are collected
            self.rounds += 1

    def _send(self, stream):
        samples = self._random.normal(size=(BLOCK, 2))
        if (self.rounds + stream % 3) // 14 % 2:
            samples[:, 1] = samples[:, 0] + 0.2 * samples[:, 1]
        # No numbering on odd streams, where a message that was analysed twice would count twice.
        values = [block_message(samples, None if stream % 2 else self.rounds * BLOCK)]
        if self._random.random() < 4 / STREAMS:
            values.append(POISON[self._random.integers(len(POISON))])
        for value in values:
            self._rig.producer.produce(self._rig.topics["source"], value, NAMES[stream])

    def end(self):
        self._ending.set()
        self.join()
        self._rig.send([])


class Chaos:
    def __init__(self, rig):
        self.rig, self.running = rig, {}
        self._dirty = rig.reader(rig.topics["to"], isolation="read_uncommitted")

    def join(self, disk):
        # The first keeps few streams in memory, so they also come from the store between faults.
        live = STREAMS // 2 if disk == "a" else 2 * STREAMS
        flags = ("--state-dir", disk, "--max-streams", live, "--metrics", "--port", 0)
        worker = self.running[disk] = self.rig.start(*flags)
        self.rig.until(lambda: "working on partitions" in worker.log or worker.poll())

    def leave(self, disk):
        self.running.pop(disk).leave()

    def kill(self, disk):
        worker = self.running.pop(disk)
        self._freeze_in_transaction(worker)
        worker.kill()
        worker.wait()
        shutil.rmtree(self.rig.folder / disk)
        self.join(disk)

    def freeze(self, disk):
        """It is replaced, and then wakes up believing that it still has its partitions."""
        self.running[disk].send_signal(signal.SIGSTOP)
        self.progress()
        self.progress()
        self.running[disk].send_signal(signal.SIGCONT)

    def _freeze_in_transaction(self, worker):
        """Rows that stay uncommitted while it is frozen can only be its own."""
        committed = self.rig.out["to"]
        aborted = self._dirty.poll() - committed.poll()
        for _ in range(200):
            time.sleep(random.uniform(0.01, 0.1))
            worker.send_signal(signal.SIGSTOP)
            written = self._dirty.poll()
            deadline = time.monotonic() + 1
            while committed.poll() + aborted < written and time.monotonic() < deadline:
                pass
            if committed.count + aborted < written:
                return
            worker.send_signal(signal.SIGCONT)

    def progress(self):
        """Each fault is followed by new rows of every stream, so the next one is mid-stream."""
        rows = self.rig.out["to"]
        rows.poll()
        before = {stream: len(values) for stream, values in rows.values.items()}

        def moved():
            assert all(each.poll() is None for each in self.running.values()), "a worker has ended"
            rows.poll()
            return all(len(rows.values.get(name, ())) > before.get(name, 0) for name in NAMES)

        self.rig.until(moved)

    def aborted_rows(self):
        self._dirty.all()
        return self._dirty.count - self.rig.out["to"].count


@contextmanager
def checked_chaos(rig):
    feed, chaos = Feed(rig), Chaos(rig)
    feed.start()
    try:
        yield chaos
    finally:
        feed.end()
    expected = rig.single_run()
    for output, values in expected.items():
        rig.await_count(sum(map(len, values.values())), output)
    for disk in list(chaos.running):
        chaos.leave(disk)
    for output, values in expected.items():
        found = rig.out[output].all()
        assert [s for s in {*values, *found} if found.get(s) != values.get(s)] == [], output
    rows = (feed.rounds * BLOCK - WINDOW) // HOP + 1
    assert [len(expected["to"][name]) for name in NAMES] == [rows] * STREAMS
    assert len(expected["to"]["odd clock"]) == rows
    assert len(expected["dead_letters"]["unequal rates"]) == 2 * feed.rounds
    kinds = {json.loads(v)["kind"] for values in expected["alerts"].values() for v in values}
    assert kinds >= {"change", "threshold"}
    assert expected["dead_letters"].keys() & NAMES
    assert chaos.aborted_rows() > 0, "no fault hit an open transaction"
    counts = {output: reader.count for output, reader in rig.out.items()}
    print(f"{counts}; {chaos.aborted_rows()} rows were written and then aborted")


def test_workers_join_leave_and_die_and_the_broker_restarts(rig):
    with checked_chaos(rig(PARTITIONS, **SETTINGS)) as chaos:
        for fault in (
            lambda: chaos.join("a"),
            lambda: chaos.join("b"),
            lambda: chaos.leave("a"),
            lambda: chaos.kill("b"),
            chaos.rig.broker.restart,
        ):
            fault()
            chaos.progress()


@pytest.mark.soak
@pytest.mark.timeout(0)
def test_faults_in_any_order_on_three_brokers(tmp_path):
    choices, done = random.Random(0), Counter()
    with (
        Cluster() as cluster,
        closing(Rig(cluster, tmp_path / "rig", PARTITIONS, **SETTINGS)) as rig,
        checked_chaos(rig) as chaos,
    ):

        def any_worker():
            return choices.choice(sorted(chaos.running))

        def leave_and_return():
            chaos.leave(disk := any_worker())
            chaos.progress()
            chaos.join(disk)

        def without_one_broker(end, begin):
            """The other two must carry on meanwhile."""
            end(broker := choices.choice(cluster.brokers))
            chaos.progress()
            time.sleep(choices.uniform(0, 8))
            begin(broker)
            await_replicas(rig)

        faults = {
            "a worker leaves and returns": leave_and_return,
            "a worker is killed": lambda: chaos.kill(any_worker()),
            "a worker is frozen": lambda: chaos.freeze(any_worker()),
            "a broker restarts": lambda: without_one_broker(Broker.stop, Broker.start),
            "a broker is killed": lambda: without_one_broker(Broker.kill, Broker.start),
            "a broker is frozen": lambda: without_one_broker(Broker.freeze, Broker.thaw),
            "all brokers are killed": lambda: without_any_broker(chaos, choices.uniform(6, 15)),
        }
        for disk in "abc":
            chaos.join(disk)
        deadline = time.monotonic() + 60 * float(os.environ.get("ORDSTREAM_SOAK_MINUTES", 8))
        while time.monotonic() < deadline or not done:
            for name in choices.sample(sorted(faults), len(faults)):
                chaos.progress()
                print(time.strftime("%X"), name, flush=True)
                faults[name]()
                done[name] += 1
        chaos.progress()
    print(dict(done))


def without_any_broker(chaos, seconds):
    """Every worker must show it, and be well again afterwards."""
    rig = chaos.rig

    def all_show(name, value):
        figures = map(metrics, chaos.running.values())
        return all(each[f"ordstream_{name}"] == value for each in figures) or time.sleep(0.5)

    for broker in rig.broker.brokers:
        broker.kill()
    rig.until(lambda: all_show("connected", 0) and all_show("ready", 0))
    time.sleep(seconds)
    for step in (Broker.launch, Broker.await_service):
        for broker in rig.broker.brokers:
            step(broker)
    await_replicas(rig)
    rig.until(lambda: all_show("ready", 1))


def await_replicas(rig):
    """So that the next fault of a broker is one that the cluster is meant to bear."""

    def in_step():
        with suppress(KafkaException):
            topics = rig.producer.list_topics(timeout=10).topics.values()
            copies = {len(each.isrs) for topic in topics for each in topic.partitions.values()}
            return copies == {len(rig.broker.brokers)}

    rig.until(lambda: in_step() or time.sleep(0.5))
