"""What a user can say about columns."""

from dataclasses import dataclass
from typing import Annotated


@dataclass(frozen=True)
class RoleOptions:
    time_column: Annotated[
        str | None, "The column that holds the time, or none. Date,Time joins two."
    ] = None
    stream_column: Annotated[
        str | None, "The column that names the device, each of which becomes a stream; or none."
    ] = None
    sensor_column: Annotated[
        str | None, "With one reading a row: the column that names the sensor, or none."
    ] = None
    value_column: Annotated[str | None, "With one reading a row: the column of values."] = None
    labels: Annotated[
        str | None, "The column of conditions. It is no signal, and its runs become annotations."
    ] = None
    exclude: Annotated[tuple[str, ...], "Columns or channels to leave out, by name or number."] = ()
    missing: Annotated[
        tuple[str, ...],
        "A value that stands for no reading, such as -9999 or ERR; none if no number does.",
    ] = ()


def declined(option: str | None) -> bool:
    return option is not None and option.lower() == "none"
