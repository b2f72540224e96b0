"""Options for conditioning signals. `--help` imports this module, so it stays light."""

from dataclasses import dataclass
from typing import Annotated


@dataclass(frozen=True)
class FilterOptions:
    """Filters"""

    band: Annotated[
        tuple[str, ...],
        "Keep a band: delta, theta, alpha, beta, gamma, or its edges in Hz, as in 8-13. "
        "Several each get their own rows: theta,alpha.",
    ] = ()
    notch: Annotated[float | None, "Remove mains hum at this frequency: 50 or 60."] = None
    decimate: Annotated[
        int | None, "Low-pass, then keep one in so many samples. Windows count those kept."
    ] = None
    rereference: Annotated[
        str | None,
        "Subtract the mean of all the source's signals (average) or of those listed (m1,m2).",
    ] = None
    bipolar: Annotated[
        tuple[str, ...], "Analyse the difference a:b, as a channel named a-b. Repeatable."
    ] = ()
