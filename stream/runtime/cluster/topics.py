"""The topics of a group: those that are missing are made like the source."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from confluent_kafka import TopicCollection
from quixstreams.models import Topic, TopicAdmin, TopicConfig, TopicManager
from quixstreams.models.topics.exceptions import TopicConfigurationMismatch, TopicNotFoundError
from quixstreams.state import StateStoreManager

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.kafka.messages import Place
from ordstream.runtime.cluster.group import WorkerGroup

LEAST_MESSAGE_LIMIT = 600_000
_MOST_TARGETS = 32
_ROOMY = {"max.message.bytes": str(1 << 20)}
_STATE_CONFIG = _ROOMY | {
    # Only closed segments are compacted, and a recovery reads all that is not.
    "segment.bytes": str(32 << 20),
    # An old local copy must still learn of the streams that were dropped since.
    "delete.retention.ms": str(365 * 86_400_000),
}


def prepare(manager: TopicManager, admin: TopicAdmin, group: WorkerGroup) -> list[Topic]:
    """Returns the sources."""
    if missing := set(group.source.topics) - set(admin.list_topics(timeout=30)):
        raise TopicNotFoundError(f"there is no topic {min(missing)}")  # Quix would create it
    sources = [manager.topic(name, value_deserializer="bytes") for name in group.source.topics]
    source = sources[0]
    names = sorted({name for names in group.topics.values() for name in names})
    admin.create_topics([Topic(name, create_config=_like(source, _ROOMY)) for name in names])
    for name, config in admin.inspect_topics(names).items():
        if config and int(config.extra_config["max.message.bytes"]) < LEAST_MESSAGE_LIMIT:
            raise ConnectorError(
                f"the topic {name} takes only small messages. "
                f"Set its max.message.bytes to {LEAST_MESSAGE_LIMIT} or more."
            )
    return sources


def repartition_topic(manager: TopicManager, sources: list[Topic], one_stream: bool) -> Topic:
    """The topic through which samples reach the worker that holds their stream."""
    widest = max(len(places_of([source])) for source in sources)
    count = 1 if one_stream else min(widest, _MOST_TARGETS)
    config = replace(_like(sources[0], _ROOMY), num_partitions=count)
    unnamed: Any = None  # the group's name says which sources these are
    return manager.repartition_topic("streams", unnamed, config, "bytes", "bytes")


def places_of(topics: list[Topic]) -> list[Place]:
    return [(t.name, n) for t in topics for n in range(t.broker_config.num_partitions or 0)]


def register_state(manager: TopicManager, stores: StateStoreManager, source: Topic) -> str:
    """Returns the name of the topic that holds the state."""
    try:
        stores.register_store(source.name, changelog_config=_like(source, _STATE_CONFIG))
    except TopicConfigurationMismatch:
        raise ConnectorError(
            f"the number of partitions of {source.name} has changed, so its streams are no longer "
            "where their state is. Start a new group with --consumer-group."
        ) from None
    return manager.changelog_topics_list[-1].name


def state_partitions(admin: Any, group: str, sources: Sequence[str]) -> list[Place]:
    """Those that exist, by Quix's names for them."""
    names = [f"changelog__{group}--{each}--default" for each in (*sources, "repartition.streams")]
    present = admin.list_topics(timeout=30).topics
    return [(name, n) for name in names if name in present for n in present[name].partitions]


def topic_id(admin: TopicAdmin, name: str) -> str:
    described = admin.admin_client.describe_topics(TopicCollection([name]), request_timeout=30)
    return str(described[name].result().topic_id)


def _like(source: Topic, config: dict[str, str]) -> TopicConfig:
    found = source.broker_config
    return TopicConfig(found.num_partitions, found.replication_factor, dict(config))
