"""Unpacking a batch of messages, up to a limit. kafka-python's own functions have none."""

import gzip
import io
import zlib
from collections.abc import Callable
from typing import Any

import lz4.frame
import snappy
import zstandard

from ordstream.connectors.kafka.messages import MalformedError

MOST_UNPACKED = 64 << 20
_STEP = 1 << 18
_TOO_LARGE = f"it unpacks to more than {MOST_UNPACKED >> 20} MiB. Lower the producer's batch.size"
_SNAPPY, _XERIAL, _XERIAL_HEADER_BYTES = 2, b"\x82SNAPPY\0", 16
_READERS: dict[int, Callable[[io.BytesIO], Any]] = {
    1: gzip.open,
    3: lz4.frame.open,
    4: lambda file: zstandard.ZstdDecompressor().stream_reader(file, read_across_frames=True),
}
_DAMAGE = (OSError, EOFError, RuntimeError, zlib.error, zstandard.ZstdError, snappy.UncompressError)


def unpacked(codec: int, packed: bytes) -> bytearray:
    """`codec` is Kafka's number for it."""
    try:
        if codec == _SNAPPY:
            return _from_snappy(packed)
        if codec not in _READERS:
            raise MalformedError("its compression is of an unknown kind")
        found = bytearray()
        with _READERS[codec](io.BytesIO(packed)) as file:
            while step := file.read(_STEP):
                found += step
                if len(found) > MOST_UNPACKED:
                    raise MalformedError(_TOO_LARGE)
        return found
    except _DAMAGE:
        raise MalformedError("its compressed data is damaged") from None


def _from_snappy(packed: bytes) -> bytearray:
    blocks = [packed]
    if packed.startswith(_XERIAL):  # Java's clients write blocks, each after its length
        blocks, file = [], io.BytesIO(packed[_XERIAL_HEADER_BYTES:])
        while length := int.from_bytes(file.read(4)):
            blocks.append(file.read(length))
    if sum(map(_stated_size, blocks)) > MOST_UNPACKED:
        raise MalformedError(_TOO_LARGE)
    return bytearray().join(map(snappy.decompress, blocks))


def _stated_size(block: bytes) -> int:
    size = 0
    for place, byte in enumerate(block[:5]):
        size |= (byte & 127) << 7 * place
        if byte < 128:
            break
    return size
