"""TLS and SASL settings as plain data, for any Kafka client."""

import os
import re

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.kafka.options import KafkaOptions

_WEB_ADDRESS = re.compile(
    r"https?://([\w.-]+|\[[\da-fA-F:.]+\])(:\d{1,5})?(/[\w./~%:+-]*)?", re.ASCII
)
_EXTENSIONS = re.compile(r"[a-zA-Z]+=[!-+\--~]+(,[a-zA-Z]+=[!-+\--~]+)*")
_PROTOCOLS = {
    (False, False): "PLAINTEXT",
    (False, True): "SSL",
    (True, False): "SASL_PLAINTEXT",
    (True, True): "SASL_SSL",
}


def security_settings(options: KafkaOptions) -> dict[str, str]:
    """The checked settings under librdkafka's names. They hold secrets: never print them.

    >>> security_settings(KafkaOptions(kafka_tls=True))
    {'security.protocol': 'SSL'}
    """
    sasl, tls = _sasl(options), _tls(options)
    return (
        {"security.protocol": _PROTOCOLS[bool(sasl), options.kafka_tls or bool(tls)]} | sasl | tls
    )


def _sasl(options: KafkaOptions) -> dict[str, str]:
    oauth = options.kafka_mechanism == "OAUTHBEARER"
    if not oauth and (options.kafka_token_url or options.kafka_scope or options.kafka_extensions):
        raise ConnectorError(
            "kafka_token_url, kafka_scope and kafka_extensions need kafka_mechanism OAUTHBEARER."
        )
    if not (options.kafka_username or options.kafka_password):
        if oauth:
            raise ConnectorError(
                "OAUTHBEARER needs the client's id and secret. "
                "Set ORDSTREAM_KAFKA_USERNAME and ORDSTREAM_KAFKA_PASSWORD to them."
            )
        return {}
    if not options.kafka_username:
        raise ConnectorError("there is a Kafka password but no user. Set ORDSTREAM_KAFKA_USERNAME.")
    if not options.kafka_password:
        raise ConnectorError("there is a Kafka user but no password. Set ORDSTREAM_KAFKA_PASSWORD.")
    if oauth:
        return _oauth(options, options.kafka_username, options.kafka_password)
    return {
        "sasl.mechanism": options.kafka_mechanism,
        "sasl.username": options.kafka_username,
        "sasl.password": options.kafka_password,
    }


def _oauth(options: KafkaOptions, client: str, secret: str) -> dict[str, str]:
    if not is_web_address(options.kafka_token_url):
        raise ConnectorError(
            "OAUTHBEARER needs kafka_token_url: the https:// address that issues tokens, "
            "without a user or password in it."
        )
    if options.kafka_extensions and not _EXTENSIONS.fullmatch(options.kafka_extensions):
        raise ConnectorError("write kafka_extensions as name=value,name=value.")
    given = {
        "method": "oidc",
        "client.id": client,
        "client.secret": secret,
        "token.endpoint.url": options.kafka_token_url,
        "scope": options.kafka_scope,
        "extensions": options.kafka_extensions,
    }
    settings = {f"sasl.oauthbearer.{name}": value for name, value in given.items() if value}
    return {"sasl.mechanism": "OAUTHBEARER", **settings}


def is_web_address(text: str | None) -> bool:
    """One that can be shown, as it has no user, password or query."""
    return bool(text and _WEB_ADDRESS.fullmatch(text))


def _tls(options: KafkaOptions) -> dict[str, str]:
    files = {
        ("ssl.ca.location", "kafka_ca_file"): options.kafka_ca_file,
        ("ssl.certificate.location", "kafka_cert_file"): options.kafka_cert_file,
        ("ssl.key.location", "kafka_key_file"): options.kafka_key_file,
    }
    for (_, option), path in files.items():
        # The value is not shown: people paste the key itself here.
        if path and not os.path.isfile(path):  # noqa: PTH113 - Path raises on long names
            raise ConnectorError(f"{option} names no file. Give the path of a PEM file.")
    if options.kafka_key_file and not options.kafka_cert_file:
        raise ConnectorError("kafka_key_file needs its certificate. Give kafka_cert_file too.")
    settings = {name: path for (name, _), path in files.items() if path}
    if options.kafka_cert_file and options.kafka_key_password:
        settings["ssl.key.password"] = options.kafka_key_password
    return settings
