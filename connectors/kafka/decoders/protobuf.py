"""Protobuf through its own library, by the descriptors that a registry holds."""

import base64
import io
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

import confluent_kafka.schema_registry.protobuf  # noqa: F401 - loads what a registry takes as known
from google.protobuf import descriptor_pb2, descriptor_pool, message_factory


def protobuf_reader(schema: str, parts: Mapping[str, str]) -> Callable[[bytes], Any]:
    """The schemas are file descriptors in base64."""
    pool = descriptor_pool.DescriptorPool()
    for name, text in {**parts, "the schema": schema}.items():
        file = descriptor_pb2.FileDescriptorProto.FromString(base64.b64decode(text))
        file.name = name
        _add(pool, file)

    @lru_cache(maxsize=64)
    def message_class(path: tuple[int, ...]) -> Any:
        names, choices = [file.package], file.message_type
        for index in path:
            names.append(choices[index].name)
            choices = choices[index].nested_type
        found = pool.FindMessageTypeByName(".".join(filter(None, names)))
        return message_factory.GetMessageClass(found)

    def read(value: bytes) -> Any:
        body = io.BytesIO(value)
        path = tuple(_zigzag(body) for _ in range(_zigzag(body)))  # which message of the file
        return _tree(message_class(path or (0,)).FromString(body.read()))

    return read


def _add(pool: Any, file: Any) -> None:
    for name in file.dependency:
        try:
            pool.FindFileByName(name)
        except KeyError:
            known = descriptor_pool.Default().FindFileByName(name).serialized_pb
            _add(pool, descriptor_pb2.FileDescriptorProto.FromString(known))
    pool.Add(file)


def _zigzag(body: io.BytesIO) -> int:
    number = 0
    for shift in range(0, 35, 7):
        [byte] = body.read(1)
        number |= (byte & 127) << shift
        if byte < 128:
            break
    return (number >> 1) ^ -(number & 1)


def _tree(message: Any) -> Any:
    """Unlike Protobuf's own JSON, it keeps a zero, and a 64-bit number stays a number."""
    kind = message.DESCRIPTOR
    if kind.full_name == "google.protobuf.Timestamp":
        return message.ToJsonString()
    if kind.file.name == "google/protobuf/wrappers.proto":
        return _item(kind.fields[0], message.value)
    tree: dict[str, Any] = {}
    for field in kind.fields:
        value, inner = getattr(message, field.name), field.message_type
        if inner is not None and inner.GetOptions().map_entry:
            item = inner.fields_by_name["value"]
            tree[field.name] = {str(key): _item(item, value[key]) for key in sorted(value)}
        elif field.is_repeated:
            tree[field.name] = [_item(field, each) for each in value]
        elif not field.has_presence or message.HasField(field.name):
            tree[field.name] = _item(field, value)
        elif _is_number(field):
            tree[field.name] = None
    return tree


def _item(field: Any, value: Any) -> Any:
    if field.message_type is not None:
        return _tree(value)
    if field.enum_type is not None:
        named = field.enum_type.values_by_number.get(value)
        return f"value {value}" if named is None else named.name
    return [] if isinstance(value, bytes) else value


def _is_number(field: Any) -> bool:
    if (inner := field.message_type) is not None:
        return inner.file.name == "google/protobuf/wrappers.proto" and _is_number(inner.fields[0])
    return field.cpp_type not in (field.CPPTYPE_STRING, field.CPPTYPE_BOOL, field.CPPTYPE_ENUM)
