"""The streams of one partition, for as long as one worker holds it. No Kafka client is involved.

Every method leaves the store's open transaction with all that it did to a stream in memory. The
two therefore agree if the transaction commits. If it does not, this object must be discarded.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.kafka.binary_block import MAGIC
from ordstream.connectors.kafka.joining import joined
from ordstream.connectors.kafka.messages import MalformedError, Message, Place, rejected
from ordstream.connectors.kafka.pieces import Part
from ordstream.connectors.payloads import Block, Readings, Rejected
from ordstream.operators.base import State
from ordstream.pipeline.stage import Stream
from ordstream.pipeline.state_format import UnreadableError
from ordstream.runtime.cluster.capacity import too_large
from ordstream.runtime.cluster.group import WorkerGroup
from ordstream.runtime.cluster.records import Entry, Journal, Records, Store, journalled
from ordstream.runtime.host import Host, InMemory
from ordstream.runtime.outputs import Outputs
from ordstream.runtime.resuming import changes, stored_settings, stream_state

_NEW_GROUP = "start a new group with --consumer-group"


class Partition:
    """The `Store` of its own host."""

    shared = True

    def __init__(
        self, place: Place, store: Store, group: WorkerGroup, in_memory: InMemory, outputs: Outputs
    ) -> None:
        self.place, self._records, self._group = place, Records(store), group
        self._settings = stored_settings(group.plan)
        self._journals: dict[str, Journal] = {}
        with self._reading():
            before, self.offset = self._records.progress() or (self._settings, -1)
            self._entries = dict(self._records.entries())
            self._decoder = group.decoder.remembering(self._records.memory())
        states = ((name, found[0]) for name in self._entries if (found := self.load(name)))
        if changed := changes(before, group.plan, states):
            raise ConnectorError(
                f"the group {group.name} has state for other settings: {changed}. Nothing was "
                f"changed. Go back to those settings, or {_NEW_GROUP}."
            )
        self.host = Host(group.plan, self, outputs, in_memory=in_memory)

    def __len__(self) -> int:
        return len(self.host)

    def feed(self, messages: Sequence[Message]) -> None:
        if messages[0].offset <= self.offset:
            raise ConnectorError(
                f"partition {self.place[1]} is being read from offset {messages[0].offset}, but "
                f"its state already includes {self.offset}. The offsets of the group "
                f"{self._group.name} were reset or have expired. To go on, {_NEW_GROUP}."
            )
        self.offset = messages[-1].offset
        self._take(messages)
        self._save_progress()

    def has_chores(self) -> bool:
        """Whether there is work for a transaction, even if no message comes."""
        return self.host.has_silences()

    def do_chores(self) -> None:
        self.host.serve_silences()

    def _take(self, messages: Sequence[Message]) -> None:
        self._analyse([item for message in messages for item in self._decoder.read(message)])

    def _save_progress(self) -> None:
        self._records.set_memory(self._decoder.memory)
        self._records.set_progress(self._settings, self.offset)

    def _analyse(self, items: list[Part | Rejected]) -> None:
        streams: dict[str, list[Part]] = {}
        for item in self._decoder.checked(items):
            if isinstance(item, Rejected):
                self.host.feed(item)
            else:
                streams.setdefault(item.stream, []).append(item)
        for name, parts in streams.items():
            self._feed_stream(name, parts)

    def _feed_stream(self, name: str, parts: list[Part]) -> None:
        if refusal := self._entries.get(name, Entry()).refusal:
            self.host.hear(name)
            for part in parts:
                self.host.feed(rejected(part.message, MalformedError(refusal), name))
            return
        for item in joined(parts):
            self.host.feed(item)
        for _, stream in self.host.take_changed():
            if entry := self._save(stream, parts):
                self._set_entry(name, entry)

    def _save(self, stream: Stream, parts: list[Part]) -> Entry | None:
        """None if that has ended the stream."""
        name, entry = stream.name, self._entries.get(stream.name, Entry())
        if (journal := self._journals.get(name)) and journal.takes(pieces := journalled(parts)):
            self._records.append(name, journal, pieces)
            return Entry(entry.slices)
        if (state := self.host.packed(stream)) is None:
            return None
        if reason := too_large(len(state)):
            self.host.feed(rejected(parts[-1].message, MalformedError(reason), name))
            self.host.drop(name)
            self.host.hear(name)
            return Entry(refusal=reason)
        # Samples that have waited can bring a snapshot without a new message. It needs its own.
        offset = max(self.offset, journal.offset + 1 if journal else 0)
        self._journals[name] = Journal(offset, len(state))
        return self._records.set_snapshot(name, entry, state, offset)

    def _set_entry(self, name: str, entry: Entry) -> None:
        if entry != self._entries.get(name):
            self._entries[name] = entry
            self._records.set_entry(name, entry)

    def streams(self) -> dict[str, bool]:
        return {name: entry.stalled for name, entry in self._entries.items()}

    def load(self, name: str) -> tuple[State, list[Block | Readings]] | None:
        if not (entry := self._entries.get(name, Entry())).slices:
            return None
        with self._reading():
            state, self._journals[name] = self._records.snapshot(name, entry)
            items = joined(self._replayed(name, self._records.replay(name, self._journals[name])))
            return stream_state(state), [item for item in items if not isinstance(item, Rejected)]

    def _replayed(self, name: str, journal: Iterator[Part | bytes]) -> Iterator[Part | Rejected]:
        for each in journal:
            if isinstance(each, Part):
                yield each
            # Version 1 also kept the messages that it rejected, and some of those are now read.
            elif each.lstrip(b"\xef\xbb\xbf \t\r\n").startswith((b"{", MAGIC)):
                yield from self._decoder.read(Message(name.encode(), each))

    def note_stall(self, name: str) -> None:
        self._set_entry(name, replace(self._entries.get(name, Entry()), stalled=True))

    def delete(self, name: str) -> None:
        self._records.delete(name)
        self._entries.pop(name, None)
        self._journals.pop(name, None)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except UnreadableError as error:
            raise ConnectorError(
                f"the state of partition {self.place[1]} cannot be read: {error}. Upgrade this "
                f"worker, or empty its --state-dir; failing that, {_NEW_GROUP}."
            ) from None
