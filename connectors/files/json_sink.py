"""Results, samples and events as JSON Lines. JSON has no NaN or infinity: both become null."""

from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from ordstream.connectors.files.lines import LineWriter, iso_times
from ordstream.connectors.files.output import open_output
from ordstream.connectors.files.table import Column, Labels, Table, valid_text
from ordstream.connectors.files.table_sinks import RowSink, SampleSink
from ordstream.connectors.interfaces import Position, Sink
from ordstream.connectors.options import ConnectorOptions
from ordstream.connectors.payloads import Event

_ENCODER = msgspec.json.Encoder()


class JsonWriter(LineWriter):
    def _header(self, table: Table) -> bytes:
        return b""

    def _lines(self, table: Table) -> bytes:
        columns = [_values(column, table.utc) for column in table.columns.values()]
        return _ENCODER.encode_lines(map(_row_maker(tuple(table.columns)), *columns))


@lru_cache(maxsize=16)
def _row_maker(names: tuple[str, ...]) -> Callable[..., object]:
    """A struct is far quicker than a dict, but its keys cannot be ones that need escapes."""
    keys = {f"column{index}": valid_text(name) for index, name in enumerate(names)}
    try:
        return msgspec.defstruct("Row", list(keys), rename=keys, gc=False)
    except ValueError:
        return lambda *row: dict(zip(keys.values(), row, strict=True))


def _values(column: Column, utc: bool) -> Any:
    if isinstance(column, Labels):
        return _texts(column.names)[column.codes].tolist()
    if column.dtype.kind == "M":
        texts, codes = iso_times(column, utc)
        return np.array([text or None for text in texts], object)[codes].tolist()
    return column.tolist()


@lru_cache(maxsize=64)
def _texts(names: tuple[str, ...]) -> NDArray[np.object_]:
    return np.array([valid_text(name) for name in names], object)


class EventSink(Sink[Event]):
    def __init__(self, address: str, checkpoint: Position | None) -> None:
        self._output = open_output(address, checkpoint)

    def write(self, payload: Event) -> None:
        self._output.write(_ENCODER.encode(plain_json(payload)) + b"\n")

    def flush(self) -> None:
        # A run without events must not leave those of an earlier run in the file.
        self._output.write(b"")
        self._output.flush()

    def commit(self) -> Position:
        return self._output.commit()

    def close(self) -> None:
        self._output.close()


def plain_json(value: Any) -> Any:
    """The same value in types that JSON has, with text that UTF-8 can hold."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {plain_json(key): plain_json(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return [plain_json(inner) for inner in value]
    return valid_text(value) if isinstance(value, str) else value


def open_row_sink(address: str, options: ConnectorOptions, checkpoint: Position | None) -> RowSink:
    return RowSink(JsonWriter(address, checkpoint), checkpoint)


def open_sample_sink(
    address: str, options: ConnectorOptions, checkpoint: Position | None
) -> SampleSink:
    return SampleSink(JsonWriter(address, checkpoint), checkpoint)


def open_event_sink(
    address: str, options: ConnectorOptions, checkpoint: Position | None
) -> EventSink:
    return EventSink(address, checkpoint)
