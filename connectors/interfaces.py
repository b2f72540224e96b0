"""What every source and every sink can do."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Generic, TypeAlias, TypeVar

from ordstream.connectors.payloads import Block, Readings, Rejected
from ordstream.connectors.roles.decision import Roles

Batch: TypeAlias = list[Block | Readings | Rejected]
Position: TypeAlias = dict[str, Any]
"""JSON values. Checkpoints store them, so later releases must keep reading what was written."""

IDLE_SECONDS = 0.2
"""The longest a live source waits before it yields, so that signals and timers are served."""

stop_requested = threading.Event()
"""Set by Ctrl-C or SIGTERM, so that a connector stops waiting for a peer that is down."""

Payload = TypeVar("Payload")


class Source(ABC):
    """Opened by its factory, read once, then closed."""

    live: bool = False
    """It waits for data that does not exist yet."""
    keyed: bool = False
    """It can carry many streams, and a fault in one must not stop the others."""
    seekable: bool = False
    """`position` and `seek` work."""
    files: tuple[Path, ...] = ()
    """Every file it reads: outputs must not overwrite them, and checkpoints fingerprint them."""
    skipped: Mapping[str, str] = {}
    """Columns that are not taken for signals, each with the reason."""
    has_columns: bool = False
    """It reads a table, so the options about columns apply."""
    first_release_start: Position | None = None
    """Its start as a position of version 1, if that version read it otherwise."""
    own_options: tuple[str, ...] = ()
    """The fields of `RecordingOptions` that it follows."""
    roles: Roles | None = None
    """What each column is, if the source has columns and has seen them."""

    @abstractmethod
    def read(self) -> Iterator[Batch]:
        """Yield batches of bounded size; an empty one after `IDLE_SECONDS` without data.

        Before raising for bad input, yield the good samples that precede it.
        """

    def position(self) -> Position:
        """The place just after the last batch yielded."""
        raise NotImplementedError

    def seek(self, position: Position) -> None:
        """Make `read`, which has not been called yet, go on from `position`."""
        raise NotImplementedError

    def progress(self) -> float | None:
        """The share read so far, if the source has an end."""
        return None

    def examples(self) -> list[dict[str, Any]]:
        """Messages that show how it was understood, if it reads messages."""
        return []

    def health(self) -> Mapping[str, float]:
        """Figures to show, such as `connected` (1 or 0), `lag_seconds` and `lost_messages`."""
        return {}

    def close(self) -> None:  # noqa: B027 - most sources hold nothing open
        """Release what the source holds."""


class Sink(ABC, Generic[Payload]):
    """Takes `Rows`, `Block`s or `Event`s. `write` blocks while its bounded buffer is full."""

    @abstractmethod
    def write(self, payload: Payload) -> None: ...

    def flush(self) -> None:
        """Let readers see what was written, where that is cheap. Follows each live batch."""

    def commit(self) -> Position:
        """Make what was written durable. A sink opened at this position goes on from here."""
        self.flush()
        return {}

    def close(self) -> None:
        """Finish the output."""
        self.flush()
