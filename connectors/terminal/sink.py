"""A live view of the results on a terminal."""

import sys
import time
from collections.abc import Callable

from rich.console import Console
from rich.live import Live

from ordstream.connectors.interfaces import Sink
from ordstream.connectors.payloads import Rows
from ordstream.connectors.terminal.history import History
from ordstream.connectors.terminal.view import Frame

_SECONDS_BETWEEN_FRAMES = 0.1
_MOST_DRAWING_SHARE = 0.1
_MOST_STREAMS = 4096
_STREAMS_WITH_CHARTS = 8


class TerminalSink(Sink[Rows]):
    """`caption` gives a line of text for the latest sample number. The last frame stays."""

    def __init__(
        self, caption: Callable[[int], str] | None = None, console: Console | None = None
    ) -> None:
        self._caption = caption
        self._console = console or Console()
        self._live = Live(
            console=self._console,
            auto_refresh=False,
            redirect_stdout=False,
            # Warnings on the same screen must go above the view; those sent elsewhere stay there.
            redirect_stderr=console is None and sys.stderr.isatty(),
        )
        self._streams: dict[str, History] = {}
        """The one heard from last comes last."""
        self._progress: float | None = None
        self._changed = False
        self._next_frame = 0.0

    def write(self, payload: Rows) -> None:
        if not len(payload.sample):
            return
        history = self._streams.pop(payload.stream, None)
        if history is None or not history.fits(payload):
            history = History(payload, charted=len(self._streams) < _STREAMS_WITH_CHARTS)
        history.add(payload)
        self._streams[payload.stream] = history
        if len(self._streams) > _MOST_STREAMS:
            del self._streams[next(iter(self._streams))]
        self._changed = True
        self.flush()

    def show_progress(self, fraction: float) -> None:
        """Put a bar with the share done, from 0 to 1, under the results."""
        self._progress = min(max(fraction, 0.0), 1.0)
        self._changed = True
        self.flush()

    def flush(self) -> None:
        if self._changed and (start := time.monotonic()) >= self._next_frame:
            self._live.update(self._frame(), refresh=self._live.is_started)
            self._live.start(refresh=True)
            spent = time.monotonic() - start
            self._next_frame = start + max(_SECONDS_BETWEEN_FRAMES, spent / _MOST_DRAWING_SHARE)

    def close(self) -> None:
        if self._live.is_started:
            try:
                self._live.update(self._frame())
            finally:
                self._live.stop()  # draws, and gives the cursor back
            if not self._console.is_terminal:
                self._console.line()

    def _frame(self) -> Frame:
        self._changed = False
        histories = list(self._streams.values())
        caption = self._caption(histories[-1].sample) if self._caption and histories else ""
        return Frame(histories, caption, self._progress, self._console.options)
