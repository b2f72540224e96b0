"""Seeded signals, and a short way through the alerts, for `alert_quality` and the tests."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.signal import butter, lfilter, sosfilt

from ordstream import Monitor
from ordstream.connectors.channels import find_channel
from ordstream.connectors.payloads import Block, Event, Layout, Rows
from ordstream.operators import StreamInfo
from ordstream.operators.change.detector import Detector
from ordstream.operators.change.normal import PARTS
from ordstream.operators.jit import kernel
from ordstream.pipeline.observer import Update
from ordstream.pipeline.stage import Context
from ordstream.settings.alerts import AlertOptions
from ordstream.stages.alerts.checks import check_options
from ordstream.stages.alerts.stage import Alerting

Samples = NDArray[np.float64]
Signal = Callable[[np.random.Generator, int, int], Samples]
"""From a generator, a number of samples and a number of channels."""

_TRANSIENT = 2000
_HENON_TRANSIENT = 30_000
"""At C = 0.55 an orbit can wander for thousands of steps before it synchronises."""


class Watched:
    """A monitor and its alerts, wired as `ordstream run` wires them."""

    def __init__(
        self,
        channels: int | Sequence[str],
        options: AlertOptions,
        rate: float | None = None,
        stream: str = "test",
        **settings: Any,
    ) -> None:
        names = [f"c{n}" for n in range(channels)] if isinstance(channels, int) else channels
        self.monitor, self._ruled = Monitor(names, **settings), bool(options.rule)
        layout, info = (
            Layout(self.monitor.channels),
            StreamInfo(self.monitor.channels, rate, _find=find_channel),
        )
        check_options(options)
        self.alerts = Alerting(options)
        operators = self.monitor._settings()
        context = Context(stream, False, layout, info, info, operators, measured=self.monitor)
        self.alerts.prepare(context)

    def feed(
        self, samples: Samples, times: Any = None, utc: bool = False, gap: int | None = None
    ) -> list[Event]:
        stream, before = self.alerts.context.stream, self.alerts._sample
        if gap is not None:
            self.monitor.gap(gap)
        results = self.monitor.update(samples if self._ruled else samples[:0])
        block = Block(stream, Layout(self.monitor.channels, utc=utc), samples, times, gap)
        at = None if times is None else times[results.sample - before - 1]
        rows = Rows(stream, self.monitor.pairs, results.sample, at, results)
        return self.alerts.update(Update(stream, [block], [rows]))[0].events


def correlations(samples: Samples, part: int) -> Samples:
    """Pearson's, as (parts, pairs)."""
    parts = samples[: len(samples) // part * part].reshape(-1, part, samples.shape[1])
    parts = parts - parts.mean(axis=1, keepdims=True)
    parts /= np.linalg.norm(parts, axis=1, keepdims=True) + 1e-12
    return (parts.mT @ parts)[:, *np.triu_indices(samples.shape[1], 1)]


def series_changes(values: Samples, window: int, baseline: int, *, shares: bool) -> list[int]:
    """Where the detector without a guard finds changes in (parts, series) values."""
    part = window // PARTS
    detector = Detector(values.shape[1], baseline // part, rate=1 / 1000, shares=shares)
    found = detector.update(values, np.full(values.shape, float(part)))
    return [(each.row + 1) * part for each in found if each.kind == "change"]


def white(random: np.random.Generator, samples: int, channels: int) -> Samples:
    return random.standard_normal((channels, samples)).T


def resonant(random: np.random.Generator, samples: int, channels: int, radius: float) -> Samples:
    """AR(2) noise that rings with a period of 10 samples, for about 1 / (1 − radius) samples."""
    poles = [1, -2 * radius * np.cos(2 * np.pi / 10), radius**2]
    return lfilter([1], poles, white(random, samples + _TRANSIENT, channels).T).T[_TRANSIENT:]


def coarse(random: np.random.Generator, samples: int, channels: int) -> Samples:
    """A slow quantity read in steps so large that nine samples in ten repeat the one before."""
    slow = lfilter([1], [1, -0.99], white(random, samples + _TRANSIENT, channels).T).T
    return np.rint(slow[_TRANSIENT:] / 8)


def shared(random: np.random.Generator, samples: int, channels: int, noise: float) -> Samples:
    """One source in every channel, so that all pairs are coupled and move together."""
    return resonant(random, samples, 1, 0.9) + noise * white(random, samples, channels)


def alpha_band(random: np.random.Generator, samples: int, channels: int) -> Samples:
    sections = butter(4, (8, 13), "bandpass", fs=250, output="sos")
    return sosfilt(sections, white(random, samples + _TRANSIENT, channels).T).T[_TRANSIENT:]


def one_ringing_pair(random: np.random.Generator, samples: int, channels: int) -> Samples:
    return np.hstack([resonant(random, samples, 2, 0.99), white(random, samples, channels - 2)])


def patchy(random: np.random.Generator, samples: int, channels: int) -> Samples:
    """Resonant noise that lacks 2 % of its values, and now and then 500 in a row."""
    values = resonant(random, samples, channels, 0.95)
    holes = np.repeat(random.random((samples // 500 + 1, channels)) < 0.1, 500, axis=0)[:samples]
    return np.where(holes | (random.random(values.shape) < 0.02), np.nan, values)


def henon(random: np.random.Generator, samples: int, channels: int, coupling: Any) -> Samples:
    """Independent driver and responder pairs. `coupling` is one number, or one for each sample."""
    each = np.broadcast_to(coupling, samples)
    couplings = np.concatenate([np.full(_HENON_TRANSIENT, each[0]), each]).astype(np.float64)
    orbits: list[Samples] = []
    while len(orbits) < channels:
        orbit = _orbit(couplings, random.uniform(-0.1, 0.1))
        if np.isfinite(orbit[1, -1]):  # some starts lie outside the basin
            orbits += list(orbit[:, _HENON_TRANSIENT:])
    return np.array(orbits).T


@kernel
def _orbit(couplings: Samples, start: float) -> Samples:
    orbit = np.empty((2, len(couplings)))
    x, x_before, y, y_before = start, 0.9, 0.75, 0.0
    for t, c in enumerate(couplings):
        y, y_before = 1.4 - (c * x + (1 - c) * y) * y + 0.3 * y_before, y
        x, x_before = 1.4 - x * x + 0.1 * x_before, x
        orbit[0, t], orbit[1, t] = x, y
    return orbit


STATIONARY: dict[str, Signal] = {
    "white noise": white,
    "resonant, radius 0.95": partial(resonant, radius=0.95),
    "resonant, radius 0.99": partial(resonant, radius=0.99),
    "coarse sensors": coarse,
    **{f"Hénon, C = {c}": partial(henon, coupling=c) for c in (0, 0.2, 0.55, 1)},
}
AWKWARD: dict[str, Signal] = {
    "alpha band at 250 Hz": alpha_band,
    "one shared source": partial(shared, noise=1.0),
    "nearly identical channels": partial(shared, noise=0.002),
    "one ringing pair among white": one_ringing_pair,
    "missing values": patchy,
    "resonant, radius 0.998": partial(resonant, radius=0.998),
    "Hénon, C = 0.3": partial(henon, coupling=0.3),
}
