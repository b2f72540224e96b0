"""One membership of the group: a Quix application, from joining until it stops or fails.

Quix commits offsets, state and outputs in one transaction, and flushes its sinks just before.
All analysis happens in that flush. The streams in memory are then never behind the store, and are
ahead of it only if the commit does not happen, which has three causes:

- an error, which ends this object;
- a commit that is given up while partitions are revoked, and
- partitions that were lost. After either, `AssignedPartitions.release` drops all that is in memory.

This module alone uses Quix's protected names, which is why its version is pinned.
"""

import logging
import time
from collections.abc import Callable
from contextlib import closing
from functools import partial
from typing import Any

from confluent_kafka import Consumer, KafkaException, TopicPartition
from quixstreams import Application
from quixstreams.exceptions import QuixException
from quixstreams.state.rocksdb import RocksDBOptions

from ordstream.connectors.interfaces import stop_requested
from ordstream.connectors.kafka.messages import Place
from ordstream.runtime.cluster import clients, topics
from ordstream.runtime.cluster.assignment import AssignedPartitions
from ordstream.runtime.cluster.deadline import send_offsets_within
from ordstream.runtime.cluster.folder import WorkerFolder
from ordstream.runtime.cluster.group import WorkerGroup
from ordstream.runtime.cluster.health import WorkerHealth
from ordstream.runtime.cluster.offsets import GroupOffsets
from ordstream.runtime.cluster.partition import Partition
from ordstream.runtime.cluster.records import Store
from ordstream.runtime.cluster.repartitioning import Repartitioning
from ordstream.runtime.host import InMemory
from ordstream.runtime.outputs import Outputs

COMMIT_SECONDS = 0.1
_ASKING_SECONDS = 10.0
_EXPIRY_SECONDS = 20.0
"""Brokers look for expired transactions only now and then."""
_HANGING = (
    "partition %d of %s has a transaction that does not end, so its state cannot be read. "
    "Look for it with: kafka-transactions.sh find-hanging"
)
# Quix's own sizes would let each partition's copy take 192 MiB, and their cache 1 GiB.
_STORE = RocksDBOptions(write_buffer_size=4 << 20, block_cache_size=32 << 20)

logger = logging.getLogger(__name__)


