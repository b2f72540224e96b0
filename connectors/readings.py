"""A block of samples as single readings."""

import numpy as np

from ordstream.connectors.annotations import annotations_at
from ordstream.connectors.payloads import Block, Readings


def readings_of(block: Block, complete: bool) -> Readings:
    """The values that are not missing."""
    assert block.times is not None
    values = block.samples.astype(np.float64, copy=False)
    row, column = np.nonzero(~np.isnan(values))
    layout = block.layout
    sensors = tuple(dict.fromkeys(layout.offered + layout.channels))
    sensor = np.array([sensors.index(name) for name in layout.channels])[column]
    times, labels = block.times[row], annotations_at(block.annotations, row)
    return Readings(
        block.stream, sensors, sensor, times, values[row, column], layout.utc, complete, labels
    )
