"""A topic as a source of samples, and a topic of results to watch."""

import logging
from collections.abc import Iterator, Mapping

from ordstream.connectors.interfaces import Batch, Position, Source
from ordstream.connectors.kafka.reader import TopicReader
from ordstream.connectors.kafka.results import Result, ResultDecoder
from ordstream.connectors.kafka.samples import decode_samples
from ordstream.connectors.options import ConnectorOptions

_log = logging.getLogger(__name__)


class TopicSource(Source):
    keyed = True
    seekable = True

    def __init__(self, address: str, options: ConnectorOptions) -> None:
        self._reader = TopicReader(address, options.kafka)
        self._options = options.text
        self._keyless_partitions: set[int] = set()
        self.live = self._reader.live

    def read(self) -> Iterator[Batch]:
        for records in self._reader.polls():
            if len(self._keyless_partitions) < 2:
                self._notice_keyless({record.partition for record in records if not record.key})
            yield decode_samples(records, self._options)

    def _notice_keyless(self, partitions: set[int]) -> None:
        self._keyless_partitions |= partitions
        if len(self._keyless_partitions) > 1:
            _log.warning(
                "several partitions of %s hold messages without a key, so their samples come out "
                "of order. Give each stream's messages a key.",
                self._reader.address.topic,
            )

    def position(self) -> Position:
        return self._reader.position()

    def seek(self, position: Position) -> None:
        self._reader.seek(position)

    def progress(self) -> float | None:
        return self._reader.progress()

    def health(self) -> Mapping[str, float]:
        return self._reader.health()

    def close(self) -> None:
        self._reader.close()


class ResultTopic:
    """The rows and events that runs and workers wrote to a topic. It takes ?from= and ?until=."""

    def __init__(self, address: str, options: ConnectorOptions) -> None:
        self._reader = TopicReader(address, options.kafka)

    def read(self) -> Iterator[list[Result]]:
        """Yield what each poll brought; an empty list after `IDLE_SECONDS` without messages."""
        return map(ResultDecoder().decode, self._reader.polls())

    def health(self) -> Mapping[str, float]:
        return self._reader.health()

    def close(self) -> None:
        self._reader.close()


def open_topic(address: str, options: ConnectorOptions) -> Source:
    return TopicSource(address, options)
