"""Band-pass, notch and decimation. scipy.signal takes a second to import, so it waits for use."""

import math

import numpy as np

from ordstream.operators.base import State
from ordstream.operators.conditioning.cascade import Cascade
from ordstream.operators.conditioning.samples import Samples
from ordstream.operators.errors import SettingsError, whole_number

_BUTTERWORTH_ORDER = 4
_NOTCH_QUALITY = 30


class BandPass(Cascade):
    """A Butterworth filter of order 4 at each edge, in Hz; a low-pass if `low` is 0.

    >>> BandPass(8, 13, rate=250).update(np.full((3, 1), 60_000)).ravel().tolist()
    [0.0, 0.0, 0.0]
    """

    def __init__(self, low: float, high: float, rate: float) -> None:
        from scipy.signal import butter

        if not 0 <= low < high:
            raise SettingsError(
                f"a band goes from low to high, such as 8-13, not {low:g}-{high:g}."
            )
        _check_frequency("the band's upper edge", high, rate)
        edges, kind = ((low, high), "bandpass") if low else (high, "lowpass")
        sections = butter(_BUTTERWORTH_ORDER, edges, kind, fs=rate, output="sos")
        super().__init__(sections, passes_level=not low)


class Notch(Cascade):
    """Removes one frequency, such as mains hum, over a thirtieth of that frequency."""

    def __init__(self, frequency: float, rate: float) -> None:
        from scipy.signal import iirnotch

        _check_frequency("the notch", frequency, rate)
        section = np.concatenate(iirnotch(frequency, _NOTCH_QUALITY, fs=rate))
        super().__init__(section[np.newaxis], passes_level=True)


class Decimate(Cascade):
    """Keeps the first of every `factor` samples, after a low-pass against aliasing.

    The low-pass is a Chebyshev filter of order 8 that ends at 0.4 of the new rate.

    >>> Decimate(4).update(np.ones((10, 2))).shape
    (3, 2)
    """

    LARGEST_FACTOR = 10_000
    PASSBAND = 0.4

    def __init__(self, factor: int) -> None:
        from scipy.signal import cheby1

        self.factor = whole_number("the decimation factor", factor, 2, self.LARGEST_FACTOR)
        sections = cheby1(8, 0.05, 2 * self.PASSBAND / self.factor, output="sos")
        # Its ripple puts the gain at 0 Hz just under 1.
        sections[0, :3] *= np.prod(sections[:, 3:].sum(axis=1) / sections[:, :3].sum(axis=1))
        super().__init__(sections, passes_level=True)
        self._skip = 0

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
        self._skip = int(state["skip"])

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
