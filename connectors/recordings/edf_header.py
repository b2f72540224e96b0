"""The header of EDF, EDF+, BDF and BDF+ files."""

import math
import re
from dataclasses import dataclass
from datetime import datetime
from fractions import Fraction
from pathlib import Path
from typing import BinaryIO

from ordstream.connectors.errors import ConnectorError

_PART = 256
"""Bytes in the general header, and in that of each signal."""
_SIGNAL_FIELDS = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical minimum": 8,
    "physical maximum": 8,
    "digital minimum": 8,
    "digital maximum": 8,
    "filters": 80,
    "number of samples": 8,
}
_LARGEST_RECORD = 2**28


@dataclass(frozen=True)
class EdfSignal:
    label: str
    transducer: str
    start: int
    """How many samples of other signals precede it in a record."""
    count: int
    offset: float
    gain: float

    @property
    def is_annotation(self) -> bool:
        return self.label.lower() in ("edf annotations", "bdf annotations")


@dataclass(frozen=True)
class EdfHeader:
    size: int
    sample_bytes: int
    records: int
    """Negative if the recorder never filled it in."""
    record_seconds: Fraction
    discontinuous: bool
    started: datetime | None
    signals: tuple[EdfSignal, ...]

    @property
    def record_bytes(self) -> int:
        return self.sample_bytes * sum(signal.count for signal in self.signals)


def read_header(path: Path) -> EdfHeader:
    try:
        with path.open("rb") as file:
            header = _parse(file)
    except ValueError as error:
        raise ConnectorError(
            f"{path} is not a sound EDF or BDF file: {error}. Copy or export it again."
        ) from error
    if header.record_bytes > _LARGEST_RECORD:
        raise ConnectorError(
            f"{path} has records of {header.record_bytes:,} bytes; the limit is "
            f"{_LARGEST_RECORD:,}. Export it with shorter records."
        )
    return header


def _parse(file: BinaryIO) -> EdfHeader:
    general = file.read(_PART)
    if general.startswith(b"\x1f\x8b"):
        raise ConnectorError(f"{file.name} is compressed. Unpack it first, with gunzip.")
    is_bdf = general[1:8] == b"BIOSEMI"
    if len(general) < _PART or not (is_bdf or decoded(general[:8]) == "0"):
        raise ValueError("it does not begin with the header of one")
    count = _whole(general[252:256], "the number of signals", least=1)
    described = file.read(_PART * count)
    if len(described) < _PART * count:
        raise ValueError("it ends within its header")
    size = _whole(general[184:192], "the size of the header", least=0)
    if size != _PART * (count + 1):
        raise ValueError(f"a header of {size:,} bytes does not fit its {count} signals")
    signals = _signals(described, count)
    seconds = _number(general[244:252], "the duration of a record")
    if seconds < 1e-9 and not all(signal.is_annotation for signal in signals):
        raise ValueError(f"its records last {seconds:g} s, so its signals have no rate")
    return EdfHeader(
        size=size,
        sample_bytes=3 if is_bdf else 2,
        records=_whole(general[236:244].strip(b"\0 ") or b"-1", "the number of records", least=-1),
        record_seconds=Fraction(str(seconds)),
        discontinuous=general[195:197] == b"+D",
        started=_started(decoded(general[168:176]), decoded(general[176:184])),
        signals=signals,
    )


def _started(date: str, time: str) -> datetime | None:
    """Years run from 1985, whose very first second is what anonymising leaves."""
    try:
        day, month, year, hour, minute, second = map(int, re.findall(r"\d+", f"{date} {time}"))
        started = datetime(1985 + (year - 85) % 100, month, day, hour, minute, second)
    except ValueError:
        return None
    return None if started == datetime(1985, 1, 1) else started


def _signals(described: bytes, count: int) -> tuple[EdfSignal, ...]:
    """The header has all the labels, then all the transducers, and so on."""
    signals, start = [], 0
    for index in range(count):
        fields, at = {}, 0
        for name, width in _SIGNAL_FIELDS.items():
            fields[name] = described[at + index * width : at + (index + 1) * width]
            at += count * width
        label = decoded(fields["label"])
        samples = _whole(fields["number of samples"], f"the number of samples of {label!r}", 0)
        if samples:
            transducer = decoded(fields["transducer"])
            signals.append(EdfSignal(label, transducer, start, samples, *_calibration(fields)))
        start += samples
    return tuple(signals)


def _calibration(fields: dict[str, bytes]) -> tuple[float, float]:
    """Offset and gain. Without a usable range the stored integers serve: their order is all."""
    try:
        low, high, digital_low, digital_high = (
            _number(fields[f"{scale} {end}"], "a range")
            for scale in ("physical", "digital")
            for end in ("minimum", "maximum")
        )
        gain = (high - low) / (digital_high - digital_low)
        return high / gain - digital_high, gain
    except (ValueError, ZeroDivisionError):
        return 0.0, 1.0


def decoded(field: bytes) -> str:
    field = field.partition(b"\0")[0]
    try:
        return field.decode().strip()
    except UnicodeDecodeError:
        return field.decode("latin-1").strip()


def _number(field: bytes, name: str) -> float:
    try:
        if math.isfinite(number := float(decoded(field).replace(",", "."))):
            return number
    except ValueError:
        pass
    raise ValueError(f"{name} is {decoded(field)!r}")


def _whole(field: bytes, name: str, least: int) -> int:
    number = _number(field, name)
    if not number.is_integer() or number < least:
        raise ValueError(f"{name} is {decoded(field)!r}")
    return int(number)
