"""Recognising long format, where a row is one reading."""

from collections.abc import Sequence

from ordstream.connectors.channels import listed
from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.text import names
from ordstream.connectors.text.columns import Column, distinct_labels, named_columns
from ordstream.connectors.text.options import TextOptions
from ordstream.connectors.text.table import Place

_INFLUX_FIELD = "_field"
_INFLUX_OWN = ("", "result", "table", "_start", "_stop", "_time", "_value", _INFLUX_FIELD)


def find_long_columns(
    columns: Sequence[Column], time: Sequence[Column], options: TextOptions, place: Place
) -> tuple[list[int], list[int]]:
    """The columns that tell sensors apart, and the one of values. Neither for a wide table."""
    if (options.sensor_column or "").lower() == "none":
        return [], []
    free = [column for column in columns if column not in time]
    sensor = _sensor_columns(free)
    if options.sensor_column:
        sensor = named_columns(columns, options.sensor_column, "--sensor-column")
    rest = [column for column in free if column not in sensor]
    numeric = [c for c in rest if c.numbers and not (c.counts and names.hints_counter(c.name))]
    values = [column for column in rest if names.names_value(column.name)]
    values = [column for column in values if column in numeric] or values
    if options.value_column:
        values = named_columns(columns, options.value_column, "--value-column")
    if options.sensor_column or options.value_column:
        values = values or numeric
    elif not _is_unambiguous(sensor, values, numeric):
        return [], []
    _require({"time": time, "sensor": sensor, "value": len(values) == 1}, columns, place)
    return [column.index for column in sensor], [values[0].index]


def _sensor_columns(columns: Sequence[Column]) -> list[Column]:
    if field := [column for column in columns if column.name == _INFLUX_FIELD]:
        return field + [column for column in columns if column.name not in _INFLUX_OWN]
    return [c for c in columns if names.names_sensor(c.name) and c.filled and not c.numbers]


def _is_unambiguous(
    sensor: Sequence[Column], values: Sequence[Column], numeric: Sequence[Column]
) -> bool:
    """No second column of numbers could make it a wide table."""
    if not sensor or len(values) != 1:
        return False
    return sensor[0].name == _INFLUX_FIELD or all(column in values for column in numeric)


def _require(found: dict[str, object], columns: Sequence[Column], place: Place) -> None:
    for role, present in found.items():
        if not present:
            raise ConnectorError(
                f"{place.name}: one reading a row needs a time, a sensor and a value. Give "
                f"--{role}-column as one of {listed(distinct_labels([c.name for c in columns]))}; "
                "or --sensor-column none if each row is a sample."
            )
