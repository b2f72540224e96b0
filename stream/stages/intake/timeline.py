"""Learns a stream's clock from its first samples, and cuts its blocks at the gaps."""

import logging
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ordstream.connectors.channels import find_channel
from ordstream.connectors.payloads import Annotation, Block, Layout, Rejected, Times
from ordstream.operators import StreamInfo
from ordstream.operators.base import State
from ordstream.operators.clock import (
    OPENING_SAMPLES,
    Clock,
    find_breaks,
    learn_clock,
    samples_spanning,
    steps_between,
)
from ordstream.pipeline.stage import Context, Stage
from ordstream.pipeline.state_format import json_array, json_value
from ordstream.stages.intake.slices import part

_RATE_SLACK = 1.05
_TIMES_FOR_A_RATE = 20

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Timing:
    """What the user and the run say about time."""

    rate: float | None = None
    max_gap: float | None = None
    opening: Times | None = None
    """The first times, where the source could be read ahead."""
    patience: int = 0
    """Otherwise, the samples that may be held back to learn from: no row is due before them."""
    patience_seconds: float = math.inf


class Timeline(Stage):
    name = "timeline"

    def __init__(self, timing: Timing) -> None:
        self._timing = self._stated = timing
        self._counters: Counter[str] = Counter()
        self._own_rate: float | None = None
        """What the input says, whatever --rate does."""
        self.layout: Layout | None = None
        """That of the blocks handed on; None until the clock is known."""
        self._clock = Clock(None, math.inf)
        self._held: list[Block] = []
        self._kind: str | None = None
        """The dtype of the stream's times; empty if it has none."""
        self._last: Times | None = None
        self._received = 0
        self._lost = 0

    def prepare(self, context: Context) -> None:
        self.context, self._stream, self._given = context, context.stream, context.layout
        if context.aligned:  # neither the raw times nor --rate describe the aligner's grid
            self._timing = Timing(max_gap=self._timing.max_gap)

    def onward(self) -> Context:
        layout = self.layout
        assert layout
        info = StreamInfo(
            layout.channels, layout.rate, self._stream, None, layout.offered, find_channel
        )
        return replace(self.context, layout=layout, info=info, unfiltered=info)

    def update(self, item: Block) -> Sequence[Block | Rejected]:
        if item.layout.rate != self._given.rate and not self._timing.rate:
            self._notice_rate(item.layout.rate, self._given.rate)
        if isinstance(block := self._with_own_times(item), Rejected):
            return [block]
        if self.layout is not None:
            return list(self._cut(block, self.layout))
        self._held.append(block)
        opening = self._opening()
        return [] if opening is None else self._release(opening)

    def finish(self) -> list[Block]:
        return self._release(self._held_times()) if self._held else []

    def _notice_rate(self, now: float | None, first: float | None) -> None:
        if now and first and not 1 / _RATE_SLACK < now / first < _RATE_SLACK:
            logger.warning(
                "%s: a message states %g Hz, but the stream keeps the %g Hz of its first. If that "
                "was wrong, start it afresh with `ordstream reset`.",
                *(self._stream, now, first),
            )

    def _with_own_times(self, block: Block) -> Block | Rejected:
        kind = "" if block.times is None else block.times.dtype.str
        if self._kind is None:
            self._kind = kind
        if kind == self._kind:
            return block
        if not self._kind:
            logger.warning("%s: times are ignored, as its first sample had none.", self._stream)
            return replace(block, times=None)
        if kind:
            reason = "the times change between seconds and dates. Keep to one kind within a stream."
            return Rejected(self._stream, reason, {"samples": len(block.samples)})
        unknown = "NaT" if "M" in self._kind else math.nan
        return replace(block, times=np.full(len(block.samples), unknown, dtype=self._kind))

    def _held_times(self) -> Times:
        held = [block.times for block in self._held if block.times is not None]
        return np.concatenate(held) if held else np.empty(0)

    def _opening(self) -> Times | None:
        """The times to learn from, once they are there. Which ones never depends on the blocks."""
        timing = self._timing
        if timing.opening is not None:
            return timing.opening
        if not self._kind or (self._given.gaps_marked and (timing.rate or self._given.rate)):
            return np.empty(0)
        enough = min(timing.patience, OPENING_SAMPLES)
        timed = timing.patience_seconds < math.inf
        if not timed and sum(len(block.samples) for block in self._held) < enough:
            return None
        times = self._held_times()[:enough]
        if timed and (count := samples_spanning(times, timing.patience_seconds)):
            return times[:count]
        return times if len(times) == enough else None

    def _release(self, opening: Times) -> list[Block]:
        learned = learn_clock(opening)
        self._own_rate = self._given.rate or learned.rate
        self._check_rate(opening, learned.rate)
        longest = math.inf if self._given.gaps_marked else learned.longest_step
        longest = max(longest, self._given.jitter)
        self._set_clock(Clock(self._timing.rate or self._own_rate, self._timing.max_gap or longest))
        assert self.layout
        held, self._held = self._held, []
        return [piece for block in held for piece in self._cut(block, self.layout)]

    def _check_rate(self, opening: Times, shown: float | None) -> None:
        """A source that marks its gaps has weighed its own rate against its times already."""
        stated = self._timing.rate or (None if self._given.gaps_marked else self._given.rate)
        if not (stated and shown) or 1 / _RATE_SLACK < stated / shown < _RATE_SLACK:
            return
        if len(np.unique(opening[:OPENING_SAMPLES])) >= _TIMES_FOR_A_RATE:
            logger.warning(
                "%s: %s %g Hz, but the times show %g Hz. Durations and filters go by the first; %s",
                *(self._stream, "--rate says" if self._timing.rate else "the input states"),
                *(stated, shown, f"if the times are right, give --rate {shown:g}."),
            )

    def _set_clock(self, clock: Clock) -> None:
        self._clock = clock
        marked = self._given.gaps_marked or clock.longest_step < math.inf
        self.layout = replace(self._given, rate=clock.rate, gaps_marked=marked)

    def _cut(self, block: Block, layout: Layout) -> Iterator[Block]:
        breaks = {} if block.times is None else self._breaks(block.times)
        if block.gap is not None:
            breaks[0] = block.gap or breaks.get(0, 0)
        if not self._received:
            breaks.pop(0, None)
        starts = sorted({0, *breaks})
        for start, stop in zip(starts, [*starts[1:], None], strict=True):
            piece, gap = part(block, start, stop), breaks.get(start)
            if gap is not None:
                self._note_gap(gap)
            times, first = piece.times, self._received + self._lost
            if times is None and layout.rate:
                times = np.arange(first, first + len(piece.samples)) / layout.rate
            self._received += len(piece.samples)
            yield Block(
                self._stream, layout, piece.samples, times, gap, annotations=piece.annotations
            )

    def _breaks(self, times: Times) -> dict[int, int]:
        """By sample, how many were lost before it."""
        longest = self._clock.longest_step
        if longest == math.inf or not len(times):
            return {}
        times = np.concatenate((times[:1] if self._last is None else self._last, times))
        self._last = times[-1:].copy()
        steps = steps_between(times)  # NaN, and so never a gap, beside a sample without a time
        if steps.min() >= 0 and steps.max() <= longest:
            return {}
        self._counters["late"] += int(((steps < -self._given.jitter) & (steps >= -longest)).sum())
        return dict(find_breaks(steps, self._clock))

    def _note_gap(self, lost: int) -> None:
        self._counters["gaps"] += 1
        self._lost = min(self._lost + lost, 2**53)
        if self._counters["gaps"] == 1:
            logger.warning(
                "%s: %s after sample %d. No pattern spans a gap.%s",
                self._stream,
                f"a gap of about {lost:,} samples" if lost else "a break or clock reset",
                self._received,
                "" if self._given.gaps_marked else " --max-gap sets what counts as one.",
            )

    def settings(self) -> dict[str, Any]:
        rate, max_gap = self._stated.rate or self._own_rate, self._stated.max_gap
        return {"rate": rate, "max_gap": max_gap and f"{max_gap:.12g}s"}

    def counters(self) -> dict[str, int]:
        return self._counters

    def get_state(self) -> State:
        about = {
            "clock": self.layout and [self._clock.rate, str(self._clock.longest_step)],
            "kind": self._kind,
            "own_rate": self._own_rate,
            "counters": dict(sorted((+self._counters).items())),
            "received": self._received,
            "lost": self._lost,
            "held": [[len(block.samples), block.gap, *block.annotations] for block in self._held],
        }
        state = {"about": json_array(about)}
        if self._last is not None:
            state["last"] = self._last.copy()
        if self._held:
            state["samples"] = np.concatenate([block.samples for block in self._held])
            state["times"] = self._held_times()
        return state

    def set_state(self, state: State) -> None:
        about = json_value(state["about"])
        self._kind, self._received, self._lost = about["kind"], about["received"], about["lost"]
        self._last, self._own_rate = state.get("last"), about.get("own_rate")
        self._counters = Counter(about.get("counters", {}))
        if about["clock"]:
            self._set_clock(Clock(about["clock"][0], float(about["clock"][1])))
        self._held, start = [], 0
        for count, gap, *labels in about["held"]:
            samples, times = (state[key][start : start + count] for key in ("samples", "times"))
            block = Block(self._stream, self._given, samples, times, gap)
            self._held.append(replace(block, annotations=tuple(map(Annotation._make, labels))))
            start += count
