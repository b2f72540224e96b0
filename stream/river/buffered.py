"""Lets a Monitor, which is quick on blocks, take single samples cheaply."""

import math
import struct
from collections.abc import Hashable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from ordstream.operators import Results, SettingsError
from ordstream.operators.stepping import Stepper
from ordstream.pipeline.monitor import Monitor

_NEVER = 2**53
_BUFFER_BYTES = 2**16
_FEW_BYTES = 2**12  # between two values; for more, steps are not worth compiling
_PICKLE_VERSION = 1


class BufferedMonitor:
    """Holds samples back until the buffer is full or the measures are wanted."""

    def __init__(self, channels: Sequence[Any], settings: Mapping[str, Any]) -> None:
        self._settings = dict(settings)
        self.monitor = Monitor(channels, hop=_NEVER, **settings)
        # Packing checks a sample at once, so a bad one is refused by the call that brought it.
        self._pack = struct.Struct(f"{len(channels)}d").pack
        # Whether a number is in the group, only the Monitor can tell.
        self._capacity = 0 if settings.get("group") else _BUFFER_BYTES
        self._waiting = bytearray()
        self._latest: Results | None = None
        self._can_step = len(self.monitor.pairs) == 1 and Stepper.suits(self.monitor._steps)
        self._stepper: Stepper | None = None

    def push(self, *sample: Any) -> None:
        try:
            self._waiting += self._pack(*sample)
        except struct.error:
            self._waiting += self._pack(*map(_number, self.monitor.channels, sample))
        if len(self._waiting) >= self._capacity:
            self._feed()

    def now(self) -> Results:
        if self._waiting or self._stepper:
            self._feed()
        if self._latest is None:
            self._latest = self.monitor.now()
        return self._latest

    def value(self, column: str) -> float:
        """The first pair's. It is made to be asked for after every sample."""
        if self._stepper and (value := self._stepper.step(self._waiting)) is not None:
            self._waiting.clear()
            return value
        few = len(self._waiting) < _FEW_BYTES
        value = float(self.now()[column][0, 0])
        if few and self._can_step and column == Stepper.COLUMN:
            self._stepper = Stepper(self.monitor._steps)
        return value

    def _feed(self) -> None:
        self._stop_stepping()
        waiting, self._waiting, self._latest = self._waiting, bytearray(), None
        self.monitor.update(np.frombuffer(waiting).reshape(-1, len(self.monitor.channels)))

    def _stop_stepping(self) -> None:
        if self._stepper:
            self._stepper.stop()
            self._stepper = self._latest = None

    def __getstate__(self) -> dict[str, Any]:
        """Settings and the Monitor's stored state, which outlast changes to its insides."""
        self._stop_stepping()
        return {
            "version": _PICKLE_VERSION,
            "channels": self.monitor.channels,
            "settings": self._settings,
            "state": self.monitor.get_state(),
            "waiting": np.frombuffer(bytes(self._waiting)),
        }

    def __setstate__(self, stored: dict[str, Any]) -> None:
        if stored["version"] > _PICKLE_VERSION:
            raise SettingsError("this estimator was pickled by a newer ordstream. Upgrade it here.")
        BufferedMonitor.__init__(self, stored["channels"], stored["settings"])
        self.monitor.set_state(stored["state"])
        self._waiting += stored["waiting"].astype(np.float64).tobytes()


def _number(channel: object, value: Any) -> Any:
    try:
        struct.pack("d", math.nan if value is None else value)
    except struct.error:
        raise SettingsError(
            f"the value of {channel!r} is {value!r}. Give a real number, or None if it is missing."
        ) from None
    return math.nan if value is None else value


def refuse_settings(settings: Mapping[str, Any], **remedies: str) -> None:
    """Refuse those of Monitor's keywords that an estimator sets itself."""
    for name in remedies.keys() & settings.keys():
        raise SettingsError(f"{name} is not a setting here. {remedies[name]}")


def named_channels(
    channels: Sequence[Hashable] | None, settings: Mapping[str, Any]
) -> Sequence[Hashable] | None:
    """Those given, or those of the pairs. None leaves them to the first sample."""
    if channels is None and settings.get("pairs") is not None:
        return list(dict.fromkeys(name for pair in settings["pairs"] for name in pair))
    if channels is None:
        Monitor(["a", "b"], **settings)  # wrong settings fail here, not at the first sample
    return channels


def first_channels(x: dict[Hashable, Any]) -> list[Hashable]:
    """The numbers of the first sample, by name."""
    names = [
        name
        for name, value in x.items()
        if value is None or (isinstance(value, Real) and not isinstance(value, bool))
    ]
    if len(names) < 2:
        raise SettingsError(
            "the first sample has fewer than two numeric features to pair. "
            "Convert text to numbers, or name the channels or pairs."
        )
    return sorted(names, key=str)
