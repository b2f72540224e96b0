"""Options for reading recordings."""

from dataclasses import dataclass
from typing import Annotated, Literal


@dataclass(frozen=True)
class RecordingOptions:
    """Reading recordings"""

    mixed_rates: Annotated[
        Literal["refuse", "average"],
        "If the chosen channels differ in rate: refuse, or average the faster down to the slowest.",
    ] = "refuse"
    xdf_stream: Annotated[str | None, "The stream of an XDF file, by name, type or number."] = None
