"""`ordstream.permutation_entropy`."""

import logging
from collections.abc import Callable, Iterable
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ordstream.connectors.channels import listed
from ordstream.connectors.errors import ConnectorError, import_extra
from ordstream.connectors.memory.address import addresses_of, is_plain_array
from ordstream.connectors.payloads import Block
from ordstream.notebook.conversions import times_of
from ordstream.notebook.measuring import run_through
from ordstream.notebook.notices import noticed
from ordstream.operators import OrdinalEncoder, SettingsError, StreamInfo
from ordstream.operators.pattern_entropy import PatternEntropy
from ordstream.pipeline.choose_pairs import ChoosePairs
from ordstream.pipeline.observer import Observer, StreamStatus, Update
from ordstream.pipeline.pipeline import Pipeline
from ordstream.pipeline.variants import Alternatives
from ordstream.runtime.local import LocalRun
from ordstream.settings import READING, listed_channels
from ordstream.settings.operators import filter_operators, source_channels
from ordstream.settings.table import checked_keywords, settings_from

_MOST_DELAYS = 1000
_MANY_TIES = 0.2

logger = logging.getLogger(__name__)


def permutation_entropy(
    data: Any,
    length: int = 3,
    delay: int | str | Iterable[int | str] = 1,
    *,
    window: int | str = "all",
    hop: int | str | None = None,
    weighted: bool = False,
    normalize: bool = True,
    ties: Literal["random", "first"] = "random",
    seed: int = 0,
    **reading: Any,
) -> Any:
    """Each channel's permutation entropy, from 0 to 1, or in bits without `normalize`.

    `data`, the spans and the options for `reading` and filters are those of `coupling`. The whole
    record gives one row. `weighted` counts each pattern by the variance of its samples.

    An array gives an array (rows, channels), or for a list of delays (delays, rows, channels).
    Data with names gives a DataFrame of times × channels, with levels for streams and delays.

    >>> permutation_entropy([4, 7, 9, 10, 6, 11, 3], length=2, normalize=False).round(3)
    array([[0.918]])
    """
    with noticed():
        several = isinstance(delay, Iterable) and not isinstance(delay, str)
        delays: list[Any] = list(delay) if several else [delay]  # type: ignore[arg-type]
        if not 0 < len(delays) <= _MOST_DELAYS:
            raise SettingsError(f"delay takes from 1 to {_MOST_DELAYS:,} values.")
        spans = checked_keywords("permutation_entropy", {"window": window, "hop": hop}, "analysis")

        def counters() -> list[PatternEntropy]:
            encoders = (OrdinalEncoder(length, each, ties=ties, seed=seed) for each in delays)
            return [PatternEntropy(each, weighted=weighted, **spans) for each in encoders]

        size = counters()[0].size
        groups = (*READING, "filters", "each", "max_streams")
        options = checked_keywords("permutation_entropy", reading, *groups)
        watcher = _Watcher(counters)
        failure = run_through(LocalRun(_conditioned(data, options), [watcher]))
        if not watcher.streams:
            raise failure or ConnectorError("the data gave no samples. Check it.")
        if failure:
            logger.warning("%s", failure)
        scale = np.log2(size) if normalize else 1.0
        found = {name: each.finish(ties) / scale for name, each in watcher.streams.items()}
    if is_plain_array(data):
        (values,) = found.values()
        return values if several else values[0]
    pandas = import_extra("pandas", "notebook", "The entropy of named channels")
    zone, frames = getattr(getattr(data, "index", None), "tz", None), {}
    for name, stream in watcher.streams.items():
        index, channels = stream.index(pandas, zone), list(stream.layout.channels)
        own = [pandas.DataFrame(values, index, channels) for values in found[name]]
        frames[name] = (
            pandas.concat(own, axis=1, keys=delays, names=["delay"]) if several else own[0]
        )
    return pandas.concat(frames, names=["stream"]) if len(frames) > 1 else frames[name]


def _conditioned(data: Any, options: dict[str, Any]) -> Pipeline:
    """The samples as `coupling` would encode them."""
    settings = settings_from(options)
    steps = list(filter_operators(settings.filters))
    if any(isinstance(step, Alternatives) for step in steps):
        raise SettingsError("permutation_entropy takes one band. Call it for each.")
    read, chosen = source_channels(settings), listed_channels(settings.input.channels)
    steps += [ChoosePairs(chosen, ())] if chosen and chosen != read else []
    return Pipeline(addresses_of(data), tuple(steps), options | {"channels": read})


class _Stream:
    def __init__(self, first: Block, counters: list[PatternEntropy]) -> None:
        self._name, self.layout, self._counters = first.stream, first.layout, counters
        for counter in counters:
            counter.prepare(StreamInfo(first.layout.channels, first.layout.rate))
        self._rows: list[NDArray[np.float64]] = []
        self._ends: list[NDArray[Any]] = []
        self._last: NDArray[Any] = np.empty(0)
        self._timed, self._samples = first.times is not None, 0

    def update(self, block: Block) -> None:
        if block.gap is not None:
            for counter in self._counters:
                counter.gap(block.gap)
        before, self._samples = self._samples, self._samples + len(block.samples)
        times = np.arange(before, self._samples) + 1 if block.times is None else block.times
        self._ends.append(times[self._counters[0].due(len(times))])
        self._rows.append(np.array([counter.update(block.samples) for counter in self._counters]))
        self._last = times[-1:].copy() if len(times) else self._last

    def finish(self, ties: str) -> NDArray[np.float64]:
        """(delays, rows, channels) bits."""
        last = np.array([counter.finish() for counter in self._counters])
        self._ends.append(self._last[: last.shape[1]])
        values = np.concatenate([*self._rows, last], axis=1)
        if not values.size:
            logger.warning(
                "%s has %d samples, fewer than the window, so there are no rows.",
                *(self._name, self._samples),
            )
        tied = (
            np.max([counter.tied for counter in self._counters], axis=0)
            > _MANY_TIES * self._samples
        )
        if ties == "random" and tied.any():
            logger.warning(
                "%s: over a fifth of the patterns of %s hold equal values, which are put in random "
                'order and raise the entropy. ties="first" orders them as ordpy does.',
                *(self._name, listed(np.array(self.layout.channels)[tied].tolist(), 8)),
            )
        return values

    def index(self, pandas: Any, zone: Any) -> Any:
        times = times_of(np.concatenate(self._ends), self.layout.utc, zone)
        return pandas.Index(times, name="time" if self._timed else "sample")


class _Watcher(Observer):
    def __init__(self, counters: Callable[[], list[PatternEntropy]]) -> None:
        self._counters = counters
        self.streams: dict[str, _Stream] = {}

    def observe(self, update: Update, status: Callable[[], StreamStatus | None]) -> None:
        for block in update.signals:
            if block.stream not in self.streams:
                self.streams[block.stream] = _Stream(block, self._counters())
            self.streams[block.stream].update(block)
