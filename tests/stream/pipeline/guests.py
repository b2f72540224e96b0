"""Operators as users write them, and a pipeline for `--pipeline`."""

from dataclasses import replace

import numpy as np

from ordstream.operators import Histogram, Measures, Operator, OrdinalEncoder, Results, Transcript


class Rectify(Operator):
    def update(self, block):
        return np.abs(block)


class Integrate(Operator):
    """Each value depends on all before it since the last gap, so any slip shows for ever."""

    def __init__(self, gain=1.0):
        self.gain, self.total = gain, None

    def prepare(self, stream):
        self.total = np.zeros(len(stream.channels))
        return stream

    def update(self, block):
        sums = np.cumsum(np.vstack([self.total, self.gain * block]), axis=0)
        self.total = sums[-1]
        return np.sin(sums[1:])

    def gap(self, missed=0):
        self.total = np.zeros_like(self.total)
        return missed

    def get_state(self):
        return {"total": self.total.copy()}

    def set_state(self, state):
        self.total = state["total"]


class Halve(Operator):
    """Keeps every second sample, and says so."""

    skip = 0

    def prepare(self, stream):
        return replace(stream, rate=stream.rate / 2)

    def update(self, block):
        kept, self.skip = block[self.skip :: 2], (self.skip - len(block)) % 2
        return kept


class HoldLast(Operator):
    """Returns each sample, symbol or row only when the next has come."""

    held = None

    def update(self, block):
        if isinstance(block, Results):
            both = block if self.held is None else self.held._followed_by(block)
            block, self.held = (
                Results(both.sample[some], {name: column[some] for name, column in both.items()})
                for some in (slice(None, -1), slice(-1, None))
            )
            return block
        if self.held is not None:
            plain = isinstance(block, np.ndarray)
            block = np.vstack([self.held, block]) if plain else self.held._followed_by(block)
        self.held = block[-1:]
        return block[:-1]

    def finish(self):
        return self.held


def measuring(window=100, hop=25):
    return OrdinalEncoder() | Transcript() | Histogram(window, hop) | Measures()


integrating = Integrate() | measuring("1s", "250ms")
