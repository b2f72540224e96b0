"""What a user can tell the connectors.

Each annotated field is a command-line flag and a config key, and its text is the help.
`--help` imports these modules, so they import nothing heavy.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from ordstream.connectors.kafka.options import KafkaOptions
from ordstream.connectors.recordings.options import RecordingOptions
from ordstream.connectors.text.options import TextOptions
from ordstream.connectors.webhook.options import WebhookOptions


@dataclass(frozen=True)
class ConnectorOptions:
    """Handed to every source and sink factory, which takes what concerns it."""

    channels: tuple[str, ...] = ()
    """Names or numbers as typed, for `choose_channels`; empty for every signal."""
    text: TextOptions = field(default_factory=TextOptions)
    recording: RecordingOptions = field(default_factory=RecordingOptions)
    kafka: KafkaOptions = field(default_factory=KafkaOptions)
    webhook: WebhookOptions = field(default_factory=WebhookOptions)
    metadata: Callable[[], Mapping[str, str]] = dict
    """The version and the resolved settings, for a sink that can hold them. Ask when closing."""
