"""A worker passes nothing over in silence, and one stream can be reset. On the real broker."""

import json
import signal
import time

import numpy as np
import pytest
from kafka import TopicPartition

from tests.stream.runtime.cluster.rig import block_message
from tests.stream.runtime.cluster.test_deploy import metrics
from tests.support import invoke

pytestmark = pytest.mark.broker
BLOCK = block_message(np.random.default_rng(0).normal(size=(100, 2)), None)


def samples(rig, stream):
    return [json.loads(value)["sample"] for value in rig.out["to"].all().get(stream, ())]


def test_latest_applies_once_and_every_loss_is_told(rig, broker):
    rig = rig(1, window=100, hop=100, failover="30s")
    topic = rig.topics["source"]
    command = (f"{broker.url(topic)}?from=latest", "--metrics", "--port", 0)
    rig.send([("earlier", BLOCK)])
    first = rig.start(*command)
    rig.until(lambda: "working on" in first.log)
    first.leave()

    rig.producer = rig.new_producer(**{"transactional.id": f"sender-{rig.group}"})
    rig.producer.init_transactions()
    rig.producer.begin_transaction()
    rig.send([("meanwhile", BLOCK), ("meanwhile", b"junk")])
    rig.producer.commit_transaction()
    worker = rig.start(*command)
    rig.await_count(1)
    # The transaction's marker ends the topic, and is no message that waits.
    well = {"ready": 1, "connected": 1, "lag_messages": 0, "lag_seconds": 0, "rejected_share": 0.5}
    rig.until(lambda: well.items() <= {k[10:]: v for k, v in metrics(worker).items()}.items())

    worker.send_signal(signal.SIGSTOP)
    rig.producer = rig.new_producer()
    time.sleep(0.5)  # its last fetch returns empty
    rig.send([("lost", BLOCK)] * 4 + [("kept", BLOCK)])
    with broker.admin() as admin:
        admin.delete_records({TopicPartition(topic, 0): 8})
    worker.send_signal(signal.SIGCONT)
    rig.await_count(2)
    assert set(rig.out["to"].values) == {"meanwhile", "kept"}
    rig.until(lambda: metrics(worker)["ordstream_messages_total"] >= 3)
    assert metrics(worker)["ordstream_lost_messages_total"] == 5  # offsets, with the marker's
    assert "(retention) before they were read. Going on from 8" in worker.log

    worker.send_signal(signal.SIGSTOP)
    with broker.admin() as admin:
        admin.delete_topics([topic])
    rig.until(lambda: topic not in rig.producer.list_topics(timeout=30).topics)
    broker.create_topic(topic)
    rig.producer = rig.new_producer()
    rig.send([("anew", BLOCK)] * 20)
    worker.send_signal(signal.SIGCONT)
    for each in (lambda: worker, lambda: rig.start(*command, "--state-dir", "empty")):
        assert (ended := each()).wait(150) == 2
        assert "deleted and created again" in ended.log.splitlines()[-1]


@pytest.mark.parametrize("flags", [(), ("--stream-column", "device")], ids=["keys", "regrouped"])
def test_one_stream_of_a_group_is_reset(rig, flags):
    rig, random = rig(2, window=20, hop=20), np.random.default_rng(0)

    def send(start):
        rig.send(
            (name, json.dumps({"device": name, "time": 1.7e9 + n, "a": a, "b": b}))
            for n, (a, b) in enumerate(random.random((20, 2)).tolist(), start)
            for name in ("pump", "pump/2")
        )

    def reset(stream, expect):
        return invoke("reset", stream, "--config", rig.config, expect=expect).stderr

    assert "no state of a group" in reset("pump", 2)
    send(0)
    worker = rig.start(*flags)
    rig.await_count(2)
    assert "are running" in reset("pump", 2)
    worker.leave()
    assert "no stream 'pum'" in reset("pum", 2)
    reset("pump", 0)
    send(20)
    rig.start(*flags)
    rig.await_count(4)
    assert (samples(rig, "pump"), samples(rig, "pump/2")) == ([20, 20], [20, 40])
