"""The message formats as docs/kafka.md gives them, written without ordstream's encoders."""

import json
import struct

import numpy as np

from ordstream.connectors.kafka.decoder import Decoder
from ordstream.connectors.kafka.messages import Message
from ordstream.connectors.kafka.options import KafkaOptions
from ordstream.connectors.options import ConnectorOptions
from ordstream.connectors.text.options import TextOptions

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


def options_of(channels=(), **options):
    kafka = {name: options.pop(name) for name in list(options) if hasattr(KafkaOptions, name)}
    return ConnectorOptions(channels, TextOptions(**options), kafka=KafkaOptions(**kafka))


def decoder(topics="t", **options):
    return Decoder(options_of(**options), topics)


def as_bytes(value):
    if isinstance(value, bytes):
        return value
    return (value if isinstance(value, str) else json.dumps(value)).encode()


def decoded(*values, key=b"s", stamp=-1, **options):
    messages = (Message(key, as_bytes(v), "t", 0, n, stamp) for n, v in enumerate(values))
    return decoder(**options).decode(messages)
