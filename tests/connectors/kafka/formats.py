"""The message formats as docs/kafka.md gives them, written without ordstream's encoders."""

import json
import struct

import numpy as np

SAMPLE_TYPES = {"d": 1, "f": 2, "h": 3, "i": 4, "q": 5}


def binary(channels, samples, kind="d", times=None, flags=0, rate=0, first=-1, sender=0, gap=-1):
    def integer(number, size):
        return number.to_bytes(size, "little", signed=True)

    names = json.dumps(channels).encode()
    time_type = 0 if times is None else 2 if isinstance(times[0], int) else 1
    value = bytes.fromhex("894F5244") + bytes([1, SAMPLE_TYPES[kind], time_type, flags])
    value += integer(len(samples), 4) + integer(len(names), 4) + struct.pack("<dd", rate, 0)
    value += integer(first, 8) + integer(sender, 8) + integer(gap, 8) + names
    for time in times or []:
        value += integer(time, 8) if time_type == 2 else struct.pack("<d", time)
    return value + b"".join(struct.pack(f"<{kind}", x) for sample in samples for x in sample)


def as_json(**fields):
    return json.dumps(fields).encode()


def noise(length, seed=0, channels=2):
    return np.random.default_rng(seed).normal(size=(length, channels))


def numbered_blocks(samples, size):
    return [
        binary(["a", "b"], samples[start : start + size].tolist(), first=start)
        for start in range(0, len(samples), size)
    ]
