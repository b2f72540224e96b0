"""Made-up recordings with a known story, for the guides: `example:pump` and `example:eeg`."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ordstream.connectors.annotations import annotations_of, label_runs
from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.interfaces import Batch, Position, Source
from ordstream.connectors.options import ConnectorOptions
from ordstream.connectors.payloads import Block, Layout

_BLOCK = 4096
_ELECTRODES = ("F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2")


def _noise(seed: int, samples: int, channels: int, kernel: NDArray[Any]) -> NDArray[np.float64]:
    """Independent channels of unit variance. NumPy never changes what RandomState draws."""
    white = np.random.RandomState(seed).normal(size=(channels, samples + len(kernel) - 1))
    return np.array([np.convolve(row, kernel / np.linalg.norm(kernel), "valid") for row in white])


def _pump() -> Block:
    """Eight hours at 1 Hz. Current follows the flow at once; pressure falls with it 20 s later.

    From 12:00 to 13:00 the flow meter shows nonsense within its usual range.
    """
    count, late = 8 * 3600, 20
    demand, nonsense, weather = _noise(1, count + late, 3, np.hanning(121))
    flow = demand[late:].copy()
    flow[6 * 3600 : 7 * 3600] = nonsense[:3600]
    true = np.array([flow, -demand[:-late], demand[late:], weather[late:]])
    read = (true + 0.2 * _noise(2, count, 4, np.ones(1))).T * [6, 0.2, 1.5, 0.5] + [80, 4, 30, 41]
    times = np.datetime64("2026-03-02T06:00", "ns") + np.arange(count).astype("m8[s]")
    layout = Layout(("flow", "pressure", "current", "temperature"), rate=1.0, gaps_marked=True)
    return Block("pump", layout, read.round(4), times)


def _eeg() -> Block:
    """Three minutes at 128 Hz. While the eyes are closed, the back of the head shares its alpha."""
    count, rate = 180 * 128, 128.0
    times = np.arange(count) / rate
    alpha = _noise(3, count, 9, np.hanning(64) * np.cos(2 * np.pi * 10 * times[:64]))
    closed = (times >= 90) & (times < 135)
    shared = np.outer([0, 0, 0, 0, 1.5, 1.5, 3, 3], alpha[8] * closed)
    microvolts = 10 * (_noise(4, count, 8, 0.9 ** np.arange(60)) + 0.6 * alpha[:8] + shared).T
    labels = label_runs(np.where(closed, "eyes closed", "eyes open").tolist())
    layout = Layout(_ELECTRODES, rate=rate, gaps_marked=True)
    return Block("eeg", layout, microvolts.round(3), times, annotations=labels)


_EXAMPLES = {"pump": _pump, "eeg": _eeg}


class ExampleSource(Source):
    seekable = True

    def __init__(self, address: str, options: ConnectorOptions) -> None:
        if (name := address.partition(":")[2].removeprefix("//")) not in _EXAMPLES:
            raise ConnectorError(f"there is no example {name!r}. Give example:pump or example:eeg.")
        self._whole, self._done = _EXAMPLES[name](), 0

    def read(self) -> Iterator[Batch]:
        whole = self._whole
        assert whole.times is not None
        while some := range(len(whole.samples))[self._done : self._done + _BLOCK]:
            self._done, labels = some.stop, annotations_of(whole.annotations, some)
            samples, times = whole.samples[some], whole.times[some]
            yield [Block(whole.stream, whole.layout, samples, times, annotations=labels)]

    def position(self) -> Position:
        return {"version": 1, "sample": self._done}

    def seek(self, position: Position) -> None:
        self._done = position["sample"]

    def progress(self) -> float:
        return self._done / len(self._whole.samples)
