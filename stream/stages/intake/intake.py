"""All that happens to a stream's input before it is analysed or sent on."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import asdict

import numpy as np

from ordstream.connectors.payloads import Block, Layout, Readings
from ordstream.operators.base import State, nest, unnest
from ordstream.runtime.state_format import json_array, json_value
from ordstream.settings.alignment import AlignOptions
from ordstream.stages.alignment.stage import Alignment
from ordstream.stages.intake.selection import Selection
from ordstream.stages.intake.sequence import Sequence
from ordstream.stages.intake.timeline import Timeline, Timing


class Intake:
    """Hands on blocks that all have one layout, with repeats removed and gaps marked."""

    def __init__(
        self, stream: str, wanted: tuple[str, ...], align: AlignOptions, timing: Timing
    ) -> None:
        self._stream, self._wanted, self._align, self._timing = stream, wanted, align, timing
        self._counters: Counter[str] = Counter()
        self._sequence = Sequence(self._counters)
        self._selection = Selection(wanted)
        self._alignment: Alignment | None = None
        self._timeline: Timeline | None = None

    @property
    def layout(self) -> Layout | None:
        """None until the first block has been handed on."""
        return self._timeline.layout if self._timeline else None

    @property
    def counters(self) -> dict[str, int]:
        """Totals so far: `gaps`, and samples or readings that were repeated, late or dropped."""
        totals = {name: self._counters[name] for name in ("gaps", "duplicates", "late", "dropped")}
        if self._alignment:
            totals["late"] += self._alignment.late
            totals["dropped"] += self._alignment.dropped
        return totals

    def feed(self, item: Block | Readings) -> list[Block]:
        if isinstance(item, Block):
            block = self._sequence.admit(item)
            if block is None or not len(block.samples):
                return []
            if self._align.align is None or block.times is None:
                return self._onward([block])
            item = _readings(block, complete=self._timing.opening is not None)
        self._alignment = self._alignment or Alignment(self._align, self._wanted)
        return self._onward(self._alignment.feed(item))

    def finish(self) -> list[Block]:
        blocks = self._onward(self._alignment.finish()) if self._alignment else []
        return blocks + (self._timeline.finish() if self._timeline else [])

    def _onward(self, blocks: Iterable[Block]) -> list[Block]:
        onward = []
        for block in blocks:
            selected = self._selection.select(block)
            onward += (self._timeline or self._start_timeline()).feed(selected)
        return onward

    def _start_timeline(self) -> Timeline:
        assert self._selection.layout
        # The aligner has set the grid, so neither the raw times nor --rate describe it.
        timing = Timing(max_gap=self._timing.max_gap) if self._alignment else self._timing
        self._timeline = Timeline(self._stream, self._selection.layout, timing, self._counters)
        return self._timeline

    def get_state(self) -> State:
        layout = self._selection.layout
        about = {
            "counters": dict(sorted((+self._counters).items())),
            "sequence": self._sequence.get_state(),
            "layout": layout and asdict(layout),
            "aligned": self._alignment is not None,
        }
        parts = {"timeline": self._timeline, "alignment": self._alignment}
        states = {name: stage.get_state() for name, stage in parts.items() if stage}
        return nest(states) | {"about": json_array(about)}

    def set_state(self, state: State) -> None:
        about = json_value(state["about"])
        self._counters.update(about["counters"])
        self._sequence.set_state(about["sequence"])
        if about["aligned"]:
            self._alignment = Alignment(self._align, self._wanted)
            self._alignment.set_state(unnest(state, "alignment"))
        if layout := about["layout"]:
            names = {key: tuple(layout[key]) for key in ("channels", "offered")}
            self._selection.layout = Layout(**layout | names)
            self._start_timeline().set_state(unnest(state, "timeline"))


def _readings(block: Block, complete: bool) -> Readings:
    assert block.times is not None
    values = block.samples.astype(np.float64, copy=False)
    row, column = np.nonzero(~np.isnan(values))
    layout = block.layout
    sensors = tuple(dict.fromkeys(layout.offered + layout.channels))
    sensor = np.array([sensors.index(name) for name in layout.channels])[column]
    times = block.times[row]
    return Readings(block.stream, sensors, sensor, times, values[row, column], layout.utc, complete)
