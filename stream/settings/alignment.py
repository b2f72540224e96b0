"""Options for putting single readings on one time grid."""

from dataclasses import dataclass
from typing import Annotated


@dataclass(frozen=True)
class AlignOptions:
    """Aligning sensors that are not in one row"""

    align: Annotated[
        str | None,
        "The step of the common time grid, such as 1s. Default: the sensors' interval, if they "
        "share one.",
    ] = None
    tolerance: Annotated[
        str | None,
        "How far a reading may be from its row. Above half a step, the default, a sensor's last "
        "value is held for this long.",
    ] = None
    lateness: Annotated[
        str | None,
        "How long a row waits for readings that come out of order. Default: 5 steps, at least 1s.",
    ] = None
