"""Options for reaching Kafka."""

from dataclasses import dataclass, field
from typing import Annotated, Literal


@dataclass(frozen=True)
class KafkaOptions:
    """Kafka (passwords go in the config, or in variables such as ORDSTREAM_KAFKA_PASSWORD)"""

    schema_registry: Annotated[str | None, "Its URL, to read Avro, Protobuf and JSON Schema."] = (
        None
    )
    schema_registry_username: Annotated[str | None, "Log in to the registry as this user."] = None
    schema_registry_password: Annotated[str | None, "That user's password.", "secret"] = field(
        default=None, repr=False
    )
    schema_registry_ca_file: Annotated[str | None, "Authorities to trust for the registry."] = None
    kafka_tls: Annotated[bool, "Connect with TLS. Any of the three files implies it."] = False
    kafka_ca_file: Annotated[str | None, "Authorities to trust in place of the system's."] = None
    kafka_cert_file: Annotated[str | None, "This client's certificate."] = None
    kafka_key_file: Annotated[str | None, "The key of that certificate."] = None
    kafka_key_password: Annotated[str | None, "The password of that key.", "secret"] = field(
        default=None, repr=False
    )
    kafka_username: Annotated[str | None, "Log in with SASL as this user."] = None
    kafka_password: Annotated[str | None, "That user's password.", "secret"] = field(
        default=None, repr=False
    )
    kafka_mechanism: Annotated[
        Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "OAUTHBEARER"],
        "The SASL mechanism. For OAUTHBEARER, the user and password are a client's id and secret.",
    ] = "PLAIN"
    kafka_token_url: Annotated[str | None, "Where that client gets its OAuth tokens."] = None
    kafka_scope: Annotated[str | None, "The scope to ask for there."] = None
    kafka_extensions: Annotated[
        str | None, "Sent to the broker with the token, as name=value,name=value."
    ] = None
