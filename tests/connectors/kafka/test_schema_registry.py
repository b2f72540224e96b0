"""Avro and Protobuf as Confluent's own serializers write them, with a mock of the registry."""

import json
from datetime import UTC, datetime
from decimal import Decimal
from urllib.parse import unquote

import pytest
from confluent_kafka.schema_registry import Schema, SchemaReference, SchemaRegistryClient
from confluent_kafka.schema_registry.avro import AvroSerializer
from confluent_kafka.schema_registry.protobuf import ProtobufSerializer
from confluent_kafka.serialization import SerializationContext
from google.protobuf import descriptor_pb2, descriptor_pool, message_factory, text_format
from google.protobuf.timestamp_pb2 import DESCRIPTOR as TIMESTAMP

from ordstream.connectors.errors import ConnectorError
from tests.connectors.kafka.formats import decoded
from tests.connectors.kafka.services import basic, serving

LOGIN = {"schema_registry_username": "me", "schema_registry_password": "sesame"}
NOON = datetime(2024, 1, 31, 12, tzinfo=UTC)
VALUE = SerializationContext("t", "value")


@pytest.fixture
def url():
    """As the real one, it gives Protobuf as text unless the descriptor is asked for."""
    schemas = []

    def answer(path, headers, body):
        if headers["Authorization"] != basic("me", "sesame"):
            return 401, {"error_code": 401, "message": "Unauthorized"}
        route, _, query = path.partition("?")
        kind, name, *rest = map(unquote, route.strip("/").split("/"))
        if body and rest:
            schemas.append(
                json.loads(body) | {"subject": name, "version": 1, "id": len(schemas) + 1}
            )
        wanted = ("id", int(rest[0])) if kind == "schemas" else ("subject", name)
        found = next((each for each in schemas if wanted in each.items()), None)
        if found is None:
            return 404, {"error_code": 40403, "message": "Schema not found"}
        as_text = found.get("schemaType") == "PROTOBUF" and "format=serialized" not in query
        return 200, found | ({"schema": 'syntax = "proto3";'} if as_text and not body else {})

    with serving(answer) as address:
        yield address


@pytest.fixture
def client(url):
    return SchemaRegistryClient({"url": url, "basic.auth.user.info": "me:sesame"})


def record(name, **fields):
    listed = [{"name": field, "type": kind} for field, kind in fields.items()]
    return json.dumps({"type": "record", "name": name, "fields": listed})


def test_avro_with_logical_types_a_reference_and_a_key(url, client):
    client.register_schema("axes", Schema(record("Axes", x="float"), "AVRO"))
    text = record(
        "Sample",
        time={"type": "long", "logicalType": "timestamp-micros"},
        price={"type": "bytes", "logicalType": "decimal", "precision": 4, "scale": 2},
        flow=["null", "double"],
        raw="bytes",
        acc="Axes",
    )
    write = AvroSerializer(client, Schema(text, "AVRO", [SchemaReference("Axes", "axes", 1)]))
    key = AvroSerializer(client, record("Key", device="string"))
    sample = {"time": NOON, "price": Decimal("1.25"), "raw": b"1", "acc": {"x": 0.5}}
    values = [write(sample | {"flow": flow}, VALUE) for flow in (2.0, None)]
    block, cut, unknown = decoded(
        *(*values, values[0][:-3], b"\0\0\0\0\x63\2"),
        key=key({"device": "pump"}, SerializationContext("t", "key")),
        schema_registry=url,
        **LOGIN,
    )
    assert (block.stream, block.layout.channels) == ("pump", ("price", "flow", "acc.x"))
    assert str(block.samples.tolist()) == "[[1.25, 2.0, 0.5], [1.25, nan, 0.5]]"
    assert (str(block.times[0]), block.layout.utc) == ("2024-01-31T12:00:00.000000000", True)
    assert "does not fit the schema 2" in cut.reason
    assert "schema 99 is not in the registry" in unknown.reason


FILES = [
    """name: "axes.proto" package: "p" syntax: "proto3"
    message_type { name: "Axes" field { name: "x" number: 1 type: TYPE_FLOAT } }""",
    """name: "sample.proto" package: "p" syntax: "proto3"
    dependency: ["axes.proto", "google/protobuf/timestamp.proto"]
    message_type { name: "First" field { name: "a" number: 1 type: TYPE_DOUBLE } }
    message_type { name: "Outer" nested_type { name: "Sample"
      field { name: "time" number: 1 type_name: ".google.protobuf.Timestamp" }
      field { name: "total" number: 2 type: TYPE_INT64 }
      field { name: "flow" number: 3 type: TYPE_DOUBLE oneof_index: 0 proto3_optional: true }
      field { name: "acc" number: 4 type_name: ".p.Axes" }
      field { name: "mode" number: 5 type_name: ".p.Mode" }
      oneof_decl { name: "_flow" } } }
    enum_type { name: "Mode" value { name: "IDLE" number: 0 } }""",
]


def test_protobuf_keeps_zeros_and_finds_nested_and_imported_messages(url, client):
    pool = descriptor_pool.DescriptorPool()
    pool.AddSerializedFile(TIMESTAMP.serialized_pb)
    for text in FILES:
        pool.Add(text_format.Parse(text, descriptor_pb2.FileDescriptorProto()))

    def written(name, **fields):
        kind = message_factory.GetMessageClass(pool.FindMessageTypeByName(name))
        return ProtobufSerializer(kind, client)(kind(**fields), VALUE)

    time = {"seconds": int(NOON.timestamp()), "nanos": 5}
    block, first = decoded(
        written("p.Outer.Sample", time=time, total=0, flow=0, acc={"x": 0.5}),
        written("p.Outer.Sample", time=time, total=2**40, acc={}),
        written("p.First", a=3),
        schema_registry=url,
        **LOGIN,
    )
    assert block.layout.channels == ("total", "flow", "acc.x")
    assert str(block.samples.tolist()) == f"[[0.0, 0.0, 0.5], [{2.0**40}, nan, 0.0]]"
    assert str(block.times[0]) == "2024-01-31T12:00:00.000000005"
    assert (first.layout.channels, first.samples.tolist()) == (("a",), [[3]])


def test_json_with_a_schema(url, client):
    number = client.register_schema("t-value", Schema("{}", "JSON"))
    [block] = decoded(b"\0" + number.to_bytes(4) + b'{"a": 1}', schema_registry=url, **LOGIN)
    assert block.samples.tolist() == [[1]]


def test_a_registry_that_fails_ends_the_run_and_costs_no_message(url):
    value = b"\0\0\0\0\1\2"
    with pytest.raises(ConnectorError, match="it answers 401") as raised:
        decoded(value, schema_registry=url, **LOGIN | {"schema_registry_password": "hunter2"})
    assert "hunter2" not in str(raised.value)
    for answer in [(404, {}), (200, "hello")]:
        with serving(lambda *_, a=answer: a) as other, pytest.raises(ConnectorError, match=other):
            decoded(value, schema_registry=other)
    with pytest.raises(ConnectorError, match="refused"):
        decoded(value, schema_registry=other)
