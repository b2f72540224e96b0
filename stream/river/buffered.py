"""Lets a Monitor, which is quick on blocks, take single samples cheaply."""

import math
import struct
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ordstream.operators import Results, SettingsError
from ordstream.pipeline.monitor import Monitor

_NEVER = 2**53
_BUFFER_BYTES = 2**16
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

    def push(self, *sample: Any) -> None:
        try:
            self._waiting += self._pack(*sample)
        except struct.error:
            self._waiting += self._pack(*map(_number, self.monitor.channels, sample))
        if len(self._waiting) >= self._capacity:
            self._feed()

    def now(self) -> Results:
        if self._waiting:
            self._feed()
        if self._latest is None:
            self._latest = self.monitor.now()
        return self._latest

    def _feed(self) -> None:
        waiting, self._waiting, self._latest = self._waiting, bytearray(), None
        self.monitor.update(np.frombuffer(waiting).reshape(-1, len(self.monitor.channels)))

    def __getstate__(self) -> dict[str, Any]:
        """Settings and the Monitor's stored state, which outlast changes to its insides."""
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
