"""Workers as processes, on the real broker."""

import json
import os
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from kafka import TopicPartition

from ordstream import Monitor
from tests.stream.runtime.cluster.rig import block_message
from tests.support import invoke

pytestmark = pytest.mark.broker


def blocks(samples, start, stop, size=500):
    return [("s", block_message(samples[n : n + size], None)) for n in range(start, stop, size)]


def entropies(rig):
    return [row["entropy"] for message in rig.out["to"].objects() for row in message["rows"]]


def test_64_channels_over_tls_survive_a_lost_disk_and_a_wrong_setting(rig, broker):
    settings = {"window": 20_000, "hop": 10_000, "length": 4, "measures": "entropy"}
    rig, samples = rig(1, **settings), np.random.default_rng(0).normal(size=(30_000, 64))
    rig.config.write_text(
        rig.config.read_text().replace(broker.address(), broker.address("SASL_SSL"))
    )
    login = ("--kafka-username", broker.username, "--kafka-ca-file", broker.certificate)
    environment = os.environ | {"ORDSTREAM_KAFKA_PASSWORD": broker.password}
    rig.send(blocks(samples, 0, 25_000))
    first = rig.start(*login, env=environment)
    rig.await_count(1)
    first.leave()
    assert "snapshot/1/s" in rig.reader(rig.changelog).all()

    rig.send(blocks(samples, 25_000, 30_000))
    wrong = rig.start(*login, "--delay", 2, env=environment)
    assert wrong.wait(150) == 2
    assert "--delay was 1 and is 2" in wrong.log

    last = rig.start(*login, "--state-dir", "empty", env=environment)
    rig.await_count(2)
    last.leave()
    expected = Monitor([f"c{n}" for n in range(64)], **settings).update(samples)["entropy"]
    assert entropies(rig) == expected.ravel().tolist()
    assert not any(broker.password in worker.log for worker in rig.workers)
    assert not any("warning" in worker.log.lower() for worker in (first, last))


def test_recovery_reaches_commits_behind_a_transaction_that_is_still_open(rig):
    """A killed worker leaves such a transaction, and its successor commits behind it."""
    rig = rig(1, window=500, hop=500, failover="30s", rule=["entropy > 2"], stall="1s")
    samples = np.random.default_rng(0).normal(size=(1500, 2))
    rig.send(blocks(samples, 0, 500))
    first = rig.start()
    rig.await_count(1, "alerts")
    killed = rig.new_producer(**{"transactional.id": f"killed-{rig.group}"})
    killed.init_transactions()
    killed.begin_transaction()
    killed.produce(rig.changelog, b"half a state", b"stream/s")
    killed.flush()
    rig.send(blocks(samples, 500, 1000))
    rig.await_count(2, "alerts")
    first.leave()

    rig.send(blocks(samples, 1000, 1500))
    second = rig.start("--state-dir", "empty")
    rig.until(lambda: "joining" in second.log)
    time.sleep(5)  # enough for a worker that does not wait to get it wrong
    killed.abort_transaction()
    rig.await_count(3, "alerts")
    assert [message["sample"] for message in rig.out["to"].objects()] == [500, 1000, 1500]
    stalls = [(event["kind"], event["sample"]) for event in rig.out["alerts"].objects()]
    assert stalls == [("stall", 500), ("stall", 1000), ("stall", 1500)]


def test_a_commit_that_never_returns_is_given_up_and_its_work_done_again(rig):
    settings = {"window": 500, "hop": 500, "measures": "entropy"}
    rig, samples = (
        rig(1, failover="6s", **settings),
        np.random.default_rng(0).normal(size=(1500, 2)),
    )
    script = Path(__file__).with_name("hanging_worker.py")
    worker = rig.start(command=(sys.executable, script, "worker"))
    for rows, message in enumerate(blocks(samples, 0, 1500), 1):
        rig.send([message])
        rig.await_count(rows)
    worker.leave()
    assert worker.log.count("will be done again: the offsets were not taken within 6 s") == 1
    assert (
        entropies(rig)
        == Monitor(["c0", "c1"], **settings).update(samples)["entropy"].ravel().tolist()
    )


def test_messages_lost_to_retention_are_a_gap_and_the_state_stays(rig, broker):
    rig, samples = (
        rig(1, window=100, hop=100, rule=["entropy > 2"]),
        np.random.default_rng(0).normal(size=(100, 2)),
    )
    rig.send([("s", block_message(samples, 0))])
    first = rig.start()
    rig.await_count(1)
    first.leave()
    rig.send([("s", block_message(samples, first)) for first in (100, 200)])
    with broker.admin() as admin:
        admin.delete_records({TopicPartition(rig.topics["source"], 0): 2})
    second = rig.start()
    rig.await_count(2)
    assert "offsets from 1 were deleted (retention)" in second.log
    assert [json.loads(value)["sample"] for value in rig.out["to"].values["s"]] == [100, 200]
    assert [(e["kind"], e["value"]) for e in rig.out["alerts"].objects()] == [("gap", 100)]


def test_a_wrong_password_and_a_narrow_topic_are_refused(broker, tmp_path, monkeypatch):
    source, narrow = (
        broker.create_topic(),
        broker.create_topic(config={"max.message.bytes": "9999"}),
    )
    arguments = ["worker", broker.url(source), "--to", broker.url(narrow), "--state-dir", tmp_path]
    assert "takes only small messages" in invoke(*arguments, expect=2).stderr
    monkeypatch.setenv("ORDSTREAM_KAFKA_PASSWORD", "hunter2")
    secure = [
        str(each).replace(broker.address(), broker.address("SASL_PLAINTEXT")) for each in arguments
    ]
    stderr = invoke(*secure, "--kafka-username", broker.username, expect=2).stderr
    assert "user or password" in stderr
    assert "hunter2" not in stderr
