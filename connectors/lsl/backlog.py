"""Blocks that have arrived and wait to be analysed."""

import threading
from collections import deque
from dataclasses import replace

import numpy as np

from ordstream.connectors.payloads import Block

_BLOCK_OVERHEAD = 600
"""Bytes of Python objects around a block's arrays, which outweigh them at one sample a block."""
_BATCH_BYTES = 2**22


class Backlog:
    """Between two threads. A device cannot be made to wait, so when full it drops the oldest."""

    def __init__(self, most_bytes: int) -> None:
        self._most_bytes = most_bytes
        self._blocks: deque[Block] = deque()
        self._bytes = 0
        self._changed = threading.Condition()
        self.dropped = 0

    def put(self, block: Block) -> None:
        with self._changed:
            self._blocks.append(block)
            self._bytes += _size(block)
            while self._bytes > self._most_bytes and len(self._blocks) > 1:
                oldest, following = self._pop(), self._blocks[0]
                missed = (oldest.gap or 0) + len(oldest.samples) + (following.gap or 0)
                self._blocks[0] = replace(following, gap=missed)
                self.dropped += len(oldest.samples)
            self._changed.notify()

    def take(self, timeout: float) -> Block | None:
        """The oldest blocks, joined as far as they run on unbroken."""
        with self._changed:
            if not self._changed.wait_for(lambda: self._blocks, timeout):
                return None
            enough = self._bytes - _BATCH_BYTES
            run = [self._pop()]
            while self._blocks and self._bytes > enough and self._blocks[0].gap is None:
                run.append(self._pop())
        return replace(
            run[0],
            samples=np.concatenate([block.samples for block in run]),
            times=np.concatenate([block.times for block in run]),
        )

    def seconds(self) -> float:
        """How much signal is waiting."""
        with self._changed:
            if not self._blocks:
                return 0.0
            oldest, newest = self._blocks[0].times, self._blocks[-1].times
        assert oldest is not None and newest is not None
        return max(0.0, float(newest[-1] - oldest[0]))

    def _pop(self) -> Block:
        self._bytes -= _size(self._blocks[0])
        return self._blocks.popleft()


def _size(block: Block) -> int:
    return block.samples.nbytes + 8 * len(block.samples) + _BLOCK_OVERHEAD
