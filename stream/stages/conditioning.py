"""The stage for one operator on samples, such as a filter. It keeps their times and labels."""

import logging
from copy import deepcopy
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ordstream.connectors.channels import distinct_names, listed
from ordstream.connectors.payloads import Annotation, Block, Times
from ordstream.operators import Operator, SettingsError
from ordstream.operators.base import State, merged, nest, unnest
from ordstream.operators.conditioning import Decimate
from ordstream.operators.conditioning.samples import float_copy
from ordstream.pipeline.analysis import is_ours, settings_of, warn_if_unsaved
from ordstream.pipeline.stage import Context, Stage
from ordstream.stages.held_labels import HeldLabels

_MOST_HELD = 2**20
_NEW_RATE = "If it changes the rate, give it a prepare method that returns the new one."

logger = logging.getLogger(__name__)


class Conditioning(Stage):
    """What a user's operator returns takes the times of what it was given, in order."""

    def __init__(self, template: Operator[Any, Any], number: int) -> None:
        self.name, self._label = f"filter{number}", type(template).__name__
        self._template = self._operator = template
        self._own_times = not is_ours(template)
        self._held: Times | None = None
        self._taken = self._returned = 0
        """Samples since the last gap."""
        self._labels = HeldLabels()
        """Its ticks count from the next sample to be taken."""

    def prepare(self, context: Context) -> None:
        self._operator, before = deepcopy(self._template), context.info
        info = self._operator.prepare(before)
        if not isinstance(info, type(before)):
            raise SettingsError(f"{self._label}.prepare must return the stream that it was given.")
        offered = info._offered if set(info.channels) <= set(before.channels) else ()
        info = replace(info, channels=distinct_names(info.channels), _offered=offered)
        layout = replace(context.layout, channels=info.channels, offered=offered, rate=info.rate)
        self._step = before.rate / info.rate if before.rate and info.rate else 1.0
        operators = merged([context.operators, self.settings()])
        self.context = replace(context, layout=layout, info=info, operators=operators)
        self._fresh = self._operator._settings()
        if self._fresh == {"rereference": ["average"]}:
            _announce_average(info.channels)

    def update(self, item: Block) -> list[Block]:
        operator, times, gap, resumed = self._operator, item.times, item.gap, item.resumed
        if gap is not None:
            self._held, self._taken, self._returned = None, 0, 0
            gap = operator.gap(gap)
            gap = item.gap if gap is None else gap  # a user's gap method may return nothing
            resumed = times[0] if resumed is None and times is not None else resumed
        count, kept = (
            len(item.samples),
            operator.kept if isinstance(operator, Decimate) else slice(None),
        )
        times, self._taken = None if times is None else times[kept], self._taken + count
        if item.annotations or self._labels:
            self._labels.add(item.annotations, np.arange(count))
            self._labels.move(-count)
        if self._own_times and times is not None:
            self._held = times if self._held is None else np.concatenate([self._held, times])
        # A user's operator may work in place, and a source may hand out a read-only array.
        samples = np.array(item.samples) if self._own_times else item.samples
        empty = np.empty((0, len(self.context.layout.channels)))
        block = self._block(
            operator.update(samples) if len(samples) else empty, times, range(-count, 0)[kept]
        )
        return [replace(block, gap=gap, resumed=resumed) if gap is not None else block]

    def finish(self) -> list[Block]:
        blocks = (
            [] if (last := self._operator.finish()) is None else [self._block(last, None, range(0))]
        )
        if self._held is not None and len(self._held) > max(self._taken / 4, 2 * self._step, 16):
            logger.warning(
                "%s returned %d samples for %d, so the times are wrong. %s",
                *(self._label, self._returned, self._taken, _NEW_RATE),
            )
        return blocks

    def _block(self, returned: Any, times: Times | None, kept: range) -> Block:
        """`kept` has the places that the samples of one of our own operators come from."""
        layout = self.context.layout
        samples: NDArray[Any] = (
            float_copy(returned) if np.ma.isMA(returned) else np.asarray(returned)
        )
        if samples.shape[1:] != (len(layout.channels),) or samples.dtype.kind not in "biuf":
            raise SettingsError(
                f"{self._label} must return (n, {len(layout.channels)}) real samples, not "
                f"{samples.dtype} of shape {samples.shape}. If it changes the channels, give it a "
                "prepare method that returns their names; an encoder goes just before Transcript."
            )
        labels: tuple[Annotation, ...] = ()
        if self._own_times:
            wanted = np.arange(self._returned, self._returned + len(samples) + 1) * self._step
            places = np.minimum((wanted + 1e-6).astype(np.int64) - self._taken, -1)
            self._returned += len(samples)
            labels = self._labels.take(places[:-1])
            times = times if self._held is None else self._take_times(self._held, places)
        elif self._labels:
            labels = self._labels.take(np.arange(kept.start, kept.stop, kept.step))
        return Block(self.context.stream, layout, samples, times, annotations=labels)

    def _take_times(self, held: Times, places: NDArray[np.int64]) -> Times:
        self._held = held[places[-1] :].copy()
        if len(self._held) > _MOST_HELD:
            raise SettingsError(
                f"{self._label} holds back over {_MOST_HELD:,} samples. {_NEW_RATE}"
            )
        return np.asarray(held[places[:-1]])

    def settings(self) -> dict[str, Any]:
        return settings_of([self._operator], [self._template])

    def get_state(self) -> State:
        warn_if_unsaved(self._operator, self._fresh)
        state = nest({"operator": self._operator.get_state()})
        if self._own_times:
            state["counts"] = np.array([self._taken, self._returned])
        return (
            state | self._labels.get_state() | ({} if self._held is None else {"times": self._held})
        )

    def set_state(self, state: State) -> None:
        if own := unnest(state, "operator"):
            self._operator.set_state(own)
        self._held = state.get("times")
        self._labels.set_state(state)
        if "counts" in state:
            self._taken, self._returned = state["counts"].tolist()


@lru_cache(maxsize=16)  # once, however many streams have these channels
def _announce_average(channels: tuple[str, ...]) -> None:
    logger.warning(
        "the reference is the mean of all %d signals: %s. If some are not EEG or are dead, "
        "list the good ones, as in --rereference a,b,c.",
        len(channels),
        listed(channels),
    )
