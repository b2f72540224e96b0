"""Blocks that have arrived and wait to be analysed."""

import threading
import time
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
        self._due: deque[float] = deque()
        """When each could have been analysed at the earliest."""
        self._bytes = 0
        self._changed = threading.Condition()
        self._taken_late = 0.0
        self.dropped = 0

    def put(self, block: Block, lateness: float = 0.0) -> None:
        with self._changed:
            self._blocks.append(block)
            self._due.append(time.monotonic() - lateness)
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
                self._taken_late = 0.0
                return None
            self._taken_late = time.monotonic() - self._due[0]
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
        """How far behind the analysis is. What it has just taken is not analysed yet."""
        with self._changed:
            return max(self._taken_late, time.monotonic() - self._due[0] if self._due else 0.0)

    def _pop(self) -> Block:
        self._bytes -= _size(self._blocks[0])
        self._due.popleft()
        return self._blocks.popleft()


def _size(block: Block) -> int:
    return block.samples.nbytes + 8 * len(block.samples) + _BLOCK_OVERHEAD
