"""The streams of one partition, for as long as one worker holds it. No Kafka client is involved.

Every method leaves the store's open transaction with all that it did to a stream in memory. The
two therefore agree if the transaction commits. If it does not, this object must be discarded.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.kafka.messages import MalformedError, Message, rejected, stream_of
from ordstream.connectors.kafka.samples import decode_samples
from ordstream.connectors.payloads import Block, Readings, Rejected
from ordstream.operators.base import State
from ordstream.pipeline.stage import Stream
from ordstream.pipeline.state_format import UnreadableError, pack_state
from ordstream.runtime.cluster.capacity import too_large
from ordstream.runtime.cluster.group import WorkerGroup
from ordstream.runtime.cluster.records import Entry, Journal, Records, Store
from ordstream.runtime.host import Host, InMemory
from ordstream.runtime.outputs import Outputs
from ordstream.runtime.resuming import changes, stored_settings, stream_state

_NEW_GROUP = "start a new group with --consumer-group"


class Partition:
    """The `Store` of its own host."""

    shared = True

    def __init__(
        self, number: int, store: Store, group: WorkerGroup, in_memory: InMemory, outputs: Outputs
    ) -> None:
        self._number, self._records, self._group = number, Records(store), group
        self._settings = stored_settings(group.plan)
        self._journals: dict[str, Journal] = {}
        with self._reading():
            before, self.offset = self._records.progress() or (self._settings, -1)
            self._entries = dict(self._records.entries())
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
                f"partition {self._number} is being read from offset {messages[0].offset}, but its "
                f"state already includes {self.offset}. The offsets of the group "
                f"{self._group.name} were reset or have expired. To go on, {_NEW_GROUP}."
            )
        streams: dict[str, list[Message]] = {}
        for message in messages:
            try:
                streams.setdefault(stream_of(message), []).append(message)
            except MalformedError as error:
                self.host.feed(rejected(message, error))
        for name, its_messages in streams.items():
            self._feed_stream(name, its_messages)
        self.offset = messages[-1].offset
        self._records.set_progress(self._settings, self.offset)

    def _feed_stream(self, name: str, messages: list[Message]) -> None:
        if refusal := self._entries.get(name, Entry()).refusal:
            self.host.hear(name)
            for message in messages:
                self.host.feed(rejected(message, MalformedError(refusal)))
            return
        for item in decode_samples(messages, self._group.settings.text):
            self.host.feed(item)
        for _, stream in self.host.take_changed():
            self._set_entry(name, self._save(stream, messages))

    def _save(self, stream: Stream, messages: list[Message]) -> Entry:
        name, entry = stream.name, self._entries.get(stream.name, Entry())
        values, offset = [message.value or b"" for message in messages], messages[-1].offset
        if (journal := self._journals.get(name)) and journal.takes(values):
            self._records.append(name, journal, values)
            return Entry(entry.slices)
        state = pack_state(stream.get_state())
        if reason := too_large(len(state)):
            self.host.feed(rejected(messages[-1], MalformedError(reason)))
            self.host.drop(name)
            self.host.hear(name)
            return Entry(refusal=reason)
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
            journalled = self._records.replay(name, self._journals[name])
            messages = (Message(name.encode(), value) for values in journalled for value in values)
            items = decode_samples(messages, self._group.settings.text)
            return stream_state(state), [item for item in items if not isinstance(item, Rejected)]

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
                f"the state of partition {self._number} cannot be read: {error}. Upgrade this "
                f"worker, or empty its --state-dir; failing that, {_NEW_GROUP}."
            ) from None
