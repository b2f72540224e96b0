"""A progress bar for replays that take a while."""

import sys
import time
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rich.progress import Progress

_PATIENCE_SECONDS = 1.0


class ProgressBar:
    """Appears on a terminal's stderr, or in a notebook, once the run has lasted a second."""

    def __init__(self, work: str = "replaying") -> None:
        self._work = work
        self._from = time.monotonic() + _PATIENCE_SECONDS
        self._bar: Progress | None = None
        self._in_notebook: Any = None

    def show(self, share: float) -> None:
        if _in_kernel() and time.monotonic() >= self._from:
            bar = f'<progress value="{share:.3f}"></progress> {self._work}: {share:.0%}'
            self._display({"text/html": bar, "text/plain": f"{self._work}: {share:.0%}"})
        elif self._bar is None and time.monotonic() >= self._from and sys.stderr.isatty():
            from rich.console import Console
            from rich.progress import Progress

            self._bar = Progress(
                console=Console(stderr=True), transient=True, redirect_stdout=False
            )
            self._bar.add_task(self._work, total=1.0)
            self._bar.start()
        if self._bar is not None:
            self._bar.update(self._bar.task_ids[0], completed=share)

    def _display(self, content: dict[str, str]) -> None:
        if self._in_notebook:
            self._in_notebook.update(content, raw=True)
        else:
            display = import_module("IPython.display").display
            self._in_notebook = display(content, raw=True, display_id=True)

    def close(self) -> None:
        if self._in_notebook:
            self._display({"text/html": "", "text/plain": ""})
        if self._bar is not None:
            self._bar.stop()


def _in_kernel() -> bool:
    return "IPython" in sys.modules and hasattr(sys.modules["IPython"].get_ipython(), "kernel")
