"""States as bytes: versioned, checksummed, and free of pickle.

A sealed record is 8 bytes of magic, a 2-byte version, a CRC-32 of the body (both little-endian),
and a MessagePack body.
"""

import json
import struct
import zlib
from typing import Any

import msgspec
import numpy as np

from ordstream.operators.base import State

VERSION = 2
_STATE_MAGIC = b"ORDSTATE"
_HEADER = struct.Struct("<8sHI")


class UnreadableError(ValueError):
    """The bytes are damaged, of another kind, or from a later release."""


def seal(magic: bytes, content: Any) -> bytes:
    body = msgspec.msgpack.encode(content)
    return _HEADER.pack(magic, VERSION, zlib.crc32(body)) + body


def unseal(magic: bytes, record: bytes) -> Any:
    if len(record) < _HEADER.size or not record.startswith(magic):
        raise UnreadableError("it is damaged, or was not written by ordstream")
    _, version, checksum = _HEADER.unpack_from(record)
    body = memoryview(record)[_HEADER.size :]
    if zlib.crc32(body) != checksum or version == 0:
        raise UnreadableError("it is damaged: its checksum does not match")
    if version > VERSION:
        raise UnreadableError(f"it has format version {version}, which needs a later ordstream")
    try:
        return msgspec.msgpack.decode(body)
    except msgspec.DecodeError as error:
        raise UnreadableError(f"it is damaged: {error}") from error


def pack_state(state: State) -> bytes:
    arrays = {key: (a.dtype.str, a.shape, a.tobytes()) for key, a in state.items()}
    if any(array.dtype.hasobject for array in state.values()):
        raise TypeError("a state holds plain arrays, never objects")
    return seal(_STATE_MAGIC, arrays)


def unpack_state(record: bytes) -> State:
    arrays = unseal(_STATE_MAGIC, record)
    try:
        # frombuffer refuses the object type, so stored bytes can only ever become plain values.
        return {
            key: np.frombuffer(data, dtype=kind).reshape(shape).copy()
            for key, (kind, shape, data) in arrays.items()
        }
    except (ValueError, TypeError, AttributeError) as error:
        raise UnreadableError(f"it is damaged: {error}") from error


def json_array(value: Any) -> np.ndarray[Any, Any]:
    """Small structured values, in the form that a state can hold."""
    return np.frombuffer(json.dumps(value).encode(), dtype=np.uint8)


def json_value(array: np.ndarray[Any, Any]) -> Any:
    return json.loads(array.tobytes())
