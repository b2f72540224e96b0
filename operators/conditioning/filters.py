"""Band-pass, notch and decimation. scipy.signal takes a second to import, so it waits for use."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ordstream.operators.base import State, restored
from ordstream.operators.conditioning.cascade import Cascade
from ordstream.operators.conditioning.samples import Samples
from ordstream.operators.errors import SettingsError, whole_number
from ordstream.operators.stream_info import StreamInfo

_BUTTERWORTH_ORDER = 4
_NOTCH_QUALITY = 30


class BandPass(Cascade):
    """A Butterworth filter of order 4 at each edge, in Hz; a low-pass if `low` is 0.

    In a pipeline, the filters take the stream's rate.

    >>> BandPass(8, 13, rate=250).update(np.full((3, 1), 60_000)).ravel().tolist()
    [0.0, 0.0, 0.0]
    """

    def __init__(self, low: float, high: float, rate: float | None = None) -> None:
        if not 0 <= low < high:
            raise SettingsError(
                f"a band goes from low to high, such as 8-13, not {low:g}-{high:g}."
            )
        self._band = float(low), float(high)
        super().__init__(rate, passes_level=not low)

    def _design(self, rate: float) -> NDArray[np.float64]:
        from scipy.signal import butter

        low, high = self._band
        _check_frequency("the band's upper edge", high, rate)
        edges, kind = ((low, high), "bandpass") if low else (high, "lowpass")
        return np.asarray(butter(_BUTTERWORTH_ORDER, edges, kind, fs=rate, output="sos"))

    def prepare(self, stream: StreamInfo) -> StreamInfo:
        return replace(super().prepare(stream), _band=self._band)

    def _settings(self) -> dict[str, Any]:
        return {"band": "{:.12g}-{:.12g}".format(*self._band)}


class Notch(Cascade):
    """Removes one frequency, such as mains hum, over a thirtieth of that frequency."""

    def __init__(self, frequency: float, rate: float | None = None) -> None:
        self._frequency = float(frequency)
        super().__init__(rate, passes_level=True)

    def _design(self, rate: float) -> NDArray[np.float64]:
        from scipy.signal import iirnotch

        _check_frequency("the notch", self._frequency, rate)
        return np.concatenate(iirnotch(self._frequency, _NOTCH_QUALITY, fs=rate))[np.newaxis]

    def _settings(self) -> dict[str, Any]:
        return {"notch": self._frequency}


class Decimate(Cascade):
    """Keeps the first of every `factor` samples, after a low-pass against aliasing.

    The low-pass is a Chebyshev filter of order 8 that ends at 0.4 of the new rate.

    >>> Decimate(4).update(np.ones((10, 2))).shape
    (3, 2)
    """

    LARGEST_FACTOR = 10_000
    PASSBAND = 0.4

    def __init__(self, factor: int) -> None:
        self.factor = whole_number("the decimation factor", factor, 2, self.LARGEST_FACTOR)
        self._skip = 0
        super().__init__(1.0, passes_level=True)  # it is the same filter at every rate

    def _design(self, rate: float) -> NDArray[np.float64]:
        from scipy.signal import cheby1

        sections = np.asarray(cheby1(8, 0.05, 2 * self.PASSBAND / self.factor, output="sos"))
        # Its ripple puts the gain at 0 Hz just under 1.
        sections[0, :3] *= np.prod(sections[:, 3:].sum(axis=1) / sections[:, :3].sum(axis=1))
        return sections

    def prepare(self, stream: StreamInfo) -> StreamInfo:
        self._start(0)
        self._skip, rate = 0, stream.rate and stream.rate / self.factor
        if rate and stream._band and (high := stream._band[1]) > (limit := self.PASSBAND * rate):
            raise SettingsError(
                f"--decimate {self.factor} keeps frequencies up to {limit:g} Hz, "
                f"but the band reaches {high:g} Hz. Decimate less."
            )
        return replace(stream, rate=rate)

    def _settings(self) -> dict[str, Any]:
        return {"decimate": self.factor}

    @property
    def kept(self) -> slice:
        """The samples that will be kept of the next block, for picking their times."""
        return slice(self._skip, None, self.factor)

    def update(self, block: Samples) -> Samples:
        samples = np.asfortranarray(super().update(block)[self.kept])
        self._pass(len(block))
        return samples

    def gap(self, missed: int = 0) -> int:
        return self._pass(super().gap(missed))

    def get_state(self) -> State:
        return super().get_state() | {"skip": np.array(self._skip)}

    def set_state(self, state: State) -> None:
        super().set_state(state)
        self._skip = int(restored(state, "skip", np.int64))

    def _pass(self, count: int) -> int:
        """Move on by `count` samples, and return how many of them are to be kept."""
        negated, self._skip = divmod(self._skip - count, self.factor)
        return -negated


def _check_frequency(name: str, frequency: float, rate: float) -> None:
    if not 0 < rate < math.inf:
        raise SettingsError(f"the rate must be a positive number, not {rate:g}.")
    if not 0 < frequency < rate / 2:
        raise SettingsError(
            f"{name} is at {frequency:g} Hz, but {rate:g} samples a second hold only frequencies "
            f"between 0 and {rate / 2:g} Hz. Choose one in that range."
        )
