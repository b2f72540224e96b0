"""Options for reading tables."""

from dataclasses import dataclass
from typing import Annotated, Literal

from ordstream.connectors.roles.options import RoleOptions


@dataclass(frozen=True)
class TextOptions(RoleOptions):
    """Reading tables and messages"""

    pair_across: Annotated[
        Literal["keys", "partitions"] | None,
        "Make a topic one stream, in order of time. With keys, each key names a sensor; with "
        "partitions, keys are ignored.",
    ] = None
    date_order: Annotated[
        Literal["dmy", "mdy", "ymd"] | None, "The order of day, month and year in 01/02/24."
    ] = None
    decimal: Annotated[
        Literal["point", "comma"] | None, "The decimal mark, where 1,234 could be read both ways."
    ] = None
    encoding: Annotated[str | None, "The code page of a text file, such as cp1251."] = None
    header_line: Annotated[int | None, "The line that names the columns; 0 if none does."] = None
    sheet: Annotated[str | None, "The sheet of a workbook, or the file in a .zip, to read."] = None
    follow: Annotated[bool, "Keep reading as the file grows."] = False
