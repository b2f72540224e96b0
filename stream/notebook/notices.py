"""What the command line would say on stderr, for someone who calls a function."""

import logging
import re
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

from ordstream.common.errors import OrdstreamError

_MOST_SIMILAR = 5
_FLAG = re.compile(r"(?<![\w-])--([a-z][a-z-]+)")


class _Gatherer(logging.Handler):
    """Keeps nothing twice, and little of one kind, however many streams there are."""

    def __init__(self) -> None:
        super().__init__()
        self.said: dict[str, int] = {}
        self._similar: Counter[object] = Counter()

    def emit(self, record: logging.LogRecord) -> None:
        if (text := record.getMessage()) not in self.said:
            kind = text if hasattr(record, "kind") else record.msg  # as a file that failed
            self._similar[kind] += 1
            if (count := self._similar[kind]) <= _MOST_SIMILAR:
                more = " (More like this are left out.)" * (count == _MOST_SIMILAR)
                self.said[text + more] = record.levelno


@contextmanager
def noticed() -> Iterator[list[str]]:
    """Our warnings become Python's, at the line that called the function that uses this.

    Afterwards, the list holds them and the notes.
    """
    logger, gatherer, notes = logging.getLogger("ordstream"), _Gatherer(), list[str]()
    level, propagate = logger.level, logger.propagate
    logger.addHandler(gatherer)
    logger.setLevel(logging.INFO)
    logger.propagate = False
    try:
        yield notes
    except OrdstreamError as error:
        if flag := _FLAG.search(str(error)):
            error.add_note(f"In Python, {flag[0]} is the keyword {flag[1].replace('-', '_')}.")
        raise
    finally:
        logger.removeHandler(gatherer)
        logger.setLevel(level)
        logger.propagate = propagate
        notes += gatherer.said
        for text, severity in gatherer.said.items():
            if severity >= logging.WARNING:
                warnings.warn(text, stacklevel=4)
