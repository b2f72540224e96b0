"""kafka-python's network layer, with the faults of its release 3.0 mended for our clients alone."""

import copy
import itertools
import ssl
from functools import partial
from socket import socket
from typing import Any

from kafka import errors
from kafka.future import Future
from kafka.net.compat import KafkaNetClient
from kafka.net.manager import KafkaConnectionManager
from kafka.net.selector import NetworkSelector
from kafka.protocol.metadata import MetadataRequest

_READ_BYTES = 1 << 18
_SECOND_OPINION_SECONDS = 1.0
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

    def __init__(self, net: Any, **settings: Any) -> None:
        super().__init__(net, **settings)
        # The library draws a first contact at random and gives it all the time there is, so one
        # frozen broker could stop the start. They take turns instead.
        contacts = self.cluster.bootstrap_brokers()
        turns = itertools.cycle(contacts)
        self.cluster.bootstrap_brokers = lambda: [next(turns)]
        self._turn_ms = settings["bootstrap_timeout_ms"] / min(len(contacts), 4)
        self.cluster.add_listener(self._leave_the_fenced)

    def get_connection(self, node_id: Any, *arguments: Any, **details: Any) -> Any:
        if self.bootstrapped or not self.cluster.is_bootstrap(node_id):
            return super().get_connection(node_id, *arguments, **details)
        if isinstance(self.failure, _REFUSALS):
            raise self.failure  # more attempts could only lock the account
        if left := details.get("timeout_ms"):
            details["timeout_ms"] = min(left, self._turn_ms)
        connection = super().get_connection(node_id, *arguments, **details)
        connection.init_future.add_errback(self._note)
        return connection

    def send(self, request: Any, node_id: Any = None, request_timeout_ms: Any = None) -> Any:
        """A frozen broker would hold up all news of leaders for 30 s, so others are asked too."""
        send = partial(super().send, request_timeout_ms=request_timeout_ms)
        if not isinstance(request, MetadataRequest) or self.cluster.is_bootstrap(node_id):
            return send(request, node_id)
        answer = Future()

        def succeed(response: Any) -> None:
            if not answer.is_done:
                answer.success(response)

        def ask_the_others() -> None:
            for broker in [] if answer.is_done or self.closed else self.cluster.brokers():
                if broker.node_id != node_id and not self.auth_failure(broker.node_id):
                    send(copy.copy(request), broker.node_id).add_callback(succeed)

        first = send(copy.copy(request), node_id).add_callback(succeed)
        first.add_errback(lambda error: answer.is_done or answer.failure(error))
        self._net.call_later(_SECOND_OPINION_SECONDS, ask_the_others)
        return answer

    def _leave_the_fenced(self, cluster: Any) -> None:
        """What was sent to a broker that the cluster has given up is sent again at once."""
        for node_id, connection in list(self._conns.items()):
            if cluster.broker_metadata(node_id) is None:
                connection.close(errors.KafkaConnectionError("the broker has left the cluster"))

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
