"""Recordings for tests, and ways to read them."""

import struct

import numpy as np
import pytest

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.options import ConnectorOptions
from ordstream.connectors.registry import open_source

BOUNDARY = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")


def noise(*shape, seed=0):
    return np.random.default_rng(seed).uniform(-100, 100, shape)


def opened(path, **options):
    return open_source(str(path), ConnectorOptions(**options))


def gaps(blocks):
    """How many samples were missed, by the index of the sample after each gap."""
    starts = np.cumsum([0, *(len(block.samples) for block in blocks)])
    return {int(at): b.gap for at, b in zip(starts, blocks, strict=False) if b.gap is not None}


def salvaged(path, message):
    """The blocks that a damaged file gives before its error."""
    blocks = []
    with pytest.raises(ConnectorError, match=message):
        for batch in opened(path).read():
            blocks += batch
    return blocks


def joined(blocks):
    return np.concatenate([block.samples for block in blocks])


def write_edf(path, signals, **settings):
    """`signals` has (label, rate, values). The suffix decides between EDF and BDF."""
    import edfio

    bdf = path.suffix == ".bdf"
    file, signal = (edfio.Bdf, edfio.BdfSignal) if bdf else (edfio.Edf, edfio.EdfSignal)
    made = [signal(v, rate, label=label, physical_range=(-100, 100)) for label, rate, v in signals]
    file(made, **settings).write(path)
    return path


def patch(path, at, text):
    content = bytearray(path.read_bytes())
    content[at : at + len(text)] = text
    path.write_bytes(content)


def cut(path, size):
    path.write_bytes(path.read_bytes()[:size])


def xdf_chunk(tag, content, stream=None):
    body = struct.pack("<H", tag) + (b"" if stream is None else struct.pack("<I", stream)) + content
    return struct.pack("<BI", 4, len(body)) + body


def xdf_stream(number, name, kind, samples, labels=(), rate=100, late=0):
    """The chunks of a stream: its header, then ten samples and a boundary at a time."""
    channels = "".join(f"<channel><label>{label}</label></channel>" for label in labels)
    header = (
        f"<info><name>{name}</name><type>{kind}</type><nominal_srate>{rate}</nominal_srate>"
        f"<channel_count>{samples.shape[1]}</channel_count><channel_format>double64"
        f"</channel_format><desc><channels>{channels}</channels></desc></info>"
    )
    stamps = 5000 + np.arange(len(samples)) / rate + late
    chunks = [xdf_chunk(2, header.encode(), number)]
    for start in range(0, len(samples), 10):
        body = b"".join(
            struct.pack("<Bd", 8, stamps[start + index]) + sample.tobytes()
            for index, sample in enumerate(samples[start : start + 10])
        )
        chunks += [xdf_chunk(3, bytes([1, 10]) + body, number), xdf_chunk(5, BOUNDARY)]
    return chunks


def write_xdf(path, *chunks):
    header = xdf_chunk(1, b"<info><version>1.0</version></info>")
    path.write_bytes(b"".join([b"XDF:", header, *chunks]))
    return path
