"""Reading a recording, against edfio and against the analysis that it feeds."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import edfio
import numpy as np

from benchmarks.harness import Result, race, speedup
from ordstream import Monitor
from ordstream.connectors.options import ConnectorOptions
from ordstream.connectors.registry import open_source

CHANNELS = [f"e{number}" for number in range(64)]
RATE, SECONDS = 256, 900
FORMATS = {
    "EDF": (edfio.Edf, edfio.EdfSignal, edfio.read_edf),
    "BDF": (edfio.Bdf, edfio.BdfSignal, edfio.read_bdf),
}


def blocks(path):
    for batch in open_source(str(path), ConnectorOptions()).read():
        yield from (block.samples for block in batch)


def read(path):
    return sum(map(len, blocks(path)))


def read_whole(reader, path):
    return [signal.data for signal in reader(path).signals]


def analyse(path):
    monitor = Monitor(channels=CHANNELS, window=4 * RATE, hop=RATE)
    for samples in blocks(path):
        monitor.update(samples)


def measure() -> Iterator[Result]:
    values = np.random.default_rng(0).normal(size=(len(CHANNELS), RATE * SECONDS))
    for name, (file, signal, reader) in FORMATS.items():
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, f"noise.{name.lower()}")
            signals = [signal(v, RATE, label=c) for c, v in zip(CHANNELS, values, strict=True)]
            file(signals, annotations=[]).write(path)
            assert np.array_equal(np.concatenate(list(blocks(path))).T, read_whole(reader, path))
            ours, theirs, everything = race(
                partial(read, path), partial(read_whole, reader, path), partial(analyse, path)
            )
        work = f"{name}, 15 min of 64 channels at {RATE} Hz"
        yield speedup(f"Read {work}", "edfio", ours, theirs, 1)
        share = f"{ours / everything:.0%} ({ours:.3g} s of {everything:.3g} s)"
        yield Result(f"Share of reading in analysing {work}", "all pairs, hop 1 s", share)
