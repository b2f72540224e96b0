"""The settings of the librdkafka clients under Quix, and what their statistics say."""

import logging
from collections.abc import Collection
from typing import Any

import msgspec
from quixstreams.kafka.configuration import ConnectionConfig

from ordstream.connectors.kafka.messages import MOST_WRITTEN, Place
from ordstream.connectors.kafka.security import security_settings
from ordstream.runtime.cluster.folder import WorkerFolder
from ordstream.runtime.cluster.group import WorkerGroup

_COMMON = {
    "client.id": "ordstream",
    "enable.metrics.push": False,
    "reconnect.backoff.max.ms": 1000,
    "log.connection.close": False,
}


def connection(group: WorkerGroup) -> ConnectionConfig:
    return ConnectionConfig.from_librdkafka_dict(_access(group))


def consumer(group: WorkerGroup) -> dict[str, Any]:
    return _COMMON | {
        "isolation.level": "read_committed",
        "session.timeout.ms": _failover_ms(group),
        "heartbeat.interval.ms": 500,
        "fetch.wait.max.ms": 100,
        "fetch.queue.backoff.ms": 10,
        "statistics.interval.ms": 1000,
    }


def uncommitted_consumer(group: WorkerGroup) -> dict[str, Any]:
    """For asking where a partition ends, open transactions included. It joins no group."""
    return (_COMMON | _access(group)) | {
        "group.id": group.name,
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


def lag(statistics: str, topics: Collection[str]) -> dict[Place, int]:
    """By assigned partition, the messages that wait."""
    found, lags = msgspec.json.decode(statistics).get("topics", {}), {}
    for topic in found.keys() & topics:
        for each in found[topic]["partitions"].values():
            if each["desired"] and each["ls_offset"] >= 0:
                read = each["app_offset"] if each["app_offset"] >= 0 else each["committed_offset"]
                waiting = each["ls_offset"] - max(read, each["lo_offset"], 0)
                lags[topic, each["partition"]] = max(waiting, 0)
    return lags


def _access(group: WorkerGroup) -> dict[str, Any]:
    security = security_settings(group.settings.kafka)
    return {"bootstrap.servers": group.source.servers, **security}


def _failover_ms(group: WorkerGroup) -> int:
    return round(group.failover_seconds * 1000)
