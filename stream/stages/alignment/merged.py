"""Several sources read side by side, as the readings of one stream in order of time."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack

import numpy as np

from ordstream.connectors.channels import distinct_names
from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.interfaces import Batch, Position, Source
from ordstream.connectors.payloads import Readings
from ordstream.operators.alignment.aligner import from_ticks
from ordstream.operators.alignment.event_clock import NEVER, Records
from ordstream.stages.alignment.merged_clock import check_kinds, check_overlap, settle_clocks
from ordstream.stages.alignment.merged_input import MergedInput


class MergedSource(Source):
    """A live source that has nothing to say does not hold back the others.

    The sources must be opened with all their channels: the aligner chooses among the merged names.
    """

    def __init__(self, sources: Sequence[Source], merge: str | None = None) -> None:
        if any(source.keyed for source in sources):
            raise ConnectorError(
                "a topic carries many streams, so it cannot be merged with other sources. "
                "Send all sensors to one topic, under one key."
            )
        for source in sources:
            if source.roles and source.roles.stream:
                raise ConnectorError(
                    f"{source.files[0]} holds a stream for each device, so it cannot be merged "
                    "with other sources. Run it alone, or split it by device."
                )
        self.has_columns = any(source.has_columns for source in sources)
        self.own_options = ("merge", *(name for source in sources for name in source.own_options))
        self.live = any(source.live for source in sources)
        self.seekable = all(source.seekable for source in sources)
        self.files = tuple(file for source in sources for file in source.files)
        self.skipped = {name: why for source in sources for name, why in source.skipped.items()}
        self._inputs = [MergedInput(source) for source in sources]
        self._merge_by = merge
        self._stream: str | None = None
        self._names: list[str] = []
        self._numbers: list[list[int]] = [[] for _ in sources]
        """For each input, its sensors' places in `_names`."""

    def read(self) -> Iterator[Batch]:
        while not all(each.ended and not len(each.keys) for each in self._inputs):
            batch: Batch = []
            for each in self._inputs:
                if each.hungry:
                    batch += each.fill()
                    if each.idle and not batch:
                        yield []
            if all(len(each.keys) or each.ended or each.idle for each in self._inputs):
                batch += self._merge()
            if batch:
                yield batch

    def position(self) -> Position:
        return {
            "version": 2,
            "stream": self._stream,
            "names": list(self._names),
            "numbers": [list(numbers) for numbers in self._numbers],
            "inputs": [each.position() for each in self._inputs],
        }

    def seek(self, position: Position) -> None:
        self._stream, self._names = position["stream"], list(position["names"])
        self._numbers = [list(numbers) for numbers in position["numbers"]]
        for each, place in zip(self._inputs, position["inputs"], strict=True):
            each.seek(place)

    def progress(self) -> float | None:
        shares = [share for each in self._inputs if (share := each.source.progress()) is not None]
        return sum(shares) / len(shares) if len(shares) == len(self._inputs) else None

    def health(self) -> Mapping[str, float]:
        worst: dict[str, float] = {}
        for each in self._inputs:
            for name, figure in each.source.health().items():
                worst[name] = max(figure, worst.get(name, figure))
        return worst

    def close(self) -> None:
        with ExitStack() as stack:
            for each in self._inputs:
                stack.callback(each.source.close)

    def _merge(self) -> list[Readings]:
        """Take all readings that nothing still unread can precede; ties go to the first input."""
        ready = {index: each for index, each in enumerate(self._inputs) if len(each.keys)}
        if not ready:
            return []
        if self._stream is None:
            settle_clocks(self._begun(), self._merge_by)
        if not self.live:
            check_overlap(self._inputs)
        self._name_sensors()
        bound, bounding = min((each.keys[-1], index) for index, each in ready.items())
        keys, parts = [], []
        for index, each in ready.items():
            count = int(each.keys.searchsorted(bound, "right" if index <= bounding else "left"))
            keys.append(each.keys[:count])
            parts.append(each.take(count).copy())
            parts[-1]["sensor"] = np.take(self._numbers[index], parts[-1]["sensor"])
        merged = np.concatenate(parts).take(np.concatenate(keys).argsort(kind="stable"))
        if self._stream is None:
            self._stream = "+".join(each.stream or "" for each in self._begun())
        return [self._readings(self._stream, merged)]

    def _begun(self) -> list[MergedInput]:
        return [each for each in self._inputs if each.stream is not None]

    def _readings(self, stream: str, merged: Records) -> Readings:
        ticks = merged["time"].copy()
        labels = tuple(label for each in self._inputs for label in each.labels.take(ticks))
        times = from_ticks(ticks, any(each.dated for each in self._inputs))
        times[ticks == NEVER] = None
        sensor, utc = merged["sensor"].astype(np.intp), any(each.utc for each in self._inputs)
        values, complete = merged["value"].copy(), all(each.complete for each in self._inputs)
        return Readings(stream, tuple(self._names), sensor, times, values, utc, complete, labels)

    def _name_sensors(self) -> None:
        """A name that several inputs use gets its stream's as a prefix."""
        if sum(len(each.sensors) for each in self._inputs) == len(self._names):
            return
        check_kinds(self._begun())
        users = Counter(name for each in self._inputs for name in each.sensors)
        prefixes = distinct_names(each.stream or "" for each in self._inputs)
        for each, prefix, numbers in zip(self._inputs, prefixes, self._numbers, strict=True):
            for name in list(each.sensors)[len(numbers) :]:
                numbers.append(len(self._names))
                self._names.append(f"{prefix}.{name}" if users[name] > 1 else name)
        self._names = list(distinct_names(self._names))
