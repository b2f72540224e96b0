"""Noticing what happens to the brokers under a reader."""

import logging
import time

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.kafka.connection import Connection
from ordstream.connectors.kafka.messages import Place

_log = logging.getLogger(__name__)

LEADERLESS_SECONDS = 30.0
"""How long a reader with an end waits for a partition that has no leader."""


class Watch:
    def __init__(self, connection: Connection, live: bool) -> None:
        self._connection, self._live = connection, live
        self.topic_ids: dict[str, str] = {}
        self._connected, self._reconnects = True, 0
        self._leaderless: dict[Place, float] = {}
        """Since when."""

    def look(self, unread: set[Place]) -> bool:
        """Returns whether a broker answers."""
        if (connected := self._connection.connected()) != self._connected:
            self._connected = connected
            self._reconnects += connected
            news = "is back" if connected else "does not answer. Waiting for it"
            _log.warning("the broker at %s %s.", self._connection.address.servers, news)
        self.check_topics()
        if connected:
            self._check_leaders(unread & self._connection.partitions())
        return connected

    def health(self) -> dict[str, float]:
        return {
            "connected": int(self._connection.connected()),
            "leaderless_partitions": len(self._leaderless),
            "reconnects": self._reconnects,
        }

    def check_topics(self) -> None:
        for topic in self._connection.address.topics:
            current = self._connection.topic_id(topic)
            if current and current != self.topic_ids.setdefault(topic, current):
                raise ConnectorError(
                    f"the topic {topic} was deleted and created again, so the offsets read so far "
                    "mean nothing. Start afresh, with a new checkpoint folder if you use one."
                )

    def _check_leaders(self, places: set[Place]) -> None:
        now, before = time.monotonic(), self._leaderless
        leaderless = (place for place in sorted(places) if self._connection.leader(place) is None)
        self._leaderless = {place: before.get(place, now) for place in leaderless}
        for (topic, number), since in self._leaderless.items():
            if (topic, number) not in before:
                _log.warning("partition %d of %s has no leader. Waiting for one.", number, topic)
            if not self._live and now - since > LEADERLESS_SECONDS:
                raise ConnectorError(
                    f"partition {number} of {topic} has no leader, so it cannot be read to its "
                    "end. Start the brokers that hold it."
                )
