"""The paper's two Hénon maps: x drives y with the strength `coupling`.

x[t+1] = 1.4 − x[t]² + 0.1 x[t−1]
y[t+1] = 1.4 − (C x[t] + (1 − C) y[t]) y[t] + 0.3 y[t−1]
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.interfaces import Batch, Position, Source
from ordstream.connectors.options import ConnectorOptions
from ordstream.connectors.payloads import Block, Layout

_Orbit: TypeAlias = tuple[float, ...]
"""x[t], x[t−1], y[t], y[t−1]."""

_SEEDS = (0.0, 0.9, 0.75, 0.0)
_BLOCK = 4096
"""Noise is drawn block by block, so changing this changes the samples."""
_ESCAPED = 1e3
"""The attractors lie within ±3; an orbit out here never comes back."""
_RANGES = {
    "samples": (1, 10**15),
    "every": (1, 10**15),
    "transient": (0, 10**7),
    "seed": (0, 2**63 - 1),
    "noise": (0, 10**6),
    "rate": (1e-6, 10**9),
}
_EXAMPLE = "henon:?coupling=0.55&samples=10000"


@dataclass(frozen=True)
class HenonSettings:
    """The parameters of a `henon:` address."""

    coupling: tuple[float, ...] = (0.55,)
    """Each holds for `every` samples, in a cycle. Where it falls, y starts again from its seed."""
    every: int | None = None
    samples: int | None = None
    transient: int = 1000
    """Steps discarded at the start, at the first coupling."""
    noise: float = 0.0
    """The standard deviation of Gaussian noise on what is observed; the orbit is unchanged."""
    seed: int = 0
    rate: float | None = None

    def __post_init__(self) -> None:
        for name, (least, most) in _RANGES.items():
            value = getattr(self, name)
            if value is not None and not least <= value <= most:
                raise ConnectorError(
                    f"henon: {name} must be from {least:,} to {most:,}, not {value}."
                )
        if not self.coupling or not all(map(math.isfinite, self.coupling)):
            raise ConnectorError("henon: coupling must be a finite number, such as 0.55.")
        if len(self.coupling) > 1 and self.every is None:
            raise ConnectorError(
                "henon: several couplings need the number of samples that each holds for. "
                "Add, for example, &every=5000."
            )

    def coupling_at(self, index: int) -> float:
        """The coupling that produced the sample with this 0-based index."""
        return self.coupling[index // self.every % len(self.coupling) if self.every else 0]


class HenonSource(Source):
    seekable = True

    def __init__(self, settings: HenonSettings) -> None:
        self._settings = settings
        self._layout = Layout(("x", "y"), rate=settings.rate, gaps_marked=True)
        self._done = 0
        self._orbit: _Orbit = _SEEDS
        for start in range(0, settings.transient, _BLOCK):
            steps = min(_BLOCK, settings.transient - start)
            if len(self._iterate(settings.coupling[0], steps)) < steps:
                raise _diverged(settings.coupling[0], "during the transient")

    def read(self) -> Iterator[Batch]:
        return ([block] for block in self.blocks())

    def blocks(self) -> Iterator[Block]:
        while steps := self._next_steps():
            coupling = self._settings.coupling_at(self._done)
            if self._done and coupling < self._settings.coupling_at(self._done - 1):
                # Up to two in three coupled states lie outside the basin of a weaker coupling.
                self._orbit = self._orbit[:2] + _SEEDS[2:]
            samples = self._iterate(coupling, steps)
            if len(samples):
                yield self._observe(samples)
            if len(samples) < steps:
                raise _diverged(coupling, f"at sample {self._done + 1:,}")

    def position(self) -> Position:
        return {"version": 1, "sample": self._done, "orbit": list(self._orbit)}

    def seek(self, position: Position) -> None:
        self._done, self._orbit = position["sample"], tuple(position["orbit"])

    def progress(self) -> float | None:
        return self._done / self._settings.samples if self._settings.samples else None

    def _next_steps(self) -> int:
        """How far it is to the end of the block, of the coupling or of the run."""
        every, samples = self._settings.every or _BLOCK, self._settings.samples
        steps = min(_BLOCK - self._done % _BLOCK, every - self._done % every)
        return steps if samples is None else min(steps, samples - self._done)

    def _iterate(self, coupling: float, steps: int) -> NDArray[np.float64]:
        """Go on for `steps`, or until just before the orbit escapes."""
        x, x_before, y, y_before = self._orbit
        own = 1 - coupling
        xs, ys = [], []
        for _ in range(steps):
            y_next = 1.4 - (coupling * x + own * y) * y + 0.3 * y_before
            if not -_ESCAPED < y_next < _ESCAPED:
                break
            y_before, y = y, y_next
            x_before, x = x, 1.4 - x * x + 0.1 * x_before
            xs.append(x)
            ys.append(y)
        self._orbit = (x, x_before, y, y_before)
        return np.array([xs, ys]).T

    def _observe(self, samples: NDArray[np.float64]) -> Block:
        settings, start = self._settings, self._done
        self._done += len(samples)
        if settings.noise:
            block, offset = divmod(start, _BLOCK)
            random = np.random.default_rng([settings.seed, block])
            samples += settings.noise * random.standard_normal((offset + len(samples), 2))[offset:]
        times = np.arange(start, self._done) / settings.rate if settings.rate else None
        return Block("henon", self._layout, samples, times)


def henon_samples(
    coupling: float | Sequence[float],
    samples: int,
    *,
    every: int | None = None,
    transient: int = 1000,
    noise: float = 0.0,
    seed: int = 0,
) -> NDArray[np.float64]:
    """The driver and the responder as the two columns of an array.

    >>> henon_samples(0.55, 10_000).shape
    (10000, 2)
    """
    couplings = tuple(map(float, np.atleast_1d(coupling)))
    source = HenonSource(HenonSettings(couplings, every, samples, transient, noise, seed))
    return np.concatenate([block.samples for block in source.blocks()])


def open_henon(address: str, options: ConnectorOptions) -> HenonSource:
    query = address.partition(":")[2].removeprefix("//").removeprefix("?")
    known = [field.name for field in fields(HenonSettings)]
    given: dict[str, Any] = {}
    for parameter in filter(None, query.split("&")):
        name, _, text = parameter.partition("=")
        if name not in known:
            raise ConnectorError(
                f"henon: there is no parameter {name!r}. "
                f"The parameters are {', '.join(known)}, as in {_EXAMPLE}"
            )
        if name in given:
            raise ConnectorError(f"henon: {name} is given twice. Keep one.")
        given[name] = _parse(name, text)
    return HenonSource(HenonSettings(**given))


def _parse(name: str, text: str) -> float | tuple[float, ...]:
    whole = name not in ("coupling", "noise", "rate")
    try:
        if name == "coupling":
            return tuple(map(float, text.split(",")))
        if whole and text.isdecimal():
            return int(text)
        number = float(text)
        if not whole or number.is_integer():
            return int(number) if whole else number
    except ValueError:
        pass
    raise ConnectorError(
        f"henon: {name} must be a {'whole ' * whole}number, not {text!r}. An example: {_EXAMPLE}"
    )


def _diverged(coupling: float, place: str) -> ConnectorError:
    return ConnectorError(
        f"henon: with coupling {coupling:g} the responder's orbit diverges {place}. "
        "The paper uses couplings from 0 to 1.2."
    )
