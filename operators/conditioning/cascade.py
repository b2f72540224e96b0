"""Running second-order sections over signals with holes, offsets and flat stretches.

scipy designs the sections. `sosfilt` cannot restart one channel in the middle of a block, so
the recursion is here.
"""

import math
from abc import abstractmethod

import numpy as np
from numpy.typing import NDArray

from ordstream.operators.base import Operator, State, restored
from ordstream.operators.conditioning.samples import Samples, float_copy
from ordstream.operators.errors import SettingsError
from ordstream.operators.jit import kernel
from ordstream.operators.stream_info import StreamInfo

_RATES_AGREE_WITHIN = 0.02
_DIED_AWAY = 1e-4
"""The share of its size at which ringing is over."""


class Cascade(Operator[Samples, Samples]):
    """An IIR filter that starts as if each channel had always had its first value.

    A channel starts again in that way after a missing sample, after a gap, and once it has been
    flat for as long as the filter rings. Otherwise two dead channels would ring alike for minutes,
    and ordinal patterns see the faintest ringing as clearly as a signal.
    """

    def __init__(self, rate: float | None, passes_level: bool) -> None:
        """The sections must have a gain at 0 Hz of 1 if `passes_level`, and else of 0."""
        self._passes_level, self._rate = passes_level, rate
        self._sections = np.empty((0, 6))
        self._start(0)
        if rate is not None:
            self._design_for(rate)

    @abstractmethod
    def _design(self, rate: float) -> NDArray[np.float64]: ...

    def _design_for(self, rate: float) -> None:
        self._sections = np.ascontiguousarray(self._design(rate), dtype=np.float64)
        self._rate, self._ringing = float(rate), _ringing_samples(self._sections)
        self._start(0)

    def prepare(self, stream: StreamInfo) -> StreamInfo:
        if (rate := self._rate or stream.rate) is None:
            raise SettingsError("--band and --notch need the sampling rate. Give it with --rate.")
        if not math.isclose(rate, stream.rate or rate, rel_tol=_RATES_AGREE_WITHIN):
            raise SettingsError(
                f"{type(self).__name__} was made for {rate:g} Hz, but the stream has "
                f"{stream.rate:g} Hz. Leave its rate out: a pipeline gives it the stream's."
            )
        self._design_for(rate)
        return stream

    def _stamp(self, *more: object) -> int:
        return super()._stamp(self._rate)

    def update(self, block: Samples) -> Samples:
        if self._rate is None:
            raise SettingsError(f"outside a pipeline, {type(self).__name__} needs its rate.")
        samples = float_copy(block)
        if not len(self._level):
            self._start(samples.shape[1])
        if samples.shape[1] != len(self._level):
            raise SettingsError(
                f"the filter has had {len(self._level)} channels and now gets {samples.shape[1]}. "
                "Use one filter for each stream."
            )
        _filter(
            samples.T,
            self._sections,
            self._passes_level,
            self._ringing,
            self._delays,
            self._level,
            self._last,
            self._repeats,
        )
        return samples

    def gap(self, missed: int = 0) -> int:
        self._start(len(self._level))
        return missed

    def get_state(self) -> State:
        arrays: State = {"delays": self._delays, "level": self._level, "last": self._last}
        arrays["repeats"] = self._repeats
        return self._stamped({key: array.copy() for key, array in arrays.items()})

    def set_state(self, state: State) -> None:
        channels = len(level := restored(self._unstamped(state), "level", np.float64, None))
        self._delays = restored(state, "delays", np.float64, channels, len(self._sections), 2)
        self._level, self._last = level, restored(state, "last", np.float64, channels)
        self._repeats = restored(state, "repeats", np.int64, channels)

    def _start(self, channels: int) -> None:
        self._delays = np.zeros((channels, len(self._sections), 2))
        self._level = np.zeros(channels)
        self._last = np.full(channels, np.nan)
        self._repeats = np.zeros(channels, dtype=np.int64)


def _ringing_samples(sections: NDArray[np.float64]) -> int:
    slowest = max(float(np.abs(np.roots(section[3:])).max()) for section in sections)
    if slowest >= 1:
        raise SettingsError(
            "the filter's frequency is too low for the rate to be stable. Raise the frequency."
        )
    return 2 * len(sections) + math.ceil(math.log(_DIED_AWAY) / math.log(max(slowest, _DIED_AWAY)))


@kernel
def _filter(
    signals: NDArray[np.float64],
    sections: NDArray[np.float64],
    passes_level: bool,
    ringing: int,
    delays: NDArray[np.float64],
    levels: NDArray[np.float64],
    lasts: NDArray[np.float64],
    repeat_counts: NDArray[np.int64],
) -> None:
    """Filter each row in place, in transposed direct form II. A NaN in `lasts` means restart."""
    for channel in range(len(signals)):
        signal, delay = signals[channel], delays[channel]
        level, last, repeats = levels[channel], lasts[channel], repeat_counts[channel]
        for index in range(len(signal)):
            value = signal[index]
            repeats = min(repeats + 1, ringing) if value == last else 0
            if math.isnan(last) or repeats == ringing:
                level = value
                delay[:] = 0.0
            flowing = value - level
            for k in range(len(sections)):
                out = sections[k, 0] * flowing + delay[k, 0]
                delay[k, 0] = sections[k, 1] * flowing - sections[k, 4] * out + delay[k, 1]
                delay[k, 1] = sections[k, 2] * flowing - sections[k, 5] * out
                flowing = out
            if math.isfinite(flowing):
                signal[index] = flowing + level if passes_level else flowing
                last = value
            else:
                signal[index] = last = math.nan
        levels[channel], lasts[channel], repeat_counts[channel] = level, last, repeats
