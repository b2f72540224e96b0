"""Options for reaching Kafka."""

from dataclasses import dataclass


@dataclass(frozen=True)
class KafkaOptions:
    """Kafka"""
