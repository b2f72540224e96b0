"""Watches for channels that ordinal patterns say little about."""

import logging
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ordstream.connectors.channels import listed
from ordstream.operators.base import State
from ordstream.operators.scan.time_scale import above_noise
from ordstream.pipeline.observer import Update
from ordstream.pipeline.stage import Context, Stage

HEAVILY_TIED = 0.25
_MOST_NAMED = 8
_JUDGED_SAMPLES = 1024

logger = logging.getLogger(__name__)


class Quality:
    """Counts, by channel, the missing samples and those that equal the one before."""

    def __init__(self, channels: tuple[str, ...]) -> None:
        self._channels = channels
        self.samples = 0
        self._last = np.full(len(channels), np.nan)
        self._missing = np.zeros(len(channels), dtype=np.int64)
        self._repeats = np.zeros(len(channels), dtype=np.int64)

    def update(self, samples: NDArray[Any]) -> None:
        if len(samples):
            self.samples += len(samples)
            self._repeats += samples[0] == self._last
            self._last = samples[-1].astype(np.float64)
            # Counting by column is slow, and usually there is nothing to count.
            if np.count_nonzero(repeats := samples[1:] == samples[:-1]):
                self._repeats += [np.count_nonzero(column) for column in repeats.T]
            if np.count_nonzero(missing := np.isnan(samples)):
                self._missing += [np.count_nonzero(column) for column in missing.T]

    @property
    def missing(self) -> dict[str, int]:
        return dict(zip(self._channels, self._missing.tolist(), strict=True))

    @property
    def ties(self) -> dict[str, float]:
        """The share of samples that equal the one before."""
        shares = self._repeats / np.maximum(self.samples - self._missing - 1, 1)
        return dict(zip(self._channels, shares.tolist(), strict=True))

    def concerns(self) -> dict[str, list[str]]:
        """The channels that are `empty`, `flat` or `tied`."""
        found: dict[str, list[str]] = {"empty": [], "flat": [], "tied": []}
        for (name, ties), missing in zip(self.ties.items(), self._missing, strict=True):
            if missing == self.samples:
                found["empty"].append(name)
            elif ties >= HEAVILY_TIED:
                found["flat" if ties >= 0.999 else "tied"].append(name)
        return found

    def warn(self, stream: str, tie_rule: str, known: set[str]) -> None:
        """Warn of the channels that are not in `known`, and add them to it."""
        effect = (
            "Ties are ordered at random, so coupling may read weaker than it is."
            if tie_rule == "random"
            else "With --ties first, tied channels read as coupled even if they are not."
        )
        ties = self.ties
        for concern, names in self.concerns().items():
            if not (names := [name for name in names if name not in known]):
                continue
            known.update(names)
            if concern == "empty":
                logger.warning("%s: no values so far in %s.", stream, listed(names, _MOST_NAMED))
            elif concern == "flat":
                logger.warning(
                    "%s: flat so far: %s. %s", stream, listed(names, _MOST_NAMED), effect
                )
            else:
                shares = listed([f"{name} ({ties[name]:.0%})" for name in names], _MOST_NAMED)
                remedy = "A longer --delay may help; a label or a setting is left out by --exclude."
                logger.warning("%s: heavily tied: %s. %s %s", stream, shares, effect, remedy)

    def get_state(self) -> State:
        arrays = {"last": self._last, "missing": self._missing, "repeats": self._repeats}
        return {key: np.array(value) for key, value in (arrays | {"samples": self.samples}).items()}

    def set_state(self, state: State) -> None:
        self.samples, self._last = int(state["samples"]), state["last"].copy()
        self._missing, self._repeats = state["missing"].copy(), state["repeats"].copy()


class QualityCheck(Stage):
    """Warns as the first window fills, and at the end."""

    name = "quality"

    def prepare(self, context: Context) -> None:
        self.context, self._quality = context, Quality(context.layout.channels)
        self._due, self._warned_of = max(context.analysis.window or 0, 100), set[str]()
        # Whoever lists delays, or leaves them to a scan, needs no hint.
        wanted = "delay" in context.operators and "delay" not in context.labels
        self._opening: list[NDArray[Any]] | None = [] if wanted else None

    def update(self, item: Update) -> list[Update]:
        before = self._quality.samples
        for block in item.signals:
            if self._opening is not None:
                room = _JUDGED_SAMPLES - self._quality.samples
                self._opening.append(block.samples[:room, :_MOST_NAMED].copy())
                if len(block.samples) >= room:
                    self._warn_of_noise()
            self._quality.update(block.samples)
        if before < self._due <= self._quality.samples:
            self._warn_of_ties()
        return [item]

    def finish(self) -> list[Update]:
        self._warn_of_noise()
        self._warn_of_ties()
        return []

    def _warn_of_noise(self) -> None:
        opening, self._opening = self._opening, None
        if not opening:
            return
        samples, delay = np.concatenate(opening).T, self.context.operators["delay"]
        judged = zip(self.context.layout.channels, samples, strict=False)
        noisy = [name for name, values in judged if above_noise(values, delay)]
        if 2 * len(noisy) >= len(samples):
            logger.warning(
                "%s: mostly noise at delay %d: %s. The coupling of the slower signal beneath will "
                "not show. `ordstream scan`, or --delay auto, finds the delay at which it does.",
                *(self.context.stream, delay, listed(noisy, _MOST_NAMED)),
            )

    def _warn_of_ties(self) -> None:
        if tie_rule := self.context.operators.get("ties"):
            self._quality.warn(self.context.stream, tie_rule, self._warned_of)

    def status(self) -> dict[str, Any]:
        return {"ties": self._quality.ties}

    def get_state(self) -> State:
        return self._quality.get_state()

    def set_state(self, state: State) -> None:
        self._quality.set_state(state)
        self._opening = None
