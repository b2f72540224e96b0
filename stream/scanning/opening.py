"""The first samples of a stream, kept for a scan."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ordstream.connectors.payloads import Annotation, Block
from ordstream.operators import SettingsError, StreamInfo
from ordstream.operators.base import State, nest
from ordstream.operators.scan.record import Record, most_samples
from ordstream.operators.spans import span_samples
from ordstream.operators.symbols import real_samples
from ordstream.pipeline.stage import Context
from ordstream.pipeline.state_format import json_array, json_value
from ordstream.stages.intake.slices import part


def first_samples(text: str | None, stream: StreamInfo) -> int | None:
    """What `--first` asks for."""
    samples = None if text is None else span_samples(text, stream.rate, "--first")
    if samples and samples > (most := most_samples(len(stream.channels))):
        raise SettingsError(
            f"--first {text} is more than the {most:,} samples that a scan of "
            f"{len(stream.channels)} channels takes. Make it shorter, or use --decimate."
        )
    return samples


class Opening:
    """It holds up to `most` samples, in one form however they were cut into blocks."""

    def __init__(self, context: Context, most: int) -> None:
        self.context, self.most, self.count = context, most, 0
        self._stretches: list[list[Block]] = []

    @property
    def full(self) -> bool:
        return self.count == self.most

    def add(self, block: Block) -> Block | None:
        """Returns what there is no room for."""
        room = self.most - self.count
        kept = part(block, 0, room)
        samples = real_samples(kept.samples, None).astype(np.float64)
        times = None if kept.times is None else kept.times.copy()
        if (
            not self._stretches
            or block.gap is not None
            or (times is None) != (self._stretches[-1][0].times is None)
        ):
            self._stretches.append([])
        self._stretches[-1].append(replace(kept, samples=samples, times=times, origins=None))
        self.count += len(samples)
        return part(block, room) if len(block.samples) > room else None

    def blocks(self) -> list[Block]:
        """One for each stretch between gaps."""
        self._stretches = [[_joined(pieces)] for pieces in self._stretches]
        return [block for [block] in self._stretches]

    def record(self, ties: Any, seed: int) -> Record:
        blocks, channels = self.blocks(), self.context.info.channels
        starts = np.cumsum([0, *(len(block.samples) for block in blocks)]).tolist()
        gaps = [at for at, block in zip(starts, blocks, strict=False) if block.gap is not None]
        samples = np.concatenate([np.empty((0, len(channels))), *(b.samples for b in blocks)])
        return Record(np.asfortranarray(samples), gaps, channels=channels, ties=ties, seed=seed)

    def get_state(self) -> State:
        return nest({str(number): _state(block) for number, block in enumerate(self.blocks())})

    def set_state(self, state: State) -> None:
        stretches: dict[int, State] = {}
        for key, array in state.items():
            number, _, name = key.partition("/")
            stretches.setdefault(int(number), {})[name] = array
        for _, own in sorted(stretches.items()):
            gap, annotations = json_value(own["about"])
            block = Block(self.context.stream, self.context.layout, own["samples"])
            labels = tuple(Annotation(*each) for each in annotations)
            resumed = own["resumed"][()] if "resumed" in own else None
            self.add(
                replace(block, times=own.get("times"), gap=gap, annotations=labels, resumed=resumed)
            )


def _state(block: Block) -> State:
    about = json_array([None if block.gap is None else int(block.gap), block.annotations])
    arrays = {"samples": block.samples, "times": block.times, "resumed": block.resumed}
    return {"about": about} | {k: np.array(v) for k, v in arrays.items() if v is not None}


def _joined(pieces: list[Block]) -> Block:
    timed = [each.times for each in pieces if each.times is not None]
    times = np.concatenate(timed) if timed else None
    samples = np.concatenate([each.samples for each in pieces])
    annotations = tuple(sorted(_annotations(pieces), key=lambda each: each[::-1]))
    return replace(pieces[0], samples=samples, times=times, annotations=annotations)


def _annotations(pieces: list[Block]) -> Iterator[Annotation]:
    """A span that was given again in each block becomes one."""
    starts: dict[tuple[str, int], int] = {}
    before = 0
    for piece in pieces:
        for label, start, stop in piece.annotations:
            start, stop = before + int(start), before + int(stop)
            if start == stop:
                yield Annotation(label, start, stop)
            else:
                start = starts.pop((label, start), start)
                starts[label, stop] = min(start, starts.get((label, stop), start))
        before += len(piece.samples)
    yield from (Annotation(label, start, stop) for (label, stop), start in starts.items())
