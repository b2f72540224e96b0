"""A lazy view of all pairs: arrays for each channel, and the indices that combine them.

A *track* is one channel's symbols, perhaps delayed or combined. A *lane* is two tracks, left and
right, read side by side: one observation for each sample at which neither is missing.
"""

from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ordstream.operators.algebra import Group
from ordstream.operators.errors import SettingsError, check_memory
from ordstream.operators.jit import kernel
from ordstream.operators.symbols import MISSING, narrowest

Tracks = NDArray[np.signedinteger[Any]]
"""(tracks, samples) of the narrowest type that holds them, −1 where missing."""


class View(Enum):
    """What the two sides of a lane hold. The values name parts of stored states."""

    PAIR = "pair"
    """r[t] and s[t+lag]; a lane for each lag and pair."""
    TIES = "ties"
    """The same lanes, with 1 for a pattern that had a tie and else 0."""
    FORWARD = "forward"
    """r[t], and s[t]·|G| + s[t+horizon]; a lane for each pair."""
    REVERSE = "reverse"
    """The same with source and target exchanged."""
    JOINT = "joint"
    """One channel, and all transcripts between neighbouring channels; a lane for each channel."""

    __hash__ = object.__hash__  # Enum's own is written in Python, and views are keys in every step


@dataclass(frozen=True)
class Lanes:
    """Which tracks each lane reads, and how many values each side can take."""

    left: NDArray[np.int64]
    right: NDArray[np.int64]
    left_size: int
    right_size: int
    tracks: int

    def __len__(self) -> int:
        return len(self.left)

    @property
    def dtype(self) -> type[np.signedinteger[Any]]:
        return narrowest(max(self.left_size, self.right_size))


class Pairing:
    """The pairs, lags and horizon of a stream. `offsets` add to the lags, pair by pair.

    It serves a `share` of the pairs, but with the tracks of all, which states rely on.
    """

    def __init__(
        self,
        channels: int,
        pairs: NDArray[np.int64],
        lags: tuple[int, ...],
        horizon: int,
        offsets: tuple[int, ...],
        share: slice,
    ) -> None:
        check_memory(64 * len(pairs) * len(lags), "Choose fewer pairs or lags.")
        self.channels, self.pairs, self.lags, self.horizon = channels, pairs[share], lags, horizon
        own = np.add.outer(lags, np.broadcast_to(offsets or 0, len(pairs)))
        held_back = np.maximum([own, -own], 0)
        self.delays: list[int] = np.unique(held_back).tolist()
        self._held_back = held_back[:, :, share].reshape(2, -1)

    def lanes(self, view: View, group: Group) -> Lanes:
        source, target = (np.array(side, dtype=np.int64) for side in self.pairs.T)
        channels, size = self.channels, group.size
        if view is View.FORWARD:
            return Lanes(source, channels + target, size, size**2, 2 * channels)
        if view is View.REVERSE:
            return Lanes(target, channels + source, size, size**2, 2 * channels)
        if view is View.JOINT:
            return self._joint_lanes(group)
        first_tracks = np.searchsorted(self.delays, self._held_back) * channels
        left, right = first_tracks + np.tile([source, target], len(self.lags))
        size = 2 if view is View.TIES else size
        return Lanes(left, right, size, size, len(self.delays) * channels)

    def _joint_lanes(self, group: Group) -> Lanes:
        most = next(m for m in range(1, 33) if group.size**m >= 2**31)
        if not 2 <= self.channels <= most:
            raise SettingsError(
                f"the joint coupling complexity takes 2 to {most} channels in {group}, "
                f"not {self.channels}. Choose the channels."
            )
        each, combined = np.arange(self.channels), np.full(self.channels, self.channels)
        return Lanes(each, combined, group.size, group.size ** (self.channels - 1), len(each) + 1)


class Continued(NamedTuple):
    """A block's values, and those just before it; each (channels, samples)."""

    history: NDArray[Any]
    block: NDArray[Any]

    def delayed(self, delay: int) -> NDArray[Any]:
        if not delay:
            return self.block
        count = self.block.shape[1]
        earlier = self.history[:, -delay:][:, :count]
        return np.concatenate([earlier, self.block[:, : count - earlier.shape[1]]], axis=1)

    def next_history(self) -> NDArray[Any]:
        count, reach = self.block.shape[1], self.history.shape[1]
        if count >= reach:
            return self.block[:, count - reach :].copy()
        return np.concatenate([self.history[:, count:], self.block], axis=1)


class Transcripts:
    """The transcripts of one block. `Histogram` counts them without ever building `codes`."""

    def __init__(self, group: Group, pairing: Pairing, symbols: Continued, tied: Continued) -> None:
        self.group = group
        self._pairing, self._symbols, self._tied = pairing, symbols, tied

    def __len__(self) -> int:
        return int(self._symbols.block.shape[1])

    @cached_property
    def codes(self) -> NDArray[np.int32]:
        """(n, pairs), −1 where there is none. With several lags, all pairs for each in turn."""
        lanes, tracks = self._pairing.lanes(View.PAIR, self.group), self._tracks(View.PAIR)
        return self._transcripts(tracks[lanes.left], tracks[lanes.right]).astype(np.int32).T

    def _tracks(self, view: View) -> Tracks:
        if view is View.PAIR:
            return self._lagged(self._symbols)
        if view is View.TIES:
            missing = self._lagged(self._symbols) < 0
            return np.where(missing, np.int8(MISSING), self._lagged(self._tied))
        now = self._symbols.block
        if view is View.JOINT:
            links = self._transcripts(now[:-1], now[1:])
            combined = self.group.size ** np.arange(len(links)) @ links
            combined[(links < 0).any(axis=0)] = MISSING
            return np.vstack([now, combined.astype(narrowest(self.group.size ** len(links)))])
        tracks = np.empty((2 * len(now), len(self)), dtype=narrowest(self.group.size**2))
        history, block = map(np.ascontiguousarray, self._symbols)
        _steps(history, block, self._pairing.horizon, self.group.size, tracks)
        return tracks

    def _transcripts(self, source: Tracks, target: Tracks) -> NDArray[np.int64]:
        transcripts = self.group.transcript(np.maximum(source, 0), np.maximum(target, 0))
        return np.where((source | target) < 0, MISSING, transcripts)

    def _lagged(self, values: Continued) -> NDArray[Any]:
        delays = self._pairing.delays
        if len(delays) == 1:
            return values.delayed(delays[0])
        return np.concatenate([values.delayed(delay) for delay in delays])


@kernel
def _steps(history: Tracks, block: Tracks, horizon: int, size: int, tracks: Tracks) -> None:
    """Fill `tracks` with each channel's earlier symbol, and then with earlier × size + present."""
    for channel in range(len(block)):
        now, past, step = block[channel], tracks[channel], tracks[len(block) + channel]
        for t in range(min(horizon, len(now))):
            past[t] = history[channel, t - horizon]
        later = past[horizon:]
        for t in range(len(later)):
            later[t] = now[t]
        for t in range(len(now)):
            step[t] = MISSING if (past[t] | now[t]) < 0 else past[t] * size + now[t]
