"""Messages that start with a zero byte and the id of their schema in a Confluent registry."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, TypeAlias

from ordstream.connectors.errors import ConnectorError, import_extra
from ordstream.connectors.kafka.messages import MalformedError, json_value
from ordstream.connectors.kafka.options import KafkaOptions
from ordstream.connectors.kafka.security import is_web_address

Reader: TypeAlias = Callable[[bytes], Any]
"""From what follows the id to a tree such as JSON gives."""

_FRAME_BYTES = 5
_NOT_FOUND = (40401, 40402, 40403)
"""Of a subject, a version and a schema. A bare 404 comes from a wrong URL."""
_CLIENT = {"timeout": 5, "max.retries": 2}


def is_framed(value: bytes) -> bool:
    return len(value) >= _FRAME_BYTES and value[0] == 0


class SchemaRegistry:
    def __init__(self, options: KafkaOptions) -> None:
        if not is_web_address(options.schema_registry):
            raise ConnectorError(
                "write --schema-registry as http://host:8081. A user and password go in "
                "ORDSTREAM_SCHEMA_REGISTRY_USERNAME and ORDSTREAM_SCHEMA_REGISTRY_PASSWORD."
            )
        self._url = options.schema_registry
        self._library = import_extra("confluent_kafka.schema_registry", "schemas", "a registry")
        settings: dict[str, Any] = {"url": self._url, **_CLIENT}
        if user := options.schema_registry_username:
            settings["basic.auth.user.info"] = f"{user}:{options.schema_registry_password or ''}"
        if options.schema_registry_ca_file:
            settings["ssl.ca.location"] = options.schema_registry_ca_file
        try:
            self._client = self._library.SchemaRegistryClient(settings)
        except (OSError, ValueError):
            raise ConnectorError(
                "schema_registry_ca_file is no PEM file, or the registry's password has a colon."
            ) from None
        self._reader = lru_cache(maxsize=256)(self._find)

    def decode(self, value: bytes) -> tuple[str, Any]:
        """The name of the format, and the tree."""
        number = int.from_bytes(value[1:_FRAME_BYTES])
        name, reader = self._reader(number)
        if reader is None:
            raise MalformedError(f"the schema {number} {name}")
        try:
            return name, reader(value[_FRAME_BYTES:])
        except Exception as error:  # the libraries raise whatever damaged bytes lead them to
            raise MalformedError(f"the value does not fit the schema {number}: {error}") from None

    def _find(self, number: int) -> tuple[str, Reader | None]:
        """Without a reader, the text says why. A registry that is down is no fault of a message."""
        from httpx import HTTPError

        try:
            return self._load(number)
        except self._library.error.SchemaRegistryError as error:
            if error.http_status_code == 404 and error.error_code in _NOT_FOUND:
                return "is not in the registry, or one that it refers to is not", None
            cause = f"it answers {error.http_status_code}"
        except HTTPError as error:
            cause = str(error) or "it does not answer"
        except _NoSchemaError:
            cause = "its answer is no schema"
        except ConnectorError:
            raise
        except Exception as error:
            return f"cannot be used: {error}", None
        raise ConnectorError(
            f"cannot get the schema {number} from {self._url}: {cause}. Check --schema-registry, "
            "and the user, password and authority that go with it."
        )

    def _load(self, number: int) -> tuple[str, Reader]:
        try:
            schema = self._client.get_schema(number)
        except (ValueError, KeyError, TypeError, AttributeError):
            raise _NoSchemaError from None
        if schema.schema_type == "JSON":
            return "JSON Schema", json_value
        if schema.schema_type == "PROTOBUF":
            import_extra("google.protobuf", "schemas", "Protobuf")
            from ordstream.connectors.kafka.decoders.protobuf import protobuf_reader

            self._client.clear_caches()  # they do not tell a schema's text from its descriptor
            schema = self._client.get_schema(number, fmt="serialized")
            return "Protobuf", protobuf_reader(schema.schema_str, self._parts(schema, "serialized"))
        import_extra("fastavro", "schemas", "Avro")
        from ordstream.connectors.kafka.decoders.avro import avro_reader

        return "Avro", avro_reader(schema.schema_str, self._parts(schema, None))

    def _parts(self, schema: Any, form: str | None) -> dict[str, str]:
        """By name, the schemas that this one refers to, each after those that it needs."""
        parts: dict[str, str] = {}
        for each in schema.references or ():
            part = self._client.get_version(each.subject, each.version, True, form).schema
            parts |= self._parts(part, form) | {each.name: part.schema_str}
        return parts


class _NoSchemaError(Exception):
    """Something else than a registry answers."""
