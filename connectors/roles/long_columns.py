"""Recognising long format, where a row is one reading."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from ordstream.connectors.channels import listed
from ordstream.connectors.roles import names
from ordstream.connectors.roles.column import Column
from ordstream.connectors.roles.deciding import Deciding
from ordstream.connectors.roles.decision import Role
from ordstream.connectors.roles.options import declined

INFLUX_FIELD = "_field"
_INFLUX_OWN = ("", "result", "table", "_start", "_stop", "_time", "_value", INFLUX_FIELD)


class LongColumns(NamedTuple):
    sensor: list[Column]
    value: Column
    quality: Column | None


def find_long_columns(
    table: Deciding,
    time: Sequence[Column],
    sensor: list[Column],
    ids: Collection[Column],
    signals: Collection[Column],
) -> LongColumns | None:
    """The user named `sensor`, `ids` split the rows, and a wide table would have `signals`."""
    if declined(table.options.sensor_column):
        return None
    values = table.give_named("value_column", Role.VALUE, most=1)
    told = bool(sensor or values)
    sensor = sensor or _sensor_columns(table, ids)
    numbers = [c for c in table.free if c in signals and c not in sensor and not _is_status(c)]
    numbers = [column for column in numbers if column.filled]
    named = [c for c in table.free if names.names_value(c.name) and c not in sensor]
    values = values or [column for column in named if column in numbers] or named
    if not told and not _is_evident(sensor, values, numbers, ids, bool(time)):
        return None
    values = values or numbers
    _require(table, {"time": time, "sensor": sensor, "value": len(values) == 1})
    free = table.free
    table.give([c for c in sensor if c in free], Role.SENSOR, "it names the sensor of each value")
    table.give([c for c in values if c in free], Role.VALUE, "the one value in a row")
    judges = [c for c in table.free if names.names_quality(c.name) or _is_status(c)]
    table.give(judges, Role.QUALITY, "its name, beside a single value")
    table.give([c for c in table.free if c in signals], Role.DETAIL, "it goes with the value")
    return LongColumns(sensor, values[0], next((c for c in judges if c.filled), None))


def _sensor_columns(table: Deciding, ids: Collection[Column]) -> list[Column]:
    free = table.free
    if field := [column for column in free if column.name == INFLUX_FIELD]:
        return field + [column for column in free if column.name not in _INFLUX_OWN]
    named = [column for column in free if _names_series(column) or column in ids]
    return sorted(named, key=lambda column: not _names_series(column))


def _names_series(column: Column) -> bool:
    if column.numbers:
        return names.names_sensor(column.name) and names.names_id(column.name) and column.whole
    general = names.last_part(column.name).lower().replace("_", "") in ("device", "deviceid", "id")
    return bool(column.filled) and (general or names.names_sensor(column.name))


def _is_evident(
    sensor: Sequence[Column],
    values: Sequence[Column],
    numbers: Sequence[Column],
    ids: Collection[Column],
    timed: bool,
) -> bool:
    """No second column of numbers could make it a wide table, or the names leave no doubt."""
    if not sensor or len(values) > 1:
        return False
    if not values:
        return timed and len(numbers) == 1 and any(column in ids for column in sensor)
    tagged = any(column in ids and names.names_sensor(column.name) for column in sensor)
    return sensor[0].name == INFLUX_FIELD or tagged or all(c in values for c in numbers)


def _is_status(column: Column) -> bool:
    return names.names_status(column.name) and (column.whole or not column.numeric)


def _require(table: Deciding, found: dict[str, object]) -> None:
    for role, present in found.items():
        if not present:
            raise table.refusal(
                f"one reading a row needs a time, a sensor and a value. Give --{role}-column as "
                f"one of {listed(table.labels())}; or --sensor-column none if each row is a sample."
            )
