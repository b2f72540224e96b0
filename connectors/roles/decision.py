"""The outcome: a role for each column, and the shape of the table."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple


class Role(StrEnum):
    """The words are those of `inspect --json`."""

    SIGNAL = "signal"
    TIME = "time"
    STREAM = "stream id"
    SENSOR = "sensor name"
    VALUE = "value"
    QUALITY = "quality"
    COUNTER = "counter"
    LABEL = "label"
    OTHER_TIME = "another time"
    DETAIL = "detail"
    """A further number about a reading in long format."""
    FLAG = "true or false"
    TEXT = "text"
    EMPTY = "empty"
    OPAQUE = "nested or binary"
    EXCLUDED = "excluded"


class Shape(StrEnum):
    WIDE = "wide"
    """A row is a sample of every signal."""
    LONG = "long"
    """A row is one reading of the sensor that it names."""
    OWN_TIMES = "a time column for each channel"
    SPARSE = "sparse"
    """A row has values for some of the signals only."""


class ColumnRole(NamedTuple):
    name: str
    """Distinct, and made up if the column has none."""
    role: Role
    reason: str


@dataclass(frozen=True)
class Roles:
    """Columns are given by their index."""

    columns: tuple[ColumnRole, ...]
    shape: Shape
    time: tuple[int, ...]
    """None, one, a date and a time of day, or year, month, day and so on; see `joined_time`."""
    own_times: Mapping[int, int]
    """In the shape of that name, the time column of each signal."""
    stream: tuple[int, ...]
    """The columns that tell streams apart."""
    sole_ids: tuple[int, ...]
    """Columns that name the one device that was seen. A second one must not go unnoticed."""
    sensor: tuple[int, ...]
    value: int | None
    quality: int | None
    """In long format, the column that judges the value."""
    opc_codes: bool
    """Its numbers are those of OPC DA; see `quality.is_bad`."""
    labels: int | None
    """The column that --labels names."""
    numbered: tuple[int, ...]
    """The signals as users number them, which --exclude does not change."""
    codes: Mapping[int, tuple[float, ...]]
    """By column, the numbers that evidently stand for no reading."""
    notes: tuple[str, ...]
    """What was decided, for the user."""
    warnings: tuple[str, ...]
    """What was guessed, each with the option that settles it."""

    @property
    def signals(self) -> tuple[int, ...]:
        return tuple(index for index in self.numbered if self.columns[index].role is Role.SIGNAL)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(column.name for column in self.columns)
