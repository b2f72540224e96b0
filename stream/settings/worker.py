"""What a user can tell a worker. `--help` imports this module, so it stays light."""

from dataclasses import dataclass
from typing import Annotated


@dataclass(frozen=True)
class WorkerOptions:
    """Worker"""

    consumer_group: Annotated[
        str | None,
        "Workers of one group share the streams and their state. "
        "Default: named after the source and the first output.",
    ] = None
    state_dir: Annotated[str, "A folder for the local copy of the state. It may be lost."] = "state"
    failover: Annotated[
        str, "How long a silent worker is waited for, and the longest a transaction may take."
    ] = "10s"
