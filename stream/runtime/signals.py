"""Signals ask the run to stop between batches. A second Ctrl-C stops it at once."""

import errno
import os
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
        _leave_lost_terminal()

    stop_requested.clear()
    handled = [signal.SIGINT, signal.SIGTERM]
    # A closed terminal, unless under nohup, and Windows' Ctrl-Break. No system has both.
    for name in ("SIGHUP", "SIGBREAK"):
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) == signal.SIG_DFL:
            handled.append(getattr(signal, name))
    in_main = threading.current_thread() is threading.main_thread()
    before = {number: signal.signal(number, on_signal) for number in handled if in_main}
    try:
        yield received
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
        stop_requested.clear()


def _leave_lost_terminal() -> None:
    """Writing to it would fail, and cut the orderly end short."""
    for descriptor in (1, 2):
        try:
            os.write(descriptor, b"")
        except OSError as error:
            if error.errno == errno.EIO:
                os.dup2(os.open(os.devnull, os.O_WRONLY), descriptor)
