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
    follow: Annotated[bool, "Keep reading as the file grows."] = False
