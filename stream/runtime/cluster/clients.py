"""The settings of the librdkafka clients under Quix."""

import logging
from typing import Any

from kafka import KafkaConsumer
from quixstreams.kafka.configuration import ConnectionConfig

from ordstream.connectors.kafka.address import Address
from ordstream.connectors.kafka.connection import Connection
from ordstream.connectors.kafka.messages import MOST_WRITTEN
from ordstream.connectors.kafka.options import KafkaOptions
from ordstream.connectors.kafka.security import security_settings
from ordstream.runtime.cluster.folder import WorkerFolder
from ordstream.runtime.cluster.group import WorkerGroup

_COMMON = {
    "client.id": "ordstream",
    "enable.metrics.push": False,
    "reconnect.backoff.max.ms": 1000,
    "log.connection.close": False,
}
_LOOKING = {"allow_auto_create_topics": False, "enable_auto_commit": False}


def connection(group: WorkerGroup) -> ConnectionConfig:
    return ConnectionConfig.from_librdkafka_dict(access(group.source, group.settings.kafka))


def consumer(group: WorkerGroup) -> dict[str, Any]:
    return _COMMON | {
        "isolation.level": "read_committed",
        "session.timeout.ms": _failover_ms(group),
        "heartbeat.interval.ms": 500,
        "fetch.wait.max.ms": 100,
        "fetch.queue.backoff.ms": 10,
        "statistics.interval.ms": 1000,
    }


def uncommitted_consumer(access: dict[str, Any], group: str) -> dict[str, Any]:
    """For looking at partitions, open transactions included. It joins no group."""
    return (_COMMON | access) | {
        "group.id": group,
        "enable.auto.commit": False,
        "isolation.level": "read_uncommitted",
        "logger": logging.getLogger("quixstreams"),
    }


def producer(group: WorkerGroup, folder: WorkerFolder) -> dict[str, Any]:
    return _COMMON | {
        # A worker that returns under the same id aborts, at once, what it had left open.
        "transactional.id": f"{group.name}-{folder.name}",
        "transaction.timeout.ms": _failover_ms(group),
        "batch.size": MOST_WRITTEN,
        "queue.buffering.max.kbytes": 128 << 10,
        "retry.backoff.ms": 10,
    }


def access(source: Address, options: KafkaOptions) -> dict[str, Any]:
    return {"bootstrap.servers": source.servers, **security_settings(options)}


def missing_topics(source: Address, options: KafkaOptions) -> list[str]:
    """It asks as `run` does, and so refuses a wrong address or login in the same words."""
    looking = Connection(KafkaConsumer, source, options, **_LOOKING)
    try:
        looking.look_up()
        return looking.missing()
    finally:
        looking.client.close(autocommit=False, timeout_ms=1000)


def _failover_ms(group: WorkerGroup) -> int:
    return round(group.failover_seconds * 1000)
