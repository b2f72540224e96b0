"""Deleting one stream from the state topics of a group whose workers are stopped."""

import logging
from collections.abc import Iterator
from contextlib import closing
from typing import Any

from confluent_kafka import (
    OFFSET_BEGINNING,
    Consumer,
    KafkaError,
    KafkaException,
    Producer,
    TopicPartition,
)
from confluent_kafka.admin import AdminClient
from quixstreams.state.metadata import CHANGELOG_CF_MESSAGE_HEADER

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.kafka.address import Address
from ordstream.connectors.kafka.options import KafkaOptions
from ordstream.runtime.cluster import clients, topics
from ordstream.runtime.cluster.records import keys_of

_ASKING_SECONDS = 30


def reset_in_group(source: Address, options: KafkaOptions, group: str, stream: str) -> None:
    """Workers learn of it as they recover, whatever their local copies hold."""
    clients.missing_topics(source, options)  # explains a wrong address or login
    settings = clients.access(source, options) | {"logger": logging.getLogger("quixstreams")}
    admin = AdminClient(settings)
    try:
        _check_stopped(admin, group, "Stop them all, and start them again afterwards.")
        places = topics.state_partitions(admin, group, source.topics)
        if not places:
            raise ConnectorError(
                f"there is no state of a group {group} for {source.topic}. Give the workers' "
                "--config, or their SOURCE and --consumer-group."
            )
        if not (
            found := set(_stored(clients.uncommitted_consumer(settings, group), places, stream))
        ):
            raise ConnectorError(f"the group {group} has no stream {stream!r}. Check its name.")
        _delete(settings, found)
        _check_stopped(admin, group, "They started meanwhile. Stop them, and reset it again.")
    except KafkaException as error:
        raise ConnectorError(
            f"cannot reset the stream: {error.args[0].str()}. Check the brokers, and the rights "
            "that docs/operations.md lists; then give the command again."
        ) from None


def _check_stopped(admin: AdminClient, group: str, remedy: str) -> None:
    described = admin.describe_consumer_groups([group], request_timeout=_ASKING_SECONDS)
    if members := described[group].result().members:
        raise ConnectorError(f"workers of the group {group} are running: {len(members)}. {remedy}")


def _stored(
    settings: dict[str, Any], places: list[tuple[str, int]], stream: str
) -> Iterator[tuple[Any, Any, Any]]:
    """Topic, partition and key. Aborted writes count too: a needless deletion does no harm."""
    unread, own = set(places), keys_of(stream)
    with closing(Consumer(settings | {"enable.partition.eof": True})) as consumer:
        consumer.assign([TopicPartition(*place, OFFSET_BEGINNING) for place in places])
        while unread:
            if (message := consumer.poll(_ASKING_SECONDS)) is None:
                raise KafkaException(KafkaError(KafkaError._TIMED_OUT))
            place: Any = message.topic(), message.partition()
            if error := message.error():
                if error.code() != KafkaError._PARTITION_EOF:
                    raise KafkaException(error)
                unread.discard(place)
            elif own.fullmatch(message.key() or b""):
                yield place[0], place[1], message.key()


def _delete(settings: dict[str, Any], found: set[tuple[Any, Any, Any]]) -> None:
    outcomes: list[Any] = []
    timeout = {"message.timeout.ms": 1000 * _ASKING_SECONDS}
    producer = Producer(settings | timeout | {"enable.idempotence": True})
    # `stream/` first: should this be cut short, nothing then refers to what is left.
    for topic, partition, key in sorted(found, reverse=True):
        producer.produce(
            topic,
            key=key,
            partition=partition,
            headers={CHANGELOG_CF_MESSAGE_HEADER: b"default"},
            on_delivery=lambda error, _: outcomes.append(error),
        )
    producer.flush()
    for error in filter(None, outcomes):
        raise KafkaException(error)
