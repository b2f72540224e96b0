"""Notices repeated, lost and late blocks by the sender's own numbering."""

import logging
from collections import Counter
from dataclasses import replace

from ordstream.connectors.payloads import Block, Readings
from ordstream.operators.base import State
from ordstream.pipeline.stage import Stage
from ordstream.pipeline.state_format import json_array, json_value
from ordstream.stages.intake.slices import part

_MOST_SENDERS = 4
_MOST_HOLES = 32

logger = logging.getLogger(__name__)


class Sequence(Stage):
    name = "sequence"

    def __init__(self) -> None:
        self._counters: Counter[str] = Counter()
        self._gap: int | None = None
        """That of blocks without samples, until one with samples takes it on."""
        self._expected: dict[int, int] = {}
        """The next number from each recent sender; the latest sender last."""
        self._holes: list[list[int]] = []

    def update(self, item: Block | Readings) -> list[Block | Readings]:
        if isinstance(item, Readings):
            return [item]
        if (block := self._admit(item)) is None:
            return []
        if self._gap is not None:
            block = replace(block, gap=min(self._gap + (block.gap or 0), 2**53))
        self._gap = None if len(block.samples) else block.gap
        return [block] if len(block.samples) else []

    def _admit(self, block: Block) -> Block | None:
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

    def counters(self) -> dict[str, int]:
        return self._counters

    def get_state(self) -> State:
        about = {"expected": list(self._expected.items()), "holes": self._holes, "gap": self._gap}
        return {"about": json_array(about | {"counters": dict(sorted((+self._counters).items()))})}

    def set_state(self, state: State) -> None:
        about = json_value(state["about"])
        self._expected, self._holes = dict(about["expected"]), about["holes"]
        self._gap, self._counters = about.get("gap"), Counter(about["counters"])
