"""How far a reader has come in each partition, and the form in which checkpoints keep that."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.interfaces import Position
from ordstream.connectors.kafka.messages import Place

VERSION = 2
_Value = TypeVar("_Value")


@dataclass(slots=True)
class Cursor:
    start: int
    offset: int
    """The next to read."""
    end: int | None = None
    """Where to stop, once that is known."""
    timestamp: int | None = None
    """Of the last message read."""

    @property
    def ended(self) -> bool:
        return self.end is not None and self.offset >= self.end


def stored(by_place: Mapping[Place, _Value]) -> dict[str, _Value]:
    """With keys that JSON can hold. No topic has a slash in its name."""
    return {f"{topic}/{number}": value for (topic, number), value in sorted(by_place.items())}


def restored(by_name: Mapping[str, _Value]) -> dict[Place, _Value]:
    places = (name.split("/") for name in by_name)
    return dict(zip(((t, int(n)) for t, n in places), by_name.values(), strict=True))


def upgraded(position: Position, topic: str) -> Position:
    """Version 1 knew only one topic, and did not name it."""
    if position.get("version") == VERSION:
        return position
    if position.get("version") != 1:
        raise ConnectorError("the checkpoint's Kafka offsets are from a later release.")
    offsets: dict[str, Any] = {f"{topic}/{n}": at for n, at in position["offsets"].items()}
    ids = {topic: position["topic_id"]} if position["topic_id"] else {}
    return {"version": VERSION, "topic_ids": ids, "offsets": offsets, "unplaced": {}}
