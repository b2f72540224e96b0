"""JSON Lines as a table: the keys of the first lines are its columns."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import msgspec

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.text.separators import is_blank, is_comment
from ordstream.connectors.text.table import HEAD_ROWS, Place, Table
from ordstream.connectors.values.cells import Cell, shown

MOST_NESTING = 16
_STARTS_AS_JSON = re.compile(r'\s*(?:\{\s*["}]|\[\s*(?:[-\d{]|null|NaN|$)|\{\s*$)')
_DECODER = msgspec.json.Decoder()


def starts_as_json(line: str) -> bool:
    """A preamble can start with a bracket too, as in [Header] or [2024-01-31] started."""
    if not _STARTS_AS_JSON.match(line):
        return False
    try:
        _fields(line)
    except ValueError:
        return line.lstrip().startswith(("{", "[{")) or line.strip() == "["
    return True


class JsonFinder:
    def __init__(self, place: Place) -> None:
        self._place = place
        self._head: dict[int, dict[str, Cell]] = {}
        self._arrays = False

    def push(self, number: int, line: str) -> Table | None:
        if is_blank(line) or is_comment(line):
            return None
        try:
            fields = _fields(line)
        except ValueError as error:
            if self._head:
                return self.finish()  # Reading reports the line, after those before it.
            raise ConnectorError(f"{self._place.row(number)} {error}.") from None
        self._place.check_width(len(fields), number)
        self._head[number] = fields
        self._arrays = line.lstrip().startswith("[")
        return self.finish() if len(self._head) == HEAD_ROWS else None

    def finish(self) -> Table:
        keys = list(dict.fromkeys(key for fields in self._head.values() for key in fields))
        if not keys:
            raise ConnectorError(
                f'{self._place.name} has no samples. It needs lines such as {{"x": 1.5, "y": 2}}.'
            )
        self._place.check_width(len(keys), min(self._head))
        return Table(
            [""] * len(keys) if self._arrays else keys,
            [[fields.get(key, "") for key in keys] for fields in self._head.values()],
            len(keys),
            min(self._head),
            split=_Splitter(keys, frozenset(keys), self._place),
            explicit_rows=True,
        )


@dataclass(frozen=True)
class _Splitter:
    keys: Sequence[str]
    known: frozenset[str]
    place: Place

    def __call__(self, line: str) -> Sequence[Cell] | None:
        if not line.startswith("{") and (is_blank(line) or is_comment(line)):
            return None
        fields = _fields(line)
        if new := fields.keys() - self.known:
            self.place.warn(
                f"the key {shown(min(new))} is not read, nor any other that the first {HEAD_ROWS} "
                "lines lack. To have it read, put it in the first line, as null if need be.",
                kind="new key",
            )
        return [fields.get(key, "") for key in self.keys]


def _fields(line: str) -> dict[str, Cell]:
    """The cells of a line. Nested names are joined with points, and items count from 1."""
    try:
        try:
            value = _DECODER.decode(line)
        except msgspec.DecodeError:
            value = json.loads(line)  # Python and others write NaN and Infinity, which JSON lacks.
    except (ValueError, RecursionError):
        value = None
    if not isinstance(value, dict | list) or (isinstance(value, list) and dict in map(type, value)):
        raise ValueError(
            f"is not a JSON object or an array of values: {shown(line)}. "
            "Write each sample as one whole object on a line of its own"
        )
    fields: dict[str, Cell] = {}
    _flatten(value, "", fields, MOST_NESTING)
    return fields


def _flatten(value: Any, prefix: str, fields: dict[str, Cell], depth: int) -> None:
    if not depth:
        raise ValueError(f"is nested deeper than the limit of {MOST_NESTING}. Flatten it")
    for key, item in value.items() if isinstance(value, dict) else enumerate(value, 1):
        name, kind = f"{prefix}{key}", type(item)
        if kind is float or kind is str:
            fields[name] = item
        elif kind is dict or kind is list:
            _flatten(item, f"{name}.", fields, depth - 1)
        else:
            fields[name] = "" if item is None else str(item).lower()