class WorkerApplication(Application):
    def __init__(
        self,
        group: WorkerGroup,
        folder: WorkerFolder,
        outputs: Outputs,
        health: WorkerHealth,
        show: Callable[[dict[str, float]], None],
    ) -> None:
        self._group, self._health, self._show = group, health, show
        self._first_error: BaseException | None = None
        super().__init__(
            clients.connection(group),
            consumer_group=group.name,
            processing_guarantee="exactly-once",
            auto_offset_reset="earliest",
            auto_recover_from_source_offset_out_of_range=False,
            commit_interval=COMMIT_SECONDS,
            consumer_poll_timeout=COMMIT_SECONDS / 2,
            consumer_extra_config=clients.consumer(group) | {"stats_cb": self._on_statistics},
            producer_extra_config=clients.producer(group, folder),
            state_dir=folder.copies,
            rocksdb_options=_STORE,
            broker_availability_timeout=0,
            loglevel=None,
        )
        admin = self._topic_manager._admin
        manager, self._outputs, self._in_memory = self._topic_manager, outputs, InMemory()
        read = topics.prepare(manager, admin, group)
        self._repartitioning: Repartitioning | None = None
        if group.decoder.regroups:
            between = topics.repartition_topic(manager, read, group.decoder.one_stream)
            places = topics.places_of(read), topics.places_of([between])
            clients_of_quix = admin.admin_client, self._consumer, self._producer
            self._repartitioning = Repartitioning(*clients_of_quix, *places)
            read.append(between)
        ids = {topic.name: topics.topic_id(admin, topic.name) for topic in read}
        self._offsets = GroupOffsets(group, admin.admin_client, self._consumer, ids, outputs.totals)
        self._on_message_processed = self._offsets.note
        client = self._producer._producer
        send = partial(self._offsets.send, client.send_offsets_to_transaction)
        client.send_offsets_to_transaction = partial(
            send_offsets_within, group.failover_seconds, send
        )
        self.assigned = AssignedPartitions(
            self._processing_context, self._open, len(read) == 1, health.saved
        )
        self._changelogs: dict[str, str] = {}
        """The topic whose state each holds."""
        for topic in read:
            self.dataframe(topic).sink(self.assigned)
            self._changelogs[topics.register_state(manager, self._state_manager, topic)] = (
                topic.name
            )
        folder.keep_only_copies_of(
            ",".join(topics.topic_id(admin, each) for each in self._changelogs)
        )
        self._dataframe_registry.register_periodic_task(self._between_messages)

    def work(self) -> None:
        try:
            self.run()
        except KafkaException as error:
            if self._first_error in (None, error):
                raise
            # Raised from C while leaving, it has no link to the error that caused the leaving.
            raise error from self._first_error

    def produce(self, topic: str, key: bytes, value: bytes) -> None:
        self._producer.produce(topic, value, key)

    def _open(self, place: Place, store: Store) -> Partition:
        kind = self._repartitioning.partition if self._repartitioning else Partition
        return kind(place, store, self._group, self._in_memory, self._outputs)

    def _between_messages(self) -> None:
        self._offsets.check_topics()
        if stop_requested.is_set():
            self.stop()
        elif not self._state_manager.recovery_required and self.assigned.due():
            self.assigned.flush()  # Quix would not, where no message has ever been read
            self._processing_context.commit_checkpoint(force=True)

    def _on_statistics(self, text: str) -> None:
        """The only call that Quix also makes while it recovers state."""
        if stop_requested.is_set():
            self.stop()
        assigned, recovering = self.assigned, self._state_manager.recovery_required
        figures = self._health.read(
            text, self._changelogs.values(), assigned.timestamps, recovering, assigned.uncommitted
        )
        self._show(figures | {"streams": assigned.streams()})

    def _exception_handler(self, exc_type: Any, exc_val: Any, exc_tb: Any) -> Any:
        self._first_error = exc_val
        return super()._exception_handler(exc_type, exc_val, exc_tb)  # type: ignore[no-untyped-call]

    def _setup_signal_handlers(self) -> None:
        """The worker has its own, which also hold between two memberships."""

    def _on_assign(self, consumer: Any, topic_partitions: list[TopicPartition]) -> None:
        states = [each for each in topic_partitions if each.topic in self._changelogs]
        places = [(self._changelogs[each.topic], each.partition) for each in states]
        ends = self._await_transactions(states)
        starts = self._offsets.take_on(dict(zip(places, map(bool, ends), strict=True)))
        if self._repartitioning:
            self._repartitioning.starts = starts
        super()._on_assign(consumer, topic_partitions)
        self.assigned.expect(places)

    def _await_transactions(self, places: list[TopicPartition]) -> list[int]:
        """Quix recovers only up to the first open transaction, and would miss commits behind it.

        Returns where these partitions end.
        """
        settings = clients.uncommitted_consumer(
            clients.access(self._group.source, self._group.settings.kafka), self._group.name
        )
        with closing(Consumer(settings)) as uncommitted:
            ends = [uncommitted.get_watermark_offsets(each, _ASKING_SECONDS)[1] for each in places]
        overdue = time.monotonic() + self._group.failover_seconds + _EXPIRY_SECONDS
        for place, end in zip(places, ends, strict=True):
            while self._consumer.get_watermark_offsets(place, _ASKING_SECONDS)[1] < end:
                if stop_requested.wait(COMMIT_SECONDS):
                    raise QuixException("stopped while a transaction held up the recovery")
                if time.monotonic() > overdue:
                    logger.warning(_HANGING, place.partition, place.topic)
        return ends

    def _on_revoke(self, consumer: Any, topic_partitions: list[TopicPartition]) -> None:
        if not self._failed:
            # Quix would flush in a thread, which it abandons, still running, after a timeout.
            self.assigned.flush()
        self.assigned.release()
        super()._on_revoke(consumer, topic_partitions)

    def _on_lost(self, consumer: Any, topic_partitions: list[TopicPartition]) -> None:
        self.assigned.release()
        super()._on_lost(consumer, topic_partitions)
        if not self._failed:
            # Quix would keep the offsets read so far, and commit them after joining again.
            self._processing_context.checkpoint.close()
            self._processing_context.init_checkpoint()
