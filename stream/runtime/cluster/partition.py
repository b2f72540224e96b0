"""The streams of one partition, for as long as one worker holds it. No Kafka client is involved.

Every method leaves the store's open transaction with all that it did to a stream in memory. The
two therefore agree if the transaction commits. If it does not, this object must be discarded.
"""

import logging
import time
from collections import OrderedDict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice, takewhile

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.kafka.messages import MalformedError, Message, rejected, stream_of
from ordstream.connectors.kafka.samples import decode_samples
from ordstream.connectors.payloads import Block, Readings, Rejected
from ordstream.runtime.cluster.capacity import too_large
from ordstream.runtime.cluster.live import LiveStream, LiveStreams, Outcomes
from ordstream.runtime.cluster.pipeline import Pipeline
from ordstream.runtime.cluster.records import Entry, Journal, Records, Store
from ordstream.runtime.observer import Update
from ordstream.runtime.outputs import Outputs
from ordstream.runtime.state_format import UnreadableError, pack_state, unpack_state
from ordstream.settings import changed_settings

_SILENCES_AT_ONCE = 20
"""Keeps a transaction short when many streams fall silent together."""
_NEW_GROUP = "start a new group with --consumer-group"

logger = logging.getLogger(__name__)


class Partition:
    def __init__(
        self, number: int, store: Store, pipeline: Pipeline, live: LiveStreams, outputs: Outputs
    ) -> None:
        self._number, self._records, self._pipeline = number, Records(store), pipeline
        self._live, self._outputs = live, outputs
        with self._reading():
            settings, self.offset = self._records.progress() or (pipeline.identity, -1)
            self._entries = dict(self._records.entries())
        if changes := changed_settings(settings, pipeline.identity):
            raise ConnectorError(
                f"the group {pipeline.group} has state for other settings: {changes}. Nothing was "
                f"changed. Go back to those settings, or {_NEW_GROUP}."
            )
        # By when they were last heard, which for a worker that takes over is now.
        self._heard = OrderedDict.fromkeys(self._entries, now := time.monotonic())
        self._unreported = OrderedDict(
            (name, now) for name, entry in self._entries.items() if not entry.stalled
        )

    def __len__(self) -> int:
        return len(self._entries)

    def feed(self, messages: Sequence[Message]) -> None:
        if messages[0].offset <= self.offset:
            raise ConnectorError(
                f"partition {self._number} is being read from offset {messages[0].offset}, but its "
                f"state already includes {self.offset}. The offsets of the group "
                f"{self._pipeline.group} were reset or have expired. To go on, {_NEW_GROUP}."
            )
        streams: dict[str, list[Message]] = {}
        for message in messages:
            try:
                streams.setdefault(stream_of(message), []).append(message)
            except MalformedError as error:
                self._outputs.reject(rejected(message, error))
        for name, its_messages in streams.items():
            self._feed_stream(name, its_messages)
        self.offset = messages[-1].offset
        self._records.set_progress(self._pipeline.identity, self.offset)

    def has_silences(self) -> bool:
        return bool(self._stalled() or self._idle())

    def serve_silences(self) -> None:
        for name in self._stalled():
            silence = time.monotonic() - self._unreported.pop(name)
            stream = self._stream(name)
            self._outputs.deliver(
                Update(name, events=stream.analysis.stall(silence)), stream.status
            )
            self._set_entry(name, replace(self._entries[name], stalled=True))
        for name in self._idle():
            logger.warning("%s: idle for longer than --idle, so its state was dropped.", name)
            stream = self._stream(name)
            self._deliver(stream, stream.finish())
            self._drop(name)
            del self._heard[name]
            self._unreported.pop(name, None)

    def _stalled(self) -> list[str]:
        seconds = self._pipeline.stall_seconds
        return [] if seconds is None else _silent(self._unreported, seconds)

    def _idle(self) -> list[str]:
        return _silent(self._heard, self._pipeline.idle_seconds)

    def _feed_stream(self, name: str, messages: list[Message]) -> None:
        entry = self._entries.get(name, Entry())
        if entry.refusal:
            for message in messages:
                self._outputs.reject(rejected(message, MalformedError(entry.refusal)))
        elif items := self._usable(messages):
            stream = self._stream(name)
            self._deliver(stream, stream.feed(items))
            self._set_entry(name, self._save(stream, entry, messages))
        else:
            return
        for clock in (self._heard, self._unreported):
            clock[name] = time.monotonic()
            clock.move_to_end(name)

    def _usable(self, messages: list[Message]) -> list[Block | Readings]:
        items = []
        for item in decode_samples(messages, self._pipeline.settings.text):
            if isinstance(item, Rejected):
                self._outputs.reject(item)
            else:
                items.append(item)
        return items

    def _deliver(self, stream: LiveStream, outcomes: Outcomes) -> None:
        for outcome in outcomes:
            if isinstance(outcome, Rejected):
                self._outputs.reject(outcome)
            else:
                self._outputs.deliver(outcome, stream.status)

    def _save(self, stream: LiveStream, entry: Entry, messages: list[Message]) -> Entry:
        values, offset = [message.value or b"" for message in messages], messages[-1].offset
        if stream.journal and stream.journal.takes(values):
            self._records.append(stream.name, stream.journal, values)
            return Entry(entry.slices)
        state = pack_state(stream.analysis.get_state())
        if reason := too_large(len(state)):
            self._outputs.reject(rejected(messages[-1], MalformedError(reason)))
            self._drop(stream.name)
            return Entry(refusal=reason)
        stream.journal = Journal(offset, len(state))
        return self._records.set_snapshot(stream.name, entry, state, offset)

    def _set_entry(self, name: str, entry: Entry) -> None:
        if entry != self._entries.get(name):
            self._entries[name] = entry
            self._records.set_entry(name, entry)

    def _drop(self, name: str) -> None:
        self._records.delete(name)
        self._live.drop(self._number, name)
        self._entries.pop(name, None)

    def _stream(self, name: str) -> LiveStream:
        return self._live.use(self._number, name, self._load)

    def _load(self, name: str) -> LiveStream:
        stream, entry = LiveStream(name, self._pipeline.plan), self._entries.get(name)
        if entry is None or not entry.slices:
            return stream
        with self._reading():
            state, stream.journal = self._records.snapshot(name, entry)
            stream.analysis.set_state(unpack_state(state))
            for values in self._records.replay(name, stream.journal):
                messages = (Message(name.encode(), value) for value in values)
                batch = decode_samples(messages, self._pipeline.settings.text)
                for _ in stream.feed(item for item in batch if not isinstance(item, Rejected)):
                    pass  # its outputs were committed along with it
        stream.counted_before = stream.analysis.intake.counters
        return stream

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except UnreadableError as error:
            raise ConnectorError(
                f"the state of partition {self._number} cannot be read: {error}. Upgrade this "
                f"worker, or empty its --state-dir; failing that, {_NEW_GROUP}."
            ) from None


def _silent(heard: OrderedDict[str, float], seconds: float) -> list[str]:
    before = time.monotonic() - seconds
    return list(islice(takewhile(lambda name: heard[name] < before, heard), _SILENCES_AT_ONCE))
