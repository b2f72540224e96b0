"""Putting readings in time order in bounded memory: sorted runs on disk, merged."""

import tempfile
from collections.abc import Iterator
from typing import IO, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ordstream.connectors.errors import ConnectorError

Records: TypeAlias = NDArray[np.void]
"""With the fields `time` and `row`, by which they are ordered."""

RUN_RECORDS = 1 << 19
BATCH_RECORDS = 1 << 16
_FEWEST_FROM_A_RUN = 256


class TimeSorter:
    def __init__(self) -> None:
        self.count = 0
        self._held: list[Records] = []
        self._runs: list[range] = []
        self._file: IO[bytes] | None = None

    def add(self, records: Records) -> None:
        self._type = records.dtype
        self._held.append(records)
        self.count += len(records)
        if self.count - self._stored >= RUN_RECORDS:
            self._spill()

    def merged(self) -> Iterator[Records]:
        """All records in order, a bounded number at a time."""
        if self._runs:
            self._spill()
            yield from self._merge()
        elif self._held:
            records = _in_order(self._held)
            yield from (records[i : i + BATCH_RECORDS] for i in range(0, self.count, BATCH_RECORDS))

    def close(self) -> None:
        if self._file:
            self._file.close()

    @property
    def _stored(self) -> int:
        return self._runs[-1].stop if self._runs else 0

    def _spill(self) -> None:
        if self.count == self._stored:
            return
        try:
            self._file = self._file or tempfile.TemporaryFile()  # noqa: SIM115 - see close
            self._file.write(_in_order(self._held).tobytes())
            self._file.flush()
        except OSError as error:
            raise ConnectorError(
                f"cannot sort the readings in {tempfile.gettempdir()}: {error.strerror}. "
                "Set TMPDIR to a folder with more room."
            ) from error
        self._runs.append(range(self._stored, self.count))
        self._held = []

    def _merge(self) -> Iterator[Records]:
        """Each round takes, from the front of every run, all up to the earliest end of a front."""
        runs = self._runs
        share = max(BATCH_RECORDS // len(runs), _FEWEST_FROM_A_RUN)
        while runs := [run for run in runs if run]:
            fronts = [self._load(run[:share]) for run in runs]
            time, row = min((front["time"][-1], front["row"][-1]) for front in fronts)
            ready = [
                front[(front["time"] < time) | ((front["time"] == time) & (front["row"] <= row))]
                for front in fronts
            ]
            runs = [run[len(taken) :] for run, taken in zip(runs, ready, strict=True)]
            yield _in_order(ready)

    def _load(self, span: range) -> Records:
        assert self._file is not None
        self._file.seek(span.start * self._type.itemsize)
        return np.frombuffer(self._file.read(len(span) * self._type.itemsize), self._type)


def _in_order(parts: list[Records]) -> Records:
    """Parts come in the order of their rows, so a stable sort keeps that among equal times."""
    records = np.concatenate(parts)
    return records[np.argsort(records["time"], kind="stable")]
