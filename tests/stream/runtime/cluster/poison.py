"""Messages that must cost no more than themselves, or their own stream."""

import json

import numpy as np

from tests.stream.runtime.cluster.rig import block_message


def json_block(samples=((1, 2), (3, 4)), channels=("c0", "c1"), **fields):
    return json.dumps({"channels": channels, "samples": samples, **fields}).encode()


POISON = [
    b"not a block",
    b"\xff\xfe\x00",
    b"[" * 5000,
    block_message(np.ones((9, 2)), None)[:-5],
    json_block([[1, 2], [3]]),
    json_block(rate=1e308),
    json_block(rate=5e-324),
    json_block(first=2**70),
    json_block(gap=-1),
]
"""Each is rejected, whichever stream it comes in."""

_READINGS = [(n, name) for n in range(32) for name in ("ab" if n % 3 == 0 else "a")]
UNEQUAL = json.dumps(
    [{"time": 1.7e9 + n, "sensor": name, "value": n % 7} for n, name in _READINGS]
).encode()
"""It is read well. Its last reading shows the rates, which ends its stream."""


def odd_streams(number, random):
    """Round `number` of the streams that fail, or whose clocks do."""
    times = 1.7e9 + (70 * number + np.arange(70)) / 100
    if number % 10 == 0:
        times[:2] = [0, 1e308 if number else 1.7e9 - 25]
    yield "odd clock", json_block(random.normal(size=(70, 2)).tolist(), times=times.tolist())
    yield "odd\nname \x1b[2J", block_message(random.normal(size=(70, 2)), 2**61 + 2**50 * number)
    yield "one channel", block_message(random.normal(size=(70, 1)), None)
    yield from [("unequal rates", UNEQUAL)] * 2
