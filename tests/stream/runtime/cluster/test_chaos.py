"""Whatever happens to workers and broker, the outputs are those of a single `run`."""

import json
import os
import random
import shutil
import signal
import threading
import time
from contextlib import contextmanager

import numpy as np
import pytest

from tests.stream.runtime.cluster.rig import block_message

pytestmark = pytest.mark.broker

STREAMS, PARTITIONS = 200, 8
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
                self._ending.wait(0.005)
            self._rig.producer.poll(0)  # its queue holds delivery reports until they are collected
            self.rounds += 1

    def _send(self, stream):
        samples = self._random.normal(size=(BLOCK, 2))
        if (self.rounds + stream % 3) // 14 % 2:
            samples[:, 1] = samples[:, 0] + 0.2 * samples[:, 1]
        # No numbering on odd streams, where a message that was analysed twice would count twice.
        values = [block_message(samples, None if stream % 2 else self.rounds * BLOCK)]
        for value in values + [b"not a block"] * (self._random.random() < 0.01):
            self._rig.producer.produce(self._rig.topics["source"], value, f"stream {stream}")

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
        live = 90 if disk == "a" else STREAMS
        worker = self.running[disk] = self.rig.start("--state-dir", disk, "--max-streams", live)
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
            return sum(len(v) > before.get(s, 0) for s, v in rows.values.items()) == STREAMS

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
    assert [len(values) for values in expected["to"].values()] == [rows] * STREAMS
    kinds = {json.loads(v)["kind"] for values in expected["alerts"].values() for v in values}
    assert kinds >= {"change", "threshold"}
    assert expected["dead_letters"]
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
def test_faults_in_any_order_for_a_long_time(rig):
    """ORDSTREAM_SOAK_SECONDS sets how long the faults go on."""
    deadline = time.monotonic() + float(os.environ.get("ORDSTREAM_SOAK_SECONDS", 480))
    choices, done = random.Random(0), []
    with checked_chaos(rig(PARTITIONS, **SETTINGS)) as chaos:
        broker = chaos.rig.broker

        def any_worker():
            return choices.choice(sorted(chaos.running))

        def leave_and_return():
            chaos.leave(disk := any_worker())
            chaos.progress()
            chaos.join(disk)

        def outage():
            broker.kill()
            time.sleep(choices.uniform(6, 15))
            broker.start()

        faults = {
            "leave and return": leave_and_return,
            "kill": lambda: chaos.kill(any_worker()),
            "freeze": lambda: chaos.freeze(any_worker()),
            "restart the broker": broker.restart,
            "kill the broker for a while": outage,
        }
        for disk in "abc":
            chaos.join(disk)
        while time.monotonic() < deadline:
            for name in choices.sample(sorted(faults), len(faults)):
                chaos.progress()
                faults[name]()
                done.append(name)
        chaos.progress()
    print({name: done.count(name) for name in faults})
