"""kafka-python's network layer, with the faults of its release 3.0 mended for our clients alone."""

import ssl
from functools import partial
from socket import socket
from typing import Any

from kafka import errors
from kafka.net.compat import KafkaNetClient
from kafka.net.manager import KafkaConnectionManager
from kafka.net.selector import NetworkSelector

_READ_BYTES = 1 << 18
_REFUSALS = (
    errors.SaslAuthenticationFailedError,
    errors.UnsupportedSaslMechanismError,
    errors.IllegalSaslStateError,
)


class Network(KafkaNetClient):  # type: ignore[misc]
    def __init__(self, **settings: Any) -> None:
        selector = NetworkSelector(**settings)
        self.connections = _Connections(selector, **settings)
        super().__init__(selector, self.connections)
        # The library does not pass this setting on, so that a reader would create its topic.
        self.cluster.config["allow_auto_create_topics"] = settings["allow_auto_create_topics"]


class _Connections(KafkaConnectionManager):  # type: ignore[misc]
    failure: BaseException | None = None
    """Why the first contact failed. The library only reports that time ran out."""

    def get_connection(self, node_id: Any, *arguments: Any, **details: Any) -> Any:
        first_contact = self.cluster.is_bootstrap(node_id) and not self.bootstrapped
        if first_contact and isinstance(self.failure, _REFUSALS):
            raise self.failure  # more attempts could only lock the account
        connection = super().get_connection(node_id, *arguments, **details)
        if first_contact:
            connection.init_future.add_errback(self._note)
        return connection

    def _note(self, error: BaseException) -> None:
        if not isinstance(error, errors.KafkaTimeoutError | errors.RequestTimedOutError):
            self.failure = error

    async def _build_transport(self, *arguments: Any, **details: Any) -> Any:
        transport = await super()._build_transport(*arguments, **details)
        transport._sock_recv = partial(_receive, transport._sock)
        return transport


def _receive(connection: socket) -> tuple[bytes, Exception | None]:
    """All that has arrived, or else why no more will.

    The library reads 4 KiB at a time, and drops a refusal that arrives with the hang-up.
    """
    chunks = []
    reason: object = "the broker hung up"
    try:
        while chunk := connection.recv(_READ_BYTES):
            chunks.append(chunk)
    except (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError):
        return b"".join(chunks), None
    except OSError as error:
        reason = error
    return b"".join(chunks), None if chunks else errors.KafkaConnectionError(reason)
