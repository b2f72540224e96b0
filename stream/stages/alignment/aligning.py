"""The stage that aligns single readings, and blocks if `--align` is given."""

from dataclasses import replace
from typing import Any

from ordstream.connectors.durations import parse_duration
from ordstream.connectors.payloads import Block, Readings
from ordstream.connectors.readings import readings_of
from ordstream.operators.alignment.aligner import SECOND, to_ticks
from ordstream.operators.base import State
from ordstream.pipeline.stage import Context, Stage
from ordstream.settings.alignment import AlignOptions
from ordstream.stages.alignment.alignment import Alignment
from ordstream.stages.held_labels import HeldLabels


class Aligning(Stage):
    name = "alignment"

    def __init__(self, options: AlignOptions, wanted: tuple[str, ...], recorded: bool) -> None:
        self._options, self._wanted, self._recorded = options, wanted, recorded
        self._alignment: Alignment | None = None
        self._labels = HeldLabels()

    def onward(self) -> Context:
        return replace(self.context, aligned=self._alignment is not None)

    def update(self, item: Block | Readings) -> list[Block]:
        if isinstance(item, Block) and (self._options.align is None or item.times is None):
            return [item]
        if item.annotations or self._labels:
            assert item.times is not None
            self._labels.add(item.annotations, to_ticks(item.times))
        if isinstance(item, Block):
            item = readings_of(item, complete=self._recorded)
        self._alignment = self._alignment or Alignment(self._options, self._wanted)
        return list(map(self._labelled, self._alignment.feed(item)))

    def finish(self) -> list[Block]:
        return list(map(self._labelled, self._alignment.finish())) if self._alignment else []

    def _labelled(self, block: Block) -> Block:
        """A row stands for the readings up to half a step after it."""
        if not self._labels:
            return block
        assert block.times is not None and block.layout.rate
        ends = to_ticks(block.times) + round(SECOND / block.layout.rate / 2) - 1
        return replace(block, annotations=self._labels.take(ends))

    def settings(self) -> dict[str, Any]:
        given = ((name, text) for name, text in vars(self._options).items() if text is not None)
        return {name: f"{parse_duration(text, f'--{name}'):.12g}s" for name, text in given}

    def counters(self) -> dict[str, int]:
        alignment = self._alignment
        return {"late": alignment.late, "dropped": alignment.dropped} if alignment else {}

    def get_state(self) -> State:
        return self._alignment.get_state() | self._labels.get_state() if self._alignment else {}

    def set_state(self, state: State) -> None:
        self._alignment = Alignment(self._options, self._wanted)
        self._alignment.set_state(state)
        self._labels.set_state(state)
