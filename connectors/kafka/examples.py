"""A message that was used and one that was not, kept to show how a topic is understood."""

from contextlib import suppress
from typing import Any

from ordstream.connectors.kafka.decoder import Decoder
from ordstream.connectors.kafka.memory import Memory
from ordstream.connectors.kafka.messages import MalformedError, Message, details_of
from ordstream.connectors.kafka.pieces import Part, Piece
from ordstream.connectors.payloads import Rejected
from ordstream.connectors.roles.decision import Roles

_SHOWN_BYTES = 1000


class Examples:
    """Each is as in a dead letter, but the one that was used has a `format` and no `reason`."""

    def __init__(self) -> None:
        self.used: dict[str, Any] | None = None
        self.rejected: dict[str, Any] | None = None
        self.roles: Roles | None = None
        """Those of the first record that was used."""

    def note_rejected(self, items: list[Part | Rejected]) -> None:
        for item in () if self.rejected else items:
            if isinstance(item, Rejected):
                self.rejected = {"stream": item.stream, "reason": item.reason, **item.details}
                return

    def note_used(self, message: Message, items: list[Part | Rejected], decoder: Decoder) -> None:
        if not (items and isinstance(part := items[0], Part)):
            return
        try:
            again = decoder.remembering(Memory(dict(decoder.memory.entries)))
            name, content = again.content(message)
        except MalformedError:  # it has itself replaced the header that it needs
            return
        about = {"stream": part.stream, "format": name, "key": _shown(message.key)}
        self.used = about | details_of(message) | {"excerpt": _shown(message.value)}
        for record in () if isinstance(content, Piece) else content:
            with suppress(MalformedError):
                self.roles = self.roles or decoder.forms.of(record).roles


def _shown(data: bytes | None) -> str | None:
    return None if data is None else data[:_SHOWN_BYTES].decode(errors="backslashreplace")
