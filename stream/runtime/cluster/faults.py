"""What Quix and librdkafka have to say, and which of their faults joining again can mend."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from confluent_kafka import KafkaException
from quixstreams.exceptions import QuixException

from ordstream.connectors.errors import ConnectorError

KAFKA_FAULTS = (KafkaException, QuixException, BufferError)
_SAID_TWICE = ("FAIL ", "METADATAUPDATE ")
_MISLEADING = "legacy-TTL migration"
"""Quix can say it of a store that never had expiring values. Its advice would ruin ours."""
_ACCESS = "Ask for the rights that docs/operations.md lists."
_REMEDIES = {
    "AUTHORIZATION_FAILED": _ACCESS,
    "operation is allowed": _ACCESS,
    "operations are allowed": _ACCESS,
    "MSG_SIZE_TOO_LARGE": "Raise max.message.bytes of the output and state topics.",
    "Invalid session timeout": "Give a --failover that the broker allows.",
    "INVALID_TRANSACTION_TIMEOUT": "Give a --failover that the broker allows.",
    "Failed to create topics": "Create them as docs/operations.md says.",
}

logger = logging.getLogger(__name__)


def passing_cause(error: BaseException) -> str:
    """Raises if the fault is there to stay. Leaving the group can raise over the first error."""
    chain = [error]
    while earlier := chain[-1].__cause__ or chain[-1].__context__:
        chain.append(earlier)
    for link in chain:
        if isinstance(link, ConnectorError):
            raise link from None
        for sign, remedy in _REMEDIES.items():
            if sign in str(link):
                raise ConnectorError(f"the broker refuses this worker: {link}. {remedy}") from None
    if not isinstance(chain[-1], KAFKA_FAULTS):
        raise chain[-1] from None
    return str(chain[-1])


class _Forwarder(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        if not (text := record.getMessage()).startswith(_SAID_TWICE) and _MISLEADING not in text:
            logger.warning("Kafka: %s", text)


@contextmanager
def forwarding_warnings() -> Iterator[None]:
    """Through our own log, which drops repeats and tracebacks."""
    library, forwarder = logging.getLogger("quixstreams"), _Forwarder(logging.WARNING)
    library.addHandler(forwarder)
    try:
        yield
    finally:
        library.removeHandler(forwarder)
