"""Ctrl-C and SIGTERM ask the run to stop between batches. A second one stops it at once."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from ordstream.connectors.interfaces import stop_requested


@contextmanager
def stopping_on_signals() -> Iterator[list[int]]:
    """Yields the list of the signals received."""
    received: list[int] = []

    def on_signal(number: int, _: object) -> None:
        if received and number == signal.SIGINT:
            raise KeyboardInterrupt
        received.append(number)
        stop_requested.set()

    stop_requested.clear()
    handled = (signal.SIGINT, signal.SIGTERM)
    in_main = threading.current_thread() is threading.main_thread()
    before = {number: signal.signal(number, on_signal) for number in handled if in_main}
    try:
        yield received
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
        stop_requested.clear()
