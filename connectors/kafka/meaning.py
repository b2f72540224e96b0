"""What the fields of a record mean: the roles that the same columns have in a file.

A topic cannot look ahead, and a restart must not change a meaning. So the roles are asked for on a
stand-in row, which shows each field's name and kind of value, and nothing of the values themselves.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from typing import Any

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.options import ConnectorOptions
from ordstream.connectors.roles import names
from ordstream.connectors.roles.assign import Evidence, assign_roles
from ordstream.connectors.roles.decision import Roles
from ordstream.connectors.roles.matching import known_channels
from ordstream.connectors.roles.options import RoleOptions, declined
from ordstream.connectors.values import dates
from ordstream.connectors.values.cells import FLAGS, Cell, Kind, kind_of

_STAMP = "Kafka timestamp"
"""The field that a record without a time is given."""
_NUMBER, _EPOCH, _MOMENT = 1.0, 1.7e9, "2024-01-31T12:00:00Z"
_DIGITS = bytes.maketrans(b"023456789", b"111111111")
_PLAIN_CELLS: dict[type, Cell] = {int: _NUMBER, float: _NUMBER, bool: "true", str: "text"}
_LONGEST_TELLING = 64


def telling_fields(fields: Sequence[str], types: Sequence[type]) -> list[int]:
    """Those whose stand-in depends on more than their name and type."""
    times = [name for name in fields if _is_time(name)]
    sure = times if len(times) == 1 and times != ["t"] else []
    return [
        index
        for index, (name, kind) in enumerate(zip(fields, types, strict=True))
        if (kind is str and name not in sure) or (kind in (int, float) and _may_be_epoch(name))
    ]


def telling_cell(value: Any) -> Cell:
    if type(value) is str:
        if len(value) > _LONGEST_TELLING:
            return "text"
        return _text_cell(value.encode(errors="replace").translate(_DIGITS))
    size = value / 1000 ** ((value > 1e11) + (value > 1e14) + (value > 1e17)) if value < 1e19 else 0
    return _EPOCH if 1e9 < size < 2.2e9 else _NUMBER


@lru_cache(maxsize=4096)
def _text_cell(masked: bytes) -> Cell:
    """All digits are ones by now, so that the texts of a field are few."""
    if (kind := kind_of(text := masked.decode())) is Kind.NUMBER:
        whole = text.strip().partition(".")[0]
        return _EPOCH if whole.isdecimal() and len(whole) in (10, 13, 16, 19) else _NUMBER
    if kind is Kind.TIME:
        if dates.clock_seconds(text.strip()) is not None:
            return "12:00:00"
        return _MOMENT if ":" in text or "T" in text else "2024-01-31"
    return "" if kind is Kind.MISSING else "true" if text.lower() in FLAGS else "text"


def roles_of(
    fields: tuple[str, ...], types: Sequence[type], told: dict[int, Cell], options: ConnectorOptions
) -> Roles:
    """`told` has the telling cells. If `_STAMP` is needed, it is a last column."""
    row = [
        _stand_in(*each)
        for each in zip(fields, types, map(told.get, range(len(types))), strict=True)
    ]
    opaque = [index for index, kind in enumerate(types) if kind is list]
    evidence = Evidence(opaque=opaque, channels=options.channels)
    given = _with_single_readings(options.text, fields, row)
    if given.time_column or any(_is_time(name) and name != "t" for name in fields):
        return assign_roles(fields, [row], given, "the message", evidence)
    wanted = known_channels(options.channels, (), fields)
    with suppress(ConnectorError):
        roles = assign_roles(fields, [row], given, "the message", evidence)
        if roles.time and fields[roles.time[0]] not in wanted:
            return roles
    stamp = _STAMP if any(fields) else str(len(fields) + 1)
    labels = [*fields, _STAMP if any(fields) else ""]
    given = replace(given, time_column=stamp)
    return assign_roles(labels, [[*row, _MOMENT]], given, "the message", evidence)


def _stand_in(name: str, kind: type, told: Cell | None) -> Cell:
    cell = _PLAIN_CELLS.get(kind, "") if told is None else told
    if _is_time(name) and name != "t":  # whatever it holds, so that a bad time is refused
        return _EPOCH if cell == _NUMBER else _MOMENT if cell in ("text", "true") else cell
    return _NUMBER if cell == _EPOCH and not _may_be_epoch(name) else cell


def _with_single_readings(
    options: RoleOptions, fields: Sequence[str], row: Sequence[Cell]
) -> RoleOptions:
    """A sensor's name and a value make a reading, whatever further numbers go with them."""
    if options.sensor_column or options.value_column or len(set(fields)) < len(fields):
        return options
    cells = dict(zip(fields, row, strict=True))
    values = [name for name in fields if names.last_part(name).lower() == "value"]
    sensors = [
        name
        for name, cell in cells.items()
        if names.names_sensor(name)
        and (cell == "text" or (cell != "" and "sensor" in name.lower()))
    ]
    if options.stream_column and not declined(options.stream_column):
        streams = known_channels(options.stream_column.split(","), (), fields)
        sensors = [name for name in sensors if name not in streams]
    if len(values) != 1 or not sensors:
        return options
    chosen = "sensor" if "sensor" in sensors else ",".join(sensors)
    return replace(options, sensor_column=chosen, value_column=values[0])


def _is_time(name: str) -> bool:
    own = names.last_part(name)
    short = names.abbreviates_time(own) and (own != "t" or name == "t")
    return names.names_time(own) or short


def _may_be_epoch(name: str) -> bool:
    return not name or (names.hints_time(name) and not _is_time(name))
