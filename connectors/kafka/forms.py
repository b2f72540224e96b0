"""Turning records into pieces, by a plan that is made once for each shape of record."""

import logging
import math
import struct
from collections.abc import Callable, Sequence
from operator import itemgetter
from typing import Any

from ordstream.connectors.channels import listed
from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.kafka.decoders.records import Record, check_size
from ordstream.connectors.kafka.meaning import roles_of, telling_cell, telling_fields
from ordstream.connectors.kafka.messages import MalformedError
from ordstream.connectors.kafka.moments import device_time
from ordstream.connectors.kafka.pieces import DATES, SECONDS, Piece, Shape, check_names, shape_of
from ordstream.connectors.options import ConnectorOptions
from ordstream.connectors.roles import names
from ordstream.connectors.roles.codes import missing_values
from ordstream.connectors.roles.decision import Role, Roles
from ordstream.connectors.roles.matching import known_channels
from ordstream.connectors.roles.quality import is_bad
from ordstream.connectors.values.cells import cell_text, parse_number, shown
from ordstream.connectors.values.times import joined_time

_log = logging.getLogger(__name__)

_MOST_CACHED_FIELDS = 200_000
_MOST_LABELS, _MOST_SENSORS = 8, 4096
_STAMP_JITTER = 1.0
"""Kafka's timestamps say when a message was sent, so a shorter pause is no gap."""
_LABELS = (Role.STREAM, Role.SENSOR, Role.LABEL, Role.TEXT)
_pack_seconds, _pack_nanoseconds = struct.Struct("<d").pack, struct.Struct("<q").pack


class Form:
    def __init__(self, record: Record, roles: Roles, options: ConnectorOptions) -> None:
        self.roles, self._text = roles, options.text
        fields, values = roles.names, record[1]
        self.stamped = len(fields) > len(values)
        """Its time is the message's own timestamp."""
        self._time = () if self.stamped else roles.time
        self.time_name = fields[roles.time[0]] if roles.time else ""
        self._sensor = list(roles.sensor)
        if not options.text.sensor_column and roles.sensor:
            # Beside a key that names the sensor, an id or a device's name is only a label.
            named = [index for index in roles.sensor if names.names_sensor(fields[index])]
            self._sensor = named or (
                [] if options.text.pair_across == "keys" else [roles.sensor[0]]
            )
        signals = [roles.value] if roles.value is not None else _signals(roles, record, options)
        if not signals:
            only = listed(fields[: len(values)], 8)
            raise MalformedError(f"the message has no field with a number, only {only}")
        self.channels = tuple(fields[index] for index in signals)
        check_names(self.channels)
        self._pick, self._pack = _picker(signals), struct.Struct(f"<{len(signals)}d").pack
        self._words = missing_values(options.text)[1]
        self._stream, self._sensor_cells = _picker(roles.stream), _picker(self._sensor)
        self._quality = roles.quality
        labels = [
            index
            for index, column in enumerate(roles.columns[: len(values)])
            if column.role in _LABELS and index not in self._sensor
        ]
        labels.sort(key=lambda index: not names.names_device(fields[index]))
        labels = [] if options.text.stream_column else labels[:_MOST_LABELS]
        self._label_names, self._labels = [fields[index] for index in labels], _picker(labels)
        self._shapes: dict[tuple[Any, ...], Shape] = {}

    def stream(self, values: Sequence[Any]) -> str:
        if not (name := ".".join(filter(None, map(_text, self._stream(values))))):
            raise MalformedError("the field that --stream-column names is empty")
        return name

    def labels(self, values: Sequence[Any]) -> tuple[tuple[str, Any], ...]:
        if not self._label_names:
            return ()
        return tuple(zip(self._label_names, self._labels(values), strict=True))

    def piece(self, values: Sequence[Any], timestamp: int, origin: str) -> Piece:
        """`origin` is the key or topic that goes before the names, where those are paired."""
        time_type, utc, time = self._moment(values, timestamp)
        try:
            samples = self._pack(*self._pick(values))
        except (struct.error, OverflowError):  # a null, text, or a number that is too large
            samples = self._pack(*map(self._number, self._pick(values)))
        kind: tuple[Any, ...] = (time_type, utc, origin, *self._sensor_cells(values))
        if (shape := self._shapes.get(kind)) is None:
            if len(self._shapes) >= _MOST_SENSORS:
                self._shapes.clear()
            shape = self._shapes[kind] = self._shape(*kind)
        if self._quality is not None and is_bad(_text(values[self._quality]), False):
            samples = _pack_seconds(math.nan)
        return Piece(shape, 1, samples, time)

    def _shape(self, time_type: str | None, utc: bool, origin: str, *sensor: Any) -> Shape:
        channels = self.channels
        if not (origin or sensor):
            return shape_of(
                channels, time_type, utc, jitter=_STAMP_JITTER * self.stamped, stamped=self.stamped
            )
        if time_type is None:
            raise MalformedError("a reading of one sensor needs a time")
        if self.roles.value is not None or channels == ("value",):
            channels = (".".join(filter(None, map(_text, sensor))),)
        return shape_of(named_by(origin, channels), time_type, utc, readings=True)

    def _moment(self, values: Sequence[Any], timestamp: int) -> tuple[str | None, bool, bytes]:
        if len(time := self._time) == 1:
            stated = values[time[0]]
        elif time:
            stated = joined_time([_text(values[index]) for index in time])
        elif self.stamped and 0 <= timestamp < 2**63 // 10**6:
            return DATES, True, _pack_nanoseconds(timestamp * 10**6)
        else:
            stated = None
        if stated is None:
            return None, False, b""
        if type(stated) not in (str, int, float):
            raise MalformedError("the time is neither a number nor text")
        moment, dated, utc = device_time(stated, self.time_name, self._text.date_order)
        if dated:
            return DATES, utc, _pack_nanoseconds(moment)
        return SECONDS, False, _pack_seconds(moment)

    def _number(self, value: Any) -> float:
        try:
            if type(value) is not str:
                return math.nan if value is None else float(value)
            missing = value.strip() in self._words
            return math.nan if missing else parse_number(value, self._text.decimal)
        except (ValueError, TypeError, OverflowError) as error:
            why = error if type(value) is str else "is not a number, or is too large"
            raise MalformedError(f"the value {shown(value)} {why}") from None


