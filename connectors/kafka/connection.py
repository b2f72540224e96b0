"""Opening kafka-python's clients, and saying in plain words why that failed."""

import logging
import ssl
import time
from collections.abc import Callable
from typing import Any

from kafka import TopicPartition, errors

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.kafka.address import Address
from ordstream.connectors.kafka.messages import Place
from ordstream.connectors.kafka.network import Network
from ordstream.connectors.kafka.oauth import Tokens
from ordstream.connectors.kafka.options import KafkaOptions
from ordstream.connectors.kafka.security import security_settings

START_SECONDS = 5.0
"""The longest that each step of opening may take."""
_SILENT_SECONDS = 8.0
_COMMON = {
    "client_id": "ordstream",
    "metrics_enabled": False,
    "reconnect_backoff_max_ms": 1000,
    "metadata_max_age_ms": 2000,
}
_NO_ANSWER = (
    "no Kafka broker answers there. Check its host and port, and whether it wants TLS (kafka_tls), "
    "a client certificate, or a user and password."
)
_CAUSES = {
    "SaslAuthenticationFailed": (
        "the broker refused the user or password. "
        "Check ORDSTREAM_KAFKA_USERNAME, ORDSTREAM_KAFKA_PASSWORD and kafka_mechanism; "
        "with OAUTHBEARER, also kafka_scope and kafka_extensions."
    ),
    "CERTIFICATE_VERIFY_FAILED": (
        "its certificate is not trusted, or is for another host. "
        "Give its authority as kafka_ca_file, and use a host name that the certificate has."
    ),
    "Handshake failed": "TLS failed. Check that this port speaks TLS.",
    "UnsupportedSaslMechanism": "it does not offer this SASL mechanism. Set kafka_mechanism.",
    "IllegalSaslState": "this port does not use SASL. Give no user and password, or another port.",
    "DNS": "the host is unknown. Check its spelling.",
    "ECONNREFUSED": "nothing listens there. Check the host and port, or run: make kafka",
}

# It logs every retry. What matters comes back as an error, or is warned of once.
logging.getLogger("kafka").propagate = False


class Connection:
    """A consumer or producer, as `client`, and what it knows of the topics without asking."""

    _network: Network

    def __init__(
        self, kind: Callable[..., Any], address: Address, options: KafkaOptions, **settings: Any
    ) -> None:
        self.address = address
        settings |= _COMMON | _security(security_settings(options))
        try:
            self.client = kind(
                bootstrap_servers=address.servers,
                bootstrap_timeout_ms=START_SECONDS * (2000 if "," in address.servers else 1000),
                kafka_client=self._open_network,
                **settings,
            )
        except errors.KafkaError as error:
            self._network.close()
            raise self.failure(error) from None

    def _open_network(self, **settings: Any) -> Any:
        self._network = Network(**settings)
        return self._network

    def look_up(self, patiently: bool = False) -> None:
        """Learn about the topics and keep up to date. With patience, wait for their creation."""
        cluster = self._network.cluster
        for topic in self.address.topics:
            cluster.add_topic(topic)
        deadline, answered = time.monotonic() + START_SECONDS, False
        while self.missing() and time.monotonic() < deadline:
            update = cluster.request_update()
            while not update.is_done and time.monotonic() < deadline:
                time.sleep(0.002)
            if cluster.unauthorized_topics:
                raise self.failure(errors.TopicAuthorizationFailedError())
            unknown = isinstance(update.exception, errors.UnknownTopicOrPartitionError)
            if unknown or update.succeeded():
                if answered and not patiently:
                    return
                answered = True
        if self.missing() and not answered:
            named = ", ".join(f"{broker.host}:{broker.port}" for broker in cluster.brokers())
            raise ConnectorError(
                f"{self.address.servers} answers, but sends clients to {named}, which does not. "
                "Correct advertised.listeners on the broker."
            )

    def partitions(self) -> set[Place]:
        """Of those topics that exist."""
        find = self._network.cluster.partitions_for_topic
        return {(topic, number) for topic in self.address.topics for number in find(topic) or ()}

    def missing(self) -> list[str]:
        """The topics that do not exist."""
        find = self._network.cluster.partitions_for_topic
        return [topic for topic in self.address.topics if not find(topic)]

    def leader(self, place: Place) -> int | None:
        node: int | None = self._network.cluster.leader_for_partition(TopicPartition(*place))
        return None if node == -1 else node

    def topic_id(self, topic: str) -> str | None:
        """It changes when the topic is deleted and created again."""
        found = self._network.cluster.topic_id(topic)
        return None if found is None else str(found)

    def connected(self) -> bool:
        """A frozen broker keeps its connections open, so one must also have answered lately."""
        cluster = self._network.cluster
        silence = time.monotonic() - cluster._last_successful_refresh_ms / 1000
        open_ones = (self._network.connected(node.node_id) for node in cluster.brokers())
        return silence < _SILENT_SECONDS and any(open_ones)

    def failure(self, error: BaseException) -> ConnectorError:
        return ConnectorError(f"cannot use {self.address}: {self._explanation(error)}")

    def _explanation(self, error: BaseException) -> str:
        if isinstance(error, errors.AuthorizationError):
            return "the broker does not allow it. Ask for access to the topic for this user."
        if isinstance(error, errors.MessageSizeTooLargeError | errors.RecordListTooLargeError):
            return "a message is too large for it. Set its max.message.bytes to 600000 or more."
        unanswered = isinstance(error, errors.KafkaTimeoutError | errors.KafkaConnectionError)
        text = repr(self._network.connections.failure if unanswered else error)
        otherwise = _NO_ANSWER if unanswered else f"{error}. See the broker's log."
        return next((cause for sign, cause in _CAUSES.items() if sign in text), otherwise)


def _security(settings: dict[str, str]) -> dict[str, Any]:
    protocol, oauth = settings["security.protocol"], "sasl.oauthbearer.method" in settings
    return {
        "security_protocol": protocol,
        "sasl_mechanism": settings.get("sasl.mechanism"),
        "sasl_plain_username": settings.get("sasl.username"),
        "sasl_plain_password": settings.get("sasl.password"),
        "sasl_oauth_token_provider": Tokens(settings) if oauth else None,
        "ssl_context": _tls_context(settings) if protocol.endswith("SSL") else None,
    }


def _tls_context(settings: dict[str, str]) -> ssl.SSLContext:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    try:
        if authorities := settings.get("ssl.ca.location"):
            context.load_verify_locations(authorities)
        else:
            context.load_default_certs()
    except OSError:
        raise ConnectorError("kafka_ca_file holds no readable certificate. Use PEM.") from None
    try:
        if certificate := settings.get("ssl.certificate.location"):
            # Without a password, OpenSSL would ask for one on the terminal.
            password = settings.get("ssl.key.password", "")
            context.load_cert_chain(certificate, settings.get("ssl.key.location"), password)
    except (OSError, ValueError):
        raise ConnectorError(
            "kafka_cert_file and kafka_key_file are not a certificate and its key in PEM, "
            "or the key needs another ORDSTREAM_KAFKA_KEY_PASSWORD."
        ) from None
    return context
