"""How a partition's streams lie in a key-value store. Later releases must keep reading this.

| key                | value                                                                |
|--------------------|----------------------------------------------------------------------|
| partition          | the settings, and the last offset that the state includes            |
| stream/NAME        | its `Entry`; written only when that changes                          |
| snapshot/0/NAME, … | slices of one zstd frame: the packed state, and the offset it is from |
| journal/0/NAME, …  | the pieces of each later transaction, with that snapshot's offset    |
| memory/NAME        | an entry of the decoder's `Memory`                                   |
| merging, waiting/… | after repartitioning, what waits for its turn: see merging.py        |

Each value, and the content of the frame, is a sealed record. A small message costs only a journal
record. Those are overwritten in turn, and the offset tells current ones from older ones.
Version 1 journalled whole messages, as `values`.
"""

import itertools
import re
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any, Protocol

import msgspec
import zstandard

from ordstream.connectors.kafka.memory import Memory, prefix_of
from ordstream.connectors.kafka.messages import MOST_WRITTEN
from ordstream.connectors.kafka.packing import packed_piece, unpacked_piece
from ordstream.connectors.kafka.pieces import Part
from ordstream.pipeline.state_format import UnreadableError, seal, unseal

MOST_JOURNAL_RECORDS = 16
_LEAST_JOURNAL_ROOM = 16 << 10  # even a small state takes longer to save than a row to make
_MAGIC = b"ORDSHARE"
seal_record, unseal_record = partial(seal, _MAGIC), partial(unseal, _MAGIC)
_PARTITION, _STREAM, _MEMORY = b"partition", b"stream/", b"memory/"


class Store(Protocol):
    """One partition's keys. Reads see the writes of the open transaction."""

    def get(self, key: bytes) -> bytes | None: ...
    def set(self, key: bytes, value: bytes) -> None: ...
    def delete(self, key: bytes) -> None: ...
    def committed(self, prefix: bytes) -> Iterable[tuple[bytes, bytes]]: ...


@dataclass(frozen=True, slots=True)
class Entry:
    slices: int = 0
    stalled: bool = False
    """Its present silence has been reported."""
    refusal: str | None = None
    """Why its messages go to the dead letters."""


@dataclass(slots=True)
class Journal:
    """What may still be added to a snapshot before a new one is cheaper."""

    offset: int
    room: int
    records: int = 0

    def __post_init__(self) -> None:
        self.room = max(self.room, _LEAST_JOURNAL_ROOM)

    def takes(self, values: list[bytes]) -> bool:
        fits = _size(values) <= min(self.room, MOST_WRITTEN)
        return fits and self.records < MOST_JOURNAL_RECORDS

    def count(self, values: list[bytes]) -> None:
        self.room -= _size(values)
        self.records += 1


class Records:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._compressor = zstandard.ZstdCompressor(level=1)

    def progress(self) -> tuple[dict[str, Any], int] | None:
        """The settings and the last offset, unless the partition is new."""
        found = self.read(_PARTITION)
        return None if found is None else (found["settings"], found["offset"])

    def set_progress(self, settings: dict[str, Any], offset: int) -> None:
        self.write(_PARTITION, {"settings": settings, "offset": offset})

    def entries(self) -> Iterator[tuple[str, Entry]]:
        for key, value in self._store.committed(_STREAM):
            yield key.removeprefix(_STREAM).decode(), Entry(**unseal_record(value))

    def set_entry(self, stream: str, entry: Entry) -> None:
        self.write(_STREAM + stream.encode(), asdict(entry))

    def snapshot(self, stream: str, entry: Entry) -> tuple[bytes, Journal]:
        slices = [self._store.get(_key("snapshot", n, stream)) for n in range(entry.slices)]
        try:
            found = unseal_record(zstandard.decompress(b"".join(filter(None, slices))))
        except zstandard.ZstdError:
            raise UnreadableError("it is damaged, or a part of it is missing") from None
        return found["state"], Journal(found["offset"], len(found["state"]))

    def set_snapshot(self, stream: str, before: Entry, state: bytes, offset: int) -> Entry:
        frame = self._compressor.compress(seal_record({"offset": offset, "state": state}))
        starts = range(0, len(frame), MOST_WRITTEN)
        for number, start in enumerate(starts):
            self._store.set(_key("snapshot", number, stream), frame[start : start + MOST_WRITTEN])
        for number in range(len(starts), before.slices):
            self._store.delete(_key("snapshot", number, stream))
        return Entry(len(starts))

    def replay(self, stream: str, journal: Journal) -> Iterator[Part | bytes]:
        """What followed a snapshot: parts, or the messages that version 1 kept."""
        while found := self.read(_key("journal", journal.records, stream)):
            if found["offset"] != journal.offset:
                return
            pieces = found.get("pieces", [])
            journal.count(pieces or found["values"])
            yield from found.get("values", ())
            yield from (unpacked_piece(stream, msgspec.msgpack.decode(each)) for each in pieces)

    def append(self, stream: str, journal: Journal, pieces: list[bytes]) -> None:
        key = _key("journal", journal.records, stream)
        self.write(key, {"offset": journal.offset, "pieces": pieces})
        journal.count(pieces)

    def memory(self) -> Memory:
        found = self._store.committed(_MEMORY)
        return Memory({key.removeprefix(_MEMORY).decode(): unseal_record(v) for key, v in found})

    def set_memory(self, memory: Memory) -> None:
        for name, value in memory.changes().items():
            self.write(_MEMORY + name.encode(), value)

    def delete(self, stream: str) -> None:
        self._store.delete(_STREAM + stream.encode())
        for kind in ("snapshot", "journal"):
            keys = (_key(kind, number, stream) for number in itertools.count())
            for key in itertools.takewhile(self._store.get, keys):
                self._store.delete(key)

    def read(self, key: bytes) -> Any:
        value = self._store.get(key)
        return None if value is None else unseal_record(value)

    def write(self, key: bytes, content: Any) -> None:
        """None deletes the key."""
        if content is None:
            self._store.delete(key)
        else:
            self._store.set(key, seal_record(content))


def keys_of(stream: str) -> re.Pattern[bytes]:
    name, memory = (re.escape(text.encode()) for text in (stream, prefix_of(stream)))
    pattern = rb"(stream|snapshot/\d+|journal/\d+)/%b|memory/%b.*" % (name, memory)
    return re.compile(pattern, re.DOTALL)


def journalled(parts: list[Part]) -> list[bytes]:
    return [msgspec.msgpack.encode(packed_piece(part.piece)) for part in parts]


def _key(kind: str, number: int, stream: str) -> bytes:
    return f"{kind}/{number}/{stream}".encode()


def _size(values: list[bytes]) -> int:
    return sum(map(len, values)) + 5 * len(values)
