"""Options for reading recordings."""

import logging
from collections.abc import Collection
from dataclasses import dataclass, fields
from typing import Annotated, Literal


@dataclass(frozen=True)
class RecordingOptions:
    """Reading recordings"""

    mixed_rates: Annotated[
        Literal["refuse", "average"],
        "If the chosen channels differ in rate: refuse, or average the faster down to the slowest.",
    ] = "refuse"
    merge: Annotated[
        Literal["clock", "start"] | None,
        "Several inputs were recorded together: merge them by their clocks even if they have the "
        "same channels, or as if all began at one moment.",
    ] = None
    variable: Annotated[
        tuple[str, ...], "The arrays or groups to read of a MATLAB, HDF5, .npz or TDMS file."
    ] = ()
    xdf_stream: Annotated[str | None, "The stream of an XDF file, by name, type or number."] = None


def warn_of_idle_options(options: RecordingOptions, followed: Collection[str]) -> None:
    """No error, as one config file may serve recordings of several formats."""
    for option in fields(options):
        if option.name not in followed and getattr(options, option.name) != option.default:
            flag = f"--{option.name.replace('_', '-')}"
            logging.getLogger(__name__).warning("%s has no effect on this input.", flag)
