"""A worker's figures, from librdkafka's statistics. They outlast a membership."""

import time
from collections.abc import Collection, Mapping
from typing import Any

import msgspec

from ordstream.connectors.kafka.messages import Place

_SILENT_MICROSECONDS = 8e6
"""A frozen broker keeps its connections open, but answers no heartbeat or fetch."""


class WorkerHealth:
    def __init__(self) -> None:
        self._saved = time.monotonic()
        self._caught_up: dict[Place, float] = {}

    def saved(self) -> None:
        """All work so far has been committed."""
        self._saved = time.monotonic()

    def outside(self) -> dict[str, float]:
        """The figures while it is no member of the group."""
        age = time.monotonic() - self._saved
        return {"streams": 0, "connected": 0, "lag_seconds": 0, "checkpoint_age": age}

    def read(
        self,
        statistics: str,
        topics: Collection[str],
        timestamps: Mapping[Place, int],
        recovering: bool,
        uncommitted: bool,
    ) -> dict[str, float]:
        """`timestamps` are those of the last messages read."""
        found, now = msgspec.json.decode(statistics), time.time()
        partitions = {
            (topic, each["partition"]): each
            for topic in found.get("topics", {}).keys() & topics
            for each in found["topics"][topic]["partitions"].values()
            if each["desired"]
        }
        lags = {place: _waiting(each) for place, each in partitions.items()}
        self._caught_up |= {place: now for place, lag in lags.items() if not lag}
        # After a silence the last message is old, but those that wait are not.
        since = [
            max(timestamps.get(place, 1000 * now) / 1000, self._caught_up.get(place, 0))
            for place, lag in lags.items()
            if lag
        ]
        connected = any(map(_answers, found["brokers"].values()))
        joining = recovering or found.get("cgrp", {}).get("join_state") != "steady"
        if connected and not (joining or since or uncommitted):
            self.saved()
        return {
            "connected": int(connected),
            "joining": int(joining),
            "leaderless_partitions": sum(each["leader"] < 0 for each in partitions.values()),
            "lag_messages": sum(lags.values()),
            "lag_seconds": max(0, now - min(since, default=now)),
            "checkpoint_age": time.monotonic() - self._saved,
        }


def _answers(broker: dict[str, Any]) -> bool:
    return bool(broker["state"] == "UP" and 0 <= broker["rxidle"] < _SILENT_MICROSECONDS)


def _waiting(partition: dict[str, Any]) -> int:
    read = max(partition[key] for key in ("app_offset", "committed_offset", "lo_offset"))
    if not partition["fetchq_cnt"]:  # markers and aborted messages are fetched, but not handed on
        read = max(read, partition["next_offset"])
    return int(max(partition["ls_offset"] - max(read, 0), 0))
