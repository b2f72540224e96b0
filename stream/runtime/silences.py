"""When each stream was last heard."""

import math
import time
from collections import OrderedDict
from collections.abc import Iterable
from itertools import islice, takewhile

_AT_ONCE = 20
"""Keeps a batch or a transaction short when many streams fall silent together."""


class LastHeard(OrderedDict[str, float]):
    """The longest silent first."""

    def __init__(self, names: Iterable[str]) -> None:
        super().__init__(dict.fromkeys(names, time.monotonic()))

    def hear(self, name: str) -> None:
        self[name] = time.monotonic()
        self.move_to_end(name)

    def take_silence(self, name: str) -> float:
        return time.monotonic() - self.pop(name)

    def silent_for(self, seconds: float | None) -> list[str]:
        before = time.monotonic() - (math.inf if seconds is None else seconds)
        return list(islice(takewhile(lambda name: self[name] < before, self), _AT_ONCE))