class Forms:
    """The form for each shape of record, or the reason why such records cannot be used."""

    def __init__(self, options: ConnectorOptions) -> None:
        self._options = options
        self._known: dict[Any, tuple[list[int], dict[Any, Form | str]]] = {}
        self._size = 0

    def of(self, record: Record) -> Form:
        fields, values = record
        types = tuple(map(type, values))
        if (known := self._known.get((fields, types))) is None:
            check_size(1, len(fields))
            if fields:
                check_names(fields)
            known = self._known[fields, types] = telling_fields(fields, types), {}
        telling, forms = known
        cells = tuple([telling_cell(values[index]) for index in telling]) if telling else ()
        if (form := forms.get(cells)) is None:
            form = forms[cells] = self._make(record, types, dict(zip(telling, cells, strict=True)))
        if isinstance(form, str):
            raise MalformedError(form)
        return form

    def _make(self, record: Record, types: tuple[type, ...], told: dict[int, Any]) -> Form | str:
        self._size += 20 + len(types) + sum(map(len, record[0])) // 100
        if self._size > _MOST_CACHED_FIELDS:
            self._known, self._size = {}, 0
        if not types:
            return "the message has no field with a number"
        try:
            form = Form(record, roles_of(record[0], types, told, self._options), self._options)
        except (ConnectorError, MalformedError) as error:
            return str(error).removeprefix("the message: ").removesuffix(".")
        if not self._options.text.time_column and form.time_name == "t":
            _log.info(
                "the field t is taken for the time. If it is a signal, name it in --channels."
            )
        for note in form.roles.notes:
            _log.info("%s", note)
        for warning in form.roles.warnings:
            _log.warning("%s", warning)
        return form


def named_by(origin: str, channels: tuple[str, ...]) -> tuple[str, ...]:
    named = tuple(".".join(dict.fromkeys(filter(None, (origin, name)))) for name in channels)
    if not all(named):
        raise MalformedError("the reading names no sensor")
    return named


def _signals(roles: Roles, record: Record, options: ConnectorOptions) -> list[int]:
    """The signals, and any other number that the user asks for."""
    fields = roles.names[: len(record[1])]
    asked = known_channels(options.channels, [fields[index] for index in roles.numbered], fields)
    others = (Role.COUNTER, Role.LABEL, Role.QUALITY, Role.STREAM, Role.FLAG)
    more = [i for i, name in enumerate(fields) if name in asked and roles.columns[i].role in others]
    return sorted([*roles.signals, *more])


def _picker(indices: Sequence[int]) -> Callable[[Sequence[Any]], Sequence[Any]]:
    if len(indices) > 1:
        return itemgetter(*indices)
    return itemgetter(slice(indices[0], indices[0] + 1) if indices else slice(0))


def _text(value: Any) -> str:
    return "" if value is None else cell_text(value)
