"""A sender's time stamps on this machine's clock, and how late its samples arrive."""

import logging
import math
import socket
from typing import Any

from ordstream.connectors.recordings.recording import LSL_JITTER

_PROBE_SECONDS = 5.0
_SAME_CLOCK_SECONDS = 0.05


class SenderClock:
    """Each machine's LSL clock counts from its own start, and drifts.

    A replay has a `time_origin`, and keeps the times of its recording instead.
    """

    def __init__(
        self, pylsl: Any, inlet: Any, hostname: str, time_origin: float | None, address: str
    ) -> None:
        self._pylsl, self._inlet, self._replayed = pylsl, inlet, time_origin is not None
        self._least_transit = self._last_time = math.inf
        self._remote = False
        self.offset = -(time_origin or 0.0)
        """What to add to a stamp."""
        if self._replayed:
            return
        try:
            offset = inlet.time_correction(_PROBE_SECONDS)
        except pylsl.util.TimeoutError:
            logging.getLogger(__name__).warning(
                "%s does not answer about its clock, so its times are its own and may not fit "
                "those of other machines. Let LSL's UDP through the firewall.",
                address,
            )
            return
        # On one machine the estimate is nothing but noise.
        self._remote = abs(offset) > _SAME_CLOCK_SECONDS or hostname != socket.gethostname()

    def update(self) -> None:
        """Take liblsl's latest estimate. It makes one every few seconds."""
        if self._remote:
            self.offset = self._inlet.time_correction(_PROBE_SECONDS)

    def lateness(self, time: float) -> float:
        """By how many seconds the sample of this time was slower to come than the quickest."""
        transit = float(self._pylsl.local_clock()) - time
        if self._replayed or not math.isfinite(transit):
            return 0.0
        reset, self._last_time = time < self._last_time - LSL_JITTER, time
        self._least_transit = transit if reset else min(self._least_transit, transit)
        return transit - self._least_transit
