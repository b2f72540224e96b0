"""Addresses of the form kafka://host:port/topic?name=value."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from urllib.parse import unquote

from ordstream.connectors.errors import ConnectorError

_SERVER = re.compile(r"([\w.-]{1,253}|\[[\da-fA-F:.]+\])(?::(\d{1,5}))?", re.ASCII)
_TOPIC = re.compile(r"(?!\.\.?$)[\w.-]{1,249}", re.ASCII)
_FORM = "Write kafka://host:9092/topic."


@dataclass(frozen=True, slots=True)
class Address:
    servers: str
    """host:port, or several of them with commas between."""
    topic: str
    """Likewise one, or several where `parse_address` was told to take them."""
    query: Mapping[str, str]

    @property
    def topics(self) -> list[str]:
        return self.topic.split(",")

    def __str__(self) -> str:
        return f"kafka://{self.servers}/{self.topic}"


def parse_address(address: str, parameters: Sequence[str] = (), several: bool = False) -> Address:
    """Take an address apart. Errors quote none of it, as a mistaken one can hold a password.

    >>> parse_address("kafka://localhost/samples?from=latest", ["from"])
    Address(servers='localhost:9092', topic='samples', query={'from': 'latest'})
    """
    place, _, query = address.removeprefix("kafka://").partition("?")
    if "@" in place:
        raise ConnectorError(
            "a Kafka address takes no user or password. "
            "Set ORDSTREAM_KAFKA_USERNAME and ORDSTREAM_KAFKA_PASSWORD."
        )
    servers, _, topic = place.removesuffix("/").partition("/")
    servers = ",".join(map(_server, servers.split(",")))
    topics = topic.split(",")
    if not all(map(_TOPIC.fullmatch, topics)):
        raise ConnectorError(
            f"the Kafka address needs a topic, of letters, digits, '.', '_' and '-'. {_FORM}"
        )
    if len(topics) > (len(set(topics)) if several else 1):
        raise ConnectorError(
            "the Kafka address has a topic twice, or several where only a source can. "
            "Give each output an address of its own."
        )
    return Address(servers, topic, _query(query, parameters))


def _server(text: str) -> str:
    match = _SERVER.fullmatch(text)
    if match is None or not 0 < int(port := match[2] or "9092") < 65536:
        raise ConnectorError(f"the Kafka address has no valid host and port. {_FORM}")
    return f"{match[1]}:{port}"


def _query(text: str, parameters: Sequence[str]) -> dict[str, str]:
    query = {}
    for item in filter(None, text.split("&")):
        name, _, value = item.partition("=")
        if name not in parameters:
            known = " and ".join(f"{parameter}=" for parameter in parameters) or "none"
            raise ConnectorError(
                f"the Kafka address has an unknown parameter. Here it takes {known}."
            )
        if not value or name in query:
            raise ConnectorError(f"give ?{name}= once in the Kafka address, and with a value.")
        query[name] = unquote(value)  # `+` stays, for zones such as +01:00
    return query
