"""Options for reading tables."""

from dataclasses import dataclass
from typing import Annotated, Literal


@dataclass(frozen=True)
class TextOptions:
    """Reading tables"""

    time_column: Annotated[str | None, "The column that holds the time, or none."] = None
    date_order: Annotated[
        Literal["dmy", "mdy"] | None, "Whether 01/02/2024 has the day or the month first."
    ] = None
    decimal: Annotated[
        Literal["point", "comma"] | None, "The decimal mark, where 1,234 could be read both ways."
    ] = None
    encoding: Annotated[str | None, "The code page of a text file, such as cp1251."] = None
    header_line: Annotated[int | None, "The line that names the columns; 0 if none does."] = None
    sheet: Annotated[str | None, "The sheet of a workbook to read."] = None
    sensor_column: Annotated[
        str | None, "With one reading a row: the column that names the sensor, or none."
    ] = None
    value_column: Annotated[str | None, "With one reading a row: the column of values."] = None
    follow: Annotated[bool, "Keep reading as the file grows."] = False
