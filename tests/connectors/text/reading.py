"""Ways to put the same bytes through the table readers."""

import itertools
import random
from dataclasses import dataclass
from unittest import mock

import numpy as np

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.options import ConnectorOptions
from ordstream.connectors.payloads import Block
from ordstream.connectors.registry import open_source
from ordstream.connectors.text import feeds
from ordstream.connectors.text.options import TextOptions


@dataclass
class Outcome:
    items: list
    skipped: dict
    error: str | None

    @property
    def layout(self):
        return self.items[0].layout

    @property
    def samples(self):
        return np.concatenate([block.samples for block in self.items])

    @property
    def times(self):
        if self.items[0].times is None:
            return None
        return np.concatenate([item.times for item in self.items])

    @property
    def readings(self):
        return [
            (time, item.sensors[sensor], None if value != value else value)
            for item in self.items
            for time, sensor, value in zip(
                item.times.astype("int64" if item.times.dtype.kind == "M" else float).tolist(),
                item.sensor,
                item.values.tolist(),
                strict=True,
            )
        ]

    def content(self):
        """Everything that must not depend on how the input was cut."""
        if not self.items or not isinstance(self.items[0], Block):
            return self.readings
        times = None if self.times is None else self.times.tobytes()
        samples = np.where(np.isnan(self.samples), np.nan, self.samples)
        return self.layout, samples.tobytes(), times


def opened(address, channels=(), **text):
    return open_source(str(address), ConnectorOptions(tuple(channels), TextOptions(**text)))


def read(address, position=None, **options):
    items, source = [], None
    try:
        source = opened(address, **options)
        if position is not None:
            source.seek(position)
        for batch in source.read():
            items += batch
    except ConnectorError as error:
        return Outcome(items, {}, str(error))
    finally:
        if source:
            source.close()
    return Outcome(items, dict(source.skipped), None)


def read_piped(data, seed=0, longest=40, **options):
    """Through standard input, in pieces of random length."""
    lengths = random.Random(seed)
    cuts = itertools.accumulate(iter(lambda: lengths.randint(1, longest), 0), initial=0)
    spans = itertools.takewhile(lambda span: span[0] < len(data), itertools.pairwise(cuts))
    pieces = (data[start:stop] for start, stop in spans)
    with mock.patch.multiple(feeds, pipe_feed=lambda path: pieces, stdin_is_file=lambda: False):
        return read("-", **options)


def read_both(folder, content, name="table.csv", **options):
    """From a file, after checking that a pipe gives the same."""
    data = content.encode() if isinstance(content, str) else content
    (folder / name).write_bytes(data)
    outcome, piped = read(folder / name, **options), read_piped(data, **options)
    assert piped.error == (outcome.error and outcome.error.replace(str(folder / name), "stdin"))
    assert piped.content() == outcome.content()
    return outcome
