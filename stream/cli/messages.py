"""What the command says on stderr: notes, warnings, and one message for a fault."""

import logging
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache

from ordstream.common.errors import OrdstreamError
from ordstream.common.escaping import one_line

_SIMILAR_PER_MINUTE = 5


class _Handler(logging.Handler):
    """Says nothing twice within a minute, and little of one kind, however many streams ask."""

    def __init__(self) -> None:
        super().__init__()
        self._said: dict[object, set[str]] = {}
        self._since = time.monotonic()
        self.service = False
        """The command runs until it is stopped, so even a terminal and an error get times."""

    def emit(self, record: logging.LogRecord) -> None:
        timed = self.service or not sys.stderr.isatty()
        if event := getattr(record, "kind", None):  # it may go nowhere else, so none is held back
            return _say(event, record.getMessage(), timed)
        if time.monotonic() - self._since > 60:
            self._said, self._since = {}, time.monotonic()
        text, said = record.getMessage(), self._said.setdefault(record.msg, set())
        if text in said or len(said) >= _SIMILAR_PER_MINUTE:
            return None
        said.add(text)
        if len(said) == _SIMILAR_PER_MINUTE:
            text += " (More like this are held back for a minute.)"
        kind = "warning" if record.levelno >= logging.WARNING else "note"
        return _say(kind, text, timed)


def _say(kind: str, text: str, timed: bool) -> None:
    now = time.strftime("%Y-%m-%dT%H:%M:%SZ ", time.gmtime()) if timed else ""
    with suppress(OSError):  # nobody is listening
        print(f"{now}{kind}: {one_line(text)}", file=sys.stderr, flush=True)


@contextmanager
def reporting() -> Iterator[_Handler]:
    """Show the log, and turn faults that users can mend into a message and exit status 2."""
    logger, handler = logging.getLogger("ordstream"), _Handler()
    level = logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        yield handler
    except BrokenPipeError:
        # The reader has what it wanted. Without this, Python complains as it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except KeyboardInterrupt:
        sys.exit(130)
    except (OrdstreamError, OSError, MemoryError) as error:
        _say("error", _explained(error), timed=handler.service)
        sys.exit(2)
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


def _explained(error: Exception) -> str:
    if isinstance(error, OSError):
        place = f"{error.filename}: " if error.filename else ""
        return f"{place}{error.strerror or error}. Check the path, its permissions and the disk."
    if isinstance(error, MemoryError):
        return "the machine ran out of memory. Use fewer pairs, streams or measures."
    return str(error)


@cache
def announce_compiling() -> None:
    """Explain the pause when numba has nothing cached."""
    from numba.core import event

    class Announcer(event.Listener):  # type: ignore[misc]
        announced = False

        def on_start(self, _: object) -> None:
            if not Announcer.announced:
                Announcer.announced = True
                logging.getLogger(__name__).info(
                    "compiling for this machine. It takes a few seconds, and only once."
                )

        def on_end(self, _: object) -> None:
            """Nothing to add."""

    event.register("numba:compile", Announcer())
