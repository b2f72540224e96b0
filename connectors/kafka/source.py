"""Topics as a source of samples, and a topic of results to watch."""

import math
from collections import defaultdict, deque
from collections.abc import Iterator, Mapping
from typing import Any

from ordstream.connectors.interfaces import Batch, Position, Source
from ordstream.connectors.kafka.address import parse_address
from ordstream.connectors.kafka.decoder import Decoder
from ordstream.connectors.kafka.examples import Examples
from ordstream.connectors.kafka.joining import joined
from ordstream.connectors.kafka.memory import Memory
from ordstream.connectors.kafka.messages import Message, Place
from ordstream.connectors.kafka.offsets import restored, stored
from ordstream.connectors.kafka.ordering import Lane, release
from ordstream.connectors.kafka.pieces import Part
from ordstream.connectors.kafka.reader import TopicReader
from ordstream.connectors.kafka.results import Result, ResultDecoder
from ordstream.connectors.options import ConnectorOptions
from ordstream.connectors.payloads import Rejected

MOST_PARTS = 20_000
"""In one batch, unless one message has more."""


class TopicSource(Source):
    keyed = True
    seekable = True
    has_columns = True

    def __init__(self, address: str, options: ConnectorOptions) -> None:
        self._decoder = Decoder(options, parse_address(address, ("from", "until"), True).topic)
        self._reader = TopicReader(address, options.kafka)
        self.live = self._reader.live
        self._examples = Examples()
        self._unread: deque[Message] = deque()
        """Polled, and not decoded yet."""
        self._ordered = self._decoder.regroups
        """A stream can lie in several partitions, so they are merged by time."""
        self._lanes: dict[Place, Lane] = defaultdict(Lane)
        self._arrivals = 0
        self._asked: dict[Place, tuple[int, int]] = {}
        """Where a partition ended, and how many messages had arrived by then."""

    def read(self) -> Iterator[Batch]:
        for messages in self._reader.polls():
            self._unread.extend(messages)
            yield from self._batches()
        yield from filter(None, self._batches())

    def _batches(self) -> Iterator[Batch]:
        while True:
            items = self._decode()
            if self._ordered and not self._unread:
                self._vouch()
            if self._ordered and not items:
                items = release(self._lanes, MOST_PARTS)
            self._examples.note_rejected(items := self._decoder.checked(items))
            yield joined(items)
            if not self._unread and len(items) < MOST_PARTS:
                break
        if self._ordered:
            self._reader.hold([place for place, lane in self._lanes.items() if not lane.short])

    def _decode(self) -> list[Part | Rejected]:
        """Returns what needs no merging. Should the registry fail, the messages stay unread."""
        found: list[Part | Rejected] = []
        count = done = 0
        for message in self._unread:
            items = self._decoder.read(message)
            if not self._examples.used:
                self._examples.note_used(message, items, self._decoder)
                self.roles = self._examples.roles
            if not (self._ordered or message.key) and self._spreads(items):
                if found:
                    break
                self._ordered = True
            if self._ordered:
                self._lanes[message.topic, message.partition].add(
                    message.offset, self._arrivals, items
                )
                self._arrivals += 1
            else:
                found += items
            count, done = count + len(items), done + 1
            if count >= MOST_PARTS:
                break
        for _ in range(done):
            self._unread.popleft()
        return found

    def _spreads(self, items: list[Part | Rejected]) -> bool:
        """Producers send messages without a key to any partition."""
        several = len(self._reader.cursors) + len(self._reader.unplaced) > 1
        return several and any(isinstance(item, Part) for item in items)

    def _vouch(self) -> None:
        """Note which lanes have been read to their ends, and ask where the others end now."""
        cursors, lanes = self._reader.cursors, self._lanes
        for place in {*cursors, *self._reader.unplaced}:
            if place in cursors and cursors[place].ended:
                lanes[place].vouched = math.inf
            lanes.setdefault(place, Lane())
        if self.live and any(lane.queue for lane in lanes.values()):
            due = [p for p in cursors.keys() - self._asked if lanes[p].vouched < self._arrivals]
            ends = self._reader.present_ends(due)
            self._asked |= {place: (end, self._arrivals) for place, end in ends.items()}
        for place, (end, arrivals) in list(self._asked.items()):
            if cursors[place].offset >= end:
                lanes[place].vouched = max(lanes[place].vouched, arrivals)
                del self._asked[place]

    def examples(self) -> list[dict[str, Any]]:
        return list(filter(None, [self._examples.used, self._examples.rejected]))

    def position(self) -> Position:
        """What waits here is read again after a restart."""
        position = self._reader.position()
        points = {(each.topic, each.partition): each.offset for each in reversed(self._unread)}
        points |= {p: lane.queue[0].number for p, lane in self._lanes.items() if lane.queue}
        position["offsets"] |= stored(points)
        return position | {
            "taken": stored(
                {p: list(lane.last) for p, lane in self._lanes.items() if lane.last[1]}
            ),
            "ordered": self._ordered,
            "memory": dict(self._decoder.memory.entries),
        }

    def seek(self, position: Position) -> None:
        self._reader.seek(position)
        self._ordered |= position.get("ordered", False)
        self._decoder.memory = Memory(dict(position.get("memory", {})))
        for place, (offset, taken) in restored(position.get("taken", {})).items():
            self._lanes[place].last = offset, taken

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
