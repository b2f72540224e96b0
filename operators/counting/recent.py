"""The latest samples of all tracks, side by side in one array."""

from typing import NamedTuple

import numpy as np

from ordstream.operators.counting.bits import SAMPLES
from ordstream.operators.views import Lanes, Tracks


class Held(NamedTuple):
    tracks: Tracks
    origin: int
    """The number, from 0, of the sample in column 0. Earlier ones count as missing."""

    def before(self, end: int, count: int) -> Tracks:
        """The last `count` of the first `end` samples, as far as they are held."""
        return self.tracks[:, max(end - self.origin - count, 0) : end - self.origin]


class Recent:
    """Appends in amortised constant time. Nothing is overwritten, so `held` can be kept."""

    def __init__(self, lanes: Lanes, sample: int) -> None:
        self.held = Held(np.empty((lanes.tracks, SAMPLES), dtype=lanes.dtype), sample)
        self.end = sample

    def append(self, block: Tracks, keep: int) -> None:
        """Add `block`, keeping at least the `keep` samples before it."""
        count = block.shape[1]
        self.make_room(count, keep)
        used = self.end - self.held.origin
        self.held.tracks[:, used : used + count] = block
        self.end += count

    def make_room(self, count: int, keep: int) -> None:
        if self.end + count - self.held.origin > self.held.tracks.shape[1]:
            kept = self.last(keep)
            room = max(kept.shape[1] + max(kept.shape[1], count), SAMPLES)
            self.held = Held(np.empty((len(kept), room), kept.dtype), self.end - kept.shape[1])
            self.held.tracks[:, : kept.shape[1]] = kept

    def last(self, count: int) -> Tracks:
        return self.held.before(self.end, count)
