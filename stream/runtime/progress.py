"""A progress bar for replays that take a while."""

import sys
import time
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.progress import Progress

_PATIENCE_SECONDS = 1.0


class ProgressBar:
    """Appears on stderr, if that is a terminal, once the run has lasted a second."""

    def __init__(self, work: str = "replaying") -> None:
        self._work = work
        self._from = time.monotonic() + _PATIENCE_SECONDS
        self._bar: Progress | None = None

    def show(self, share: float) -> None:
        if self._bar is None and time.monotonic() >= self._from and sys.stderr.isatty():
            from rich.console import Console
            from rich.progress import Progress

            self._bar = Progress(
                console=Console(stderr=True), transient=True, redirect_stdout=False
            )
            self._bar.add_task(self._work, total=1.0)
            self._bar.start()
        if self._bar is not None:
            self._bar.update(self._bar.task_ids[0], completed=share)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.stop()
