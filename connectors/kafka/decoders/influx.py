"""InfluxDB's line protocol, under the names that Telegraf gives the same metric in JSON."""

import re
from typing import Any

from ordstream.connectors.kafka.decoders.records import Record, check_size
from ordstream.connectors.kafka.messages import MalformedError
from ordstream.connectors.values.cells import shown

_NAME = r"(?:[^\\, =]|\\.)++"
_VALUE = r'"(?:[^\\"]|\\.)*+"|[^", ]++'
_FIELD = rf"{_NAME}=(?:{_VALUE})"
_LINE = re.compile(
    rf"((?:[^\\, ]|\\.)++)((?:,{_NAME}={_NAME})*+) +({_FIELD}(?:,{_FIELD})*+)(?: +(-?\d{{1,19}}))?"
)
_TAGS, _FIELDS = re.compile(f",({_NAME})=({_NAME})"), re.compile(f"({_NAME})=({_VALUE})")
_ESCAPE = re.compile(r'\\([, ="\\])')


def is_metric(line: str) -> bool:
    return "=" in line and _LINE.fullmatch(line) is not None


def metric(line: str) -> Record:
    """
    >>> metric(r'pump,site=north\\ hall flow=2i,state="on, warm" 1700000000000000000')[1]
    ('pump', 'north hall', 2.0, 'on, warm', 1700000000000000000)
    """
    check_size(1, line.count("="))
    if (found := _LINE.fullmatch(line)) is None:
        raise MalformedError(f"{shown(line)} is not in line protocol, as the first line is")
    name, tags, fields, time = found.groups()
    record: dict[str, Any] = {"name": _plain(name)}
    record |= {f"tags.{_plain(key)}": _plain(text) for key, text in _TAGS.findall(tags)}
    record |= {f"fields.{_plain(key)}": _value(text) for key, text in _FIELDS.findall(fields)}
    if time:
        record["timestamp"] = int(time)
    return tuple(record), tuple(record.values())


def _plain(text: str) -> str:
    return _ESCAPE.sub(r"\1", text) if "\\" in text else text


def _value(text: str) -> Any:
    if text.startswith('"'):
        return _plain(text[1:-1])
    if (word := text.lower()) in ("t", "true", "f", "false"):
        return word.startswith("t")
    try:
        return float(text[:-1] if text.endswith(("i", "u")) else text)
    except ValueError:
        raise MalformedError(f"{shown(text)} is no value of the line protocol") from None
