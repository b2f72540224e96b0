"""The annotation signals of EDF+ and BDF+, which also tell when each record begins."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ordstream.connectors.annotations import MOST_SPANS
from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.recordings.edf_header import EdfSignal, decoded
from ordstream.connectors.recordings.edf_records import Records

_SECONDS = rb"\d{1,15}(?:\.\d{0,30})?"
_RECORD_TIME = re.compile(rb"[+-]%s(?=[\x14\x15])" % _SECONDS)
_ENTRY = re.compile(rb"([+-]%s)(?:\x15(%s)?)?\x14+([^\0\x14][^\0]*)" % (_SECONDS, _SECONDS))


class Note(NamedTuple):
    onset: float
    duration: float
    text: str


def read_annotations(
    records: Records, signals: Sequence[EdfSignal]
) -> tuple[NDArray[np.float64], list[Note]]:
    """When each record begins, NaN if it does not say, and the notes. Any record can hold any."""
    starts, notes = np.full(records.count if signals else 0, np.nan), []
    for signal in signals:
        for first, stored in records.scan(signal):
            for record, text in enumerate((row.tobytes().rstrip(b"\0") for row in stored), first):
                if signal is signals[0] and (time := _RECORD_TIME.match(text)):
                    starts[record] = float(time[0])
                notes += [
                    Note(float(onset), float(duration or 0), label)
                    for onset, duration, labels in _ENTRY.findall(text)
                    for label in filter(None, map(decoded, labels.split(b"\x14")))
                ]
            if len(notes) > MOST_SPANS:
                raise ConnectorError(
                    f"{records.path} has over {MOST_SPANS:,} annotations. Export it with fewer."
                )
    return starts, notes
