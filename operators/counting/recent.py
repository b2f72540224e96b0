"""The latest samples of all tracks, side by side in one array."""

import numpy as np

from ordstream.operators.views import Lanes, Tracks

_SMALL = 1024


class Recent:
    """Appends in amortised constant time."""

    def __init__(self, lanes: Lanes, sample: int) -> None:
        self.tracks: Tracks = np.empty((lanes.tracks, 0), dtype=lanes.dtype)
        self.origin = sample
        """The number, from 0, of the sample in column 0. Earlier ones count as missing."""
        self.end = sample

    def append(self, block: Tracks, keep: int) -> None:
        """Add `block`, keeping at least the `keep` samples before it."""
        count = block.shape[1]
        if self.end + count - self.origin > self.tracks.shape[1]:
            kept = self.last(keep)
            held = kept.shape[1]
            room = held + max(held, count)
            # Reused where possible: fresh memory costs more than the copy.
            if not room <= self.tracks.shape[1] <= max(4 * room, _SMALL):
                self.tracks = np.empty((len(kept), room), dtype=kept.dtype)
            self.tracks[:, :held] = kept
            self.origin = self.end - held
        used = self.end - self.origin
        self.tracks[:, used : used + count] = block
        self.end += count

    def last(self, count: int) -> Tracks:
        used = self.end - self.origin
        return self.tracks[:, max(used - count, 0) : used]
