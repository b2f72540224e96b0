"""Payloads, and readers that share no code with the sinks."""

import csv
import json
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pyarrow.parquet as pq

from ordstream.connectors.options import ConnectorOptions
from ordstream.connectors.payloads import Block, Layout, Rows
from ordstream.connectors.registry import open_event_sink, open_row_sink, open_sample_sink

FORMATS = ["csv", "jsonl", "parquet"]
PAIRS = (("a", "b"), ("a", "c"), ("b", "c"))
START = np.datetime64("2024-03-01T12:00:00", "ns")


def some_rows(emitted, stream="rig", pairs=PAIRS, dated=False, seed=0):
    random = np.random.default_rng(seed)
    shape = (emitted, len(pairs))
    entropy = np.where(random.random(shape) < 0.2, -np.nan, random.random(shape))
    sample = 100 + 10 * np.arange(emitted)
    times = START + sample * np.timedelta64(1_250_000, "ns") if dated else sample / 7
    columns = {"n": random.integers(0, 100, shape), "entropy": entropy}
    return Rows(stream, pairs, sample, times, columns, utc=dated)


def some_block(samples, channels=("x", "y"), **layout):
    values = np.arange(samples * len(channels)).reshape(samples, len(channels)) / 3
    return Block("rig", Layout(channels, **layout), values)


def cut(rows, *places):
    pieces = []
    for start, stop in pairwise([0, *sorted(places), len(rows.sample)]):
        columns = {name: values[start:stop] for name, values in rows.columns.items()}
        times = None if rows.times is None else rows.times[start:stop]
        pieces.append(replace(rows, sample=rows.sample[start:stop], times=times, columns=columns))
    return pieces


def open_sink(path, like, checkpoint=None):
    opener = {Rows: open_row_sink, Block: open_sample_sink, dict: open_event_sink}[type(like)]
    return opener(str(path), ConnectorOptions(), checkpoint)


def write(path, payloads, checkpoint=None):
    sink = open_sink(path, payloads[0], checkpoint)
    for payload in payloads:
        sink.write(payload)
    sink.close()
    return path


def strict_json(line):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    return json.loads(line, parse_constant=refuse)


def read(path):
    """Records with None for what is undefined; CSV cells are numbers if they look it."""
    if path.suffix == ".parquet":
        return pq.read_table(path).to_pylist()
    with path.open(encoding="utf-8", newline="") as file:
        if path.suffix == ".jsonl":
            return [strict_json(line) for line in file]
        return [{key: _cell(text) for key, text in row.items()} for row in csv.DictReader(file)]


def _cell(text):
    try:
        return float(text) if text else None
    except ValueError:
        return text
