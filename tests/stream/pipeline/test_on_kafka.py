"""A user's stateful operator from Kafka to Kafka, with kills, under `run` and under workers."""

import os

import numpy as np
import pytest

from tests.broker_fixture import broker  # noqa: F401
from tests.connectors.kafka.test_crashes import HASTY, changed
from tests.stream.runtime.cluster.conftest import rig  # noqa: F401
from tests.stream.runtime.cluster.rig import block_message
from tests.support import ROOT

pytestmark = pytest.mark.broker
STREAMS, BLOCK = 12, 75
SETTINGS = {"pipeline": "tests.stream.pipeline.guests:integrating", "failover": "6s"}


@pytest.fixture
def topics(rig, monkeypatch):  # noqa: F811
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join([str(ROOT), os.getenv("PYTHONPATH", "")]))
    return rig(4, outputs=("to",), **SETTINGS)


def send_round(topics, number):
    """Unnumbered, so that a message analysed twice would count twice. Returns the rows due."""
    random = np.random.default_rng(number)
    topics.send(
        (f"s{n}", block_message(random.normal(size=(BLOCK, 2)), None)) for n in range(STREAMS)
    )
    return STREAMS * ((number + 1) * BLOCK - 75) // 25


def test_under_run(topics):
    def start():
        return topics.start("--checkpoint", "state", command=(*HASTY, "run"))

    def distinct():
        topics.out["to"].poll()
        return {key: list(dict.fromkeys(v)) for key, v in topics.out["to"].values.items()}

    for number in range(0, 6, 2):
        run, due = start(), send_round(topics, number)
        topics.until(lambda due=due: sum(map(len, distinct().values())) >= due)
        topics.until(changed(topics.folder / "state/checkpoint"))
        due = send_round(topics, number + 1)
        run.kill()
        run.wait()
    start()
    topics.until(lambda: sum(map(len, distinct().values())) >= due)
    assert distinct() == topics.single_run()["to"]  # a run's Kafka output is at least once


def test_under_two_workers(topics):
    workers = [topics.start("--state-dir", disk) for disk in "ab"]
    topics.until(lambda: all("working on partitions" in each.log for each in workers))
    for number, disk in enumerate("ab"):
        send_round(topics, 3 * number)
        topics.await_count(send_round(topics, 3 * number + 1))
        due = send_round(topics, 3 * number + 2)
        workers[number].kill()
        workers[number].wait()
        topics.start("--state-dir", disk)
    topics.await_count(due)
    rows = topics.out["to"].all()
    assert rows == topics.single_run()["to"] and sum(map(len, rows.values())) == due
