"""Avro through fastavro."""

import datetime
import io
import json
from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import Any

import fastavro

_AS_THEY_ARE = {int, float, str, bool, type(None)}


def avro_reader(schema: str, parts: Mapping[str, str]) -> Callable[[bytes], Any]:
    named: dict[str, Any] = {}
    for text in parts.values():
        fastavro.parse_schema(json.loads(text), named)
    parsed = fastavro.parse_schema(json.loads(schema), named)
    return lambda body: _tree(fastavro.schemaless_reader(io.BytesIO(body), parsed, None))


def _tree(value: Any) -> Any:
    """Logical types as JSON would spell them."""
    if type(value) in _AS_THEY_ARE:
        return value
    if isinstance(value, dict):
        return {name: _tree(each) for name, each in value.items()}
    if isinstance(value, list):
        return list(map(_tree, value))
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, bytes):
        return []  # passed over, as an array is
    return float(value) if isinstance(value, Decimal) else str(value)
