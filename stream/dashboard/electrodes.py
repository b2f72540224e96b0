"""Where channels with 10-20 or 10-10 names lie on a head."""

import math
import re
from collections.abc import Sequence
from typing import TypeAlias

Position: TypeAlias = tuple[float, float]
"""To the right and to the nose, from Cz; nasion and inion are at 1."""

_ROWS = ("fp", "af", "f", "fc", "c", "cp", "p", "po", "o")
_ALSO = {"ft": "fc", "t": "c", "tp": "cp"}
_RENAMED = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8", "t1": "ft9", "t2": "ft10"}
_RENAMED |= {"a1": "t9", "a2": "t10", "m1": "tp9", "m2": "tp10", "i1": "o9", "i2": "o10"}
_ENDS = {"nz": (0.0, 1.0), "iz": (0.0, -1.0)}
_RING = 0.8
"""The distance of Fpz, T7 and Oz."""

_NAME = re.compile(r"(fp|af|f[ct]?|[ct]p?|po?|o)(z|10|[1-9])")
_AROUND = re.compile(r"eeg|pol|e|ref\d?|le|ar|avg?|car|cle|a1a2|m1m2|[uµμm]?v|\d+")
_ONLY_ON_HEADS = re.compile(r".*z|(fp|af|fc|cp|po|o)\d+")
_FEWEST, _LEAST_SHARE = 3, 0.6


def positions(channels: Sequence[str]) -> list[Position | None] | None:
    """None unless it is an EEG: a plant, too, has sensors called P1, T2 and F3."""
    names = [_electrodes(channel) for channel in channels]
    found = {name for each in names for name in each}
    telling = any(map(_ONLY_ON_HEADS.fullmatch, found)) or (
        found >= {"c3", "c4"} and not found & {"c1", "c2"}
    )
    stated = any("eeg" in channel.lower() for channel in channels)
    placed = sum(map(bool, names))
    if not (telling or stated) or placed < max(_FEWEST, _LEAST_SHARE * len(channels)):
        return None
    return [_between(list(map(_position, each))) if each else None for each in names]


def _electrodes(channel: str) -> list[str]:
    """One electrode, or the two of a bipolar derivation; none if the name says anything else."""
    words = re.findall(r"[^\W_]+", re.sub(r"^eeg", "eeg ", channel.lower()))
    words = [word for word in words if not _AROUND.fullmatch(word)]
    if words[1:] in (["a1"], ["a2"], ["m1"], ["m2"]):
        words.pop()
    names = [_RENAMED.get(word, word) for word in words]
    known = all(name in _ENDS or _NAME.fullmatch(name) for name in names)
    return names if known and len(names) <= 2 else []


def _position(name: str) -> Position:
    if not (parts := _NAME.fullmatch(name)):
        return _ENDS[name]
    row = _ROWS.index(_ALSO.get(parts[1], parts[1]))
    middle = _RING * (1 - row / 4)
    if parts[2] == "z":
        return 0.0, middle
    number, angle = int(parts[2]), math.radians(18 * (row + 1))
    side, steps = (-1 if number % 2 else 1), (number + 1) // 2
    if steps == 5:
        return side * math.sin(angle), math.cos(angle)
    # Fp1 and O1 lie on the ring already, where the other rows have their number 7.
    out = 1 if parts[1] in ("fp", "o") else steps / 4
    return side * out * _RING * math.sin(angle), middle + (
        _RING * math.cos(angle) - middle
    ) * out**2


def _between(ends: Sequence[Position]) -> Position:
    across, up = (round(sum(each) / len(ends), 3) for each in zip(*ends, strict=True))
    return across, up
