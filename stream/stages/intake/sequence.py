"""Notices repeated, lost and late blocks by the sender's own numbering."""

import logging
from collections import Counter
from dataclasses import replace
from typing import Any

from ordstream.connectors.payloads import Block
from ordstream.stages.intake.slices import part

_MOST_SENDERS = 4
_MOST_HOLES = 32

logger = logging.getLogger(__name__)


class Sequence:
    def __init__(self, counters: Counter[str]) -> None:
        self._counters = counters
        self._expected: dict[int, int] = {}
        """The next number from each recent sender; the latest sender last."""
        self._holes: list[list[int]] = []

    def admit(self, block: Block) -> Block | None:
        """The part of `block` that is new, with a gap if something before it is missing."""
        if (first := block.first) is None:
            return block
        latest = next(reversed(self._expected), block.sender)
        expected = self._expected.get(block.sender, first)
        stop = first + len(block.samples)
        if first < expected:
            self._report(block, first, min(stop, expected))
            if stop <= expected:
                return None
            block = part(block, expected - first)
        elif first > expected:
            self._holes = [*self._holes, [block.sender, expected, first]][-_MOST_HOLES:]
            block = replace(block, gap=min((block.gap or 0) + first - expected, 2**53))
        if block.sender != latest:
            block = replace(block, gap=block.gap or 0)
            others = [item for item in self._expected.items() if item[0] != block.sender]
            self._expected = dict(others[1 - _MOST_SENDERS :])
        self._expected[block.sender] = stop
        return block

    def _report(self, block: Block, start: int, stop: int) -> None:
        late = sum(
            max(min(stop, hole_stop) - max(start, hole_start), 0)
            for sender, hole_start, hole_stop in self._holes
            if sender == block.sender
        )
        self._counters.update(late=late, duplicates=stop - start - late)
        if late:
            logger.warning(
                "%s: %d samples from number %d came late, after their place had passed as a gap, "
                "and were dropped. Send each stream's blocks in order.",
                *(block.stream, late, start),
            )

    def get_state(self) -> Any:
        return {"expected": list(self._expected.items()), "holes": self._holes}

    def set_state(self, state: Any) -> None:
        self._expected, self._holes = dict(state["expected"]), state["holes"]
