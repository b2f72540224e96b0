"""The similarity distance of one pair after every few samples, in one compiled call.

Through the operators, such a step is nearly all Python: shapes, checks and buffers. A `Stepper`
settles those once, and then runs the operators' own kernels on the operators' own arrays.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ordstream.operators import ordinal_kernel, ordinal_vectors
from ordstream.operators.counting import bit_planes, bits, disagreements
from ordstream.operators.counting.bit_planes import Indices, Table
from ordstream.operators.counting.bits import TOGETHER
from ordstream.operators.counting.disagreements import count_disagreements
from ordstream.operators.counting.tallies import KENDALL
from ordstream.operators.histogram import Histogram
from ordstream.operators.jit import kernel_using, settled
from ordstream.operators.measures.distances import share_of_largest
from ordstream.operators.measures.evidence import classes
from ordstream.operators.measures.operator import Measures
from ordstream.operators.ordinal import OrdinalEncoder
from ordstream.operators.ordinal_kernel import encode
from ordstream.operators.transcript import Transcript
from ordstream.operators.views import Tracks, View

_ROOM = 8192


class Stepper:
    """Start one just after `histogram.now()`, and `stop` it before the operators are used again.

    It gives no rows, so the histogram's hop should be one that never comes.
    """

    COLUMN = "similarity_distance"

    def __init__(self, steps: Sequence[Any]) -> None:
        encoder, transcript, histogram, _ = steps
        self._encoder: OrdinalEncoder = encoder
        self._histogram: Histogram = histogram
        transcript.update(encoder.update(np.empty((0, histogram._pairing.channels))))  # allocates
        window = self._window = histogram._sliding[View.PAIR]
        window.recent.make_room(_ROOM, keep=histogram.window)
        (tracks, origin), plan = window.recent.held, window.counters[0].plan
        self._first = self._column = window.recent.end - origin
        self._longest, self._columns = histogram.window, tracks.shape[1]
        self._largest = classes(encoder.group, KENDALL).largest
        self._row_bytes = 8 * histogram._pairing.channels
        first_sample = encoder._sample - encoder._span - self._first
        self._arguments = (
            (encoder._history, encoder._shape, encoder._random_ties, encoder._salts, first_sample),
            (
                transcript._history.codes,
                transcript._history.tied,
                np.array(histogram._pairing.delays),
            ),
            (tracks, histogram.window, window.running(KENDALL), *plan.arguments()),
        )
        self._step = settled(_step, bytearray(), self._column, *self._arguments)

    @staticmethod
    def suits(steps: Sequence[Any]) -> bool:
        """For a chain that has started."""
        if list(map(type, steps)) != [OrdinalEncoder, Transcript, Histogram, Measures]:
            return False
        counters = [each for window in steps[2]._windows.values() for each in window.counters]
        return [(each.name, len(each.lanes)) for each in counters] == [(KENDALL, 1)]

    def step(self, samples: bytearray) -> float | None:
        """Take rows of float64. The distance, or NaN; None if they are too many for a step."""
        count = len(samples) // self._row_bytes
        if count > self._longest or self._column + count > self._columns:
            return None
        total, norms = self._step(samples, self._column, *self._arguments)
        self._column += count
        return share_of_largest(norms, total, self._largest) if total else math.nan

    def stop(self) -> None:
        count = self._column - self._first
        self._encoder._sample += count
        self._histogram._sample += count
        self._window.passed(count)


@kernel_using(ordinal_kernel, ordinal_vectors, bits, bit_planes, disagreements)
def _step(
    data: bytearray,
    column: int,
    encoder: tuple[Any, ...],
    transcript: tuple[Tracks, NDArray[np.bool_], Indices],
    window: tuple[Any, ...],
) -> tuple[int, int]:
    history, shape, random_ties, salts, first_sample = encoder
    (earlier, earlier_tied, delays), (tracks, length, running) = transcript, window[:3]
    samples = np.frombuffer(data, np.float64).reshape(-1, len(history))
    (count, channels), reach = samples.shape, earlier.shape[1]
    codes, tied = np.empty((channels, count), tracks.dtype), np.zeros((channels, count), np.bool_)
    encode(samples, history, shape, (random_ties, salts, first_sample + column), codes, tied)
    for track in range(len(tracks)):
        channel, delay = track % channels, delays[track // channels]
        for t in range(-delay, count - delay):
            tracks[track, column + delay + t] = earlier[channel, t] if t < 0 else codes[channel, t]
    for channel in range(channels):
        for t in range(count - reach, count):
            place = t - count
            earlier[channel, place] = earlier[channel, t] if t < 0 else codes[channel, t]
            earlier_tied[channel, place] = earlier_tied[channel, t] if t < 0 else tied[channel, t]
    starts = np.array([0, -length])  # of what enters, and of what leaves
    sums: Table = np.zeros((2 + TOGETHER // 2, 2), np.int32)
    count_disagreements(tracks, -column, starts, starts + count, sums, *window[3:])
    for cell in range(2):
        running[cell] += sums[0, cell] - sums[1, cell]
    return running[0], running[1]
