"""Findings in plain sentences."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ordstream.operators.scan.search import Finding, Verdict

_UNITS = [(2 * 86400, 86400, "d"), (7200, 3600, "h"), (120, 60, "min"), (1, 1, "s")]
_STRENGTHS = [(0.4, "very strongly"), (0.25, "strongly"), (0.1, "moderately"), (0, "weakly")]
_CANNOT_TELL = {
    Verdict.PERIODIC: "both repeat every {period}, and any two such signals agree at some lag, so "
    "no time shift can test them. They are in step at lag {lag}, give or take whole periods. "
    "If the cycle is mains hum, remove it with --notch.",
    Verdict.TOO_SLOW: "their similarity distance is {distance} at delay {delay}, but the record "
    "holds so few of their rises and falls that a trend or chance could give that. "
    "Scan a longer record.",
    Verdict.TOO_LATE: "they agree best at lag {lag}, which is too large a part of this record to "
    "test. Scan one at least eight times as long as that.",
    Verdict.TOO_SHORT: "the record, or its stretches between gaps, are too short. A scan needs "
    "50 samples, 20 times the delay, and 4 times the lag.",
    Verdict.NO_PATTERNS: "one of them is flat, only ever moves one way, or has too few values "
    "where the other has some.",
}


def duration(seconds: float) -> str:
    """
    >>> duration(0.25), duration(-7), duration(5400), duration(1e6)
    ('250 ms', '-7 s', '90 min', '11.6 d')
    """
    size, unit = next(((s, u) for least, s, u in _UNITS if abs(seconds) >= least), (1e-3, "ms"))
    return f"{float(f'{seconds / size:.3g}'):,g} {unit}"


def chance(p: float) -> str:
    """Tails that far out are not known to any precision."""
    return "< 1e-9" if p < 1e-9 else f"{p:.2g}".replace("e-0", "e-")


def counted(count: float, noun: str) -> str:
    return f"{count:,.10g} {noun}{'s' * (count != 1)}"


@dataclass(frozen=True)
class Words:
    """For one record."""

    channels: Sequence[str]
    rate: float | None

    def span(self, samples: float, unit: bool = False) -> str:
        """A number of samples, and its time if that is known."""
        number = counted(samples, "sample") if unit else f"{samples:,}"
        return f"{number} ({duration(samples / self.rate)})" if self.rate and samples else number

    def names(self, found: Finding) -> tuple[str, str]:
        return self.channels[found.source], self.channels[found.target]

    def leader(self, found: Finding) -> str | None:
        return self.names(found)[found.lag < 0] if found.coupled and found.lag else None

    def sentence(self, found: Finding) -> str:
        subject = " and ".join(self.names(found))
        distance, delay = f"{found.similarity_distance:.2f}", self.span(found.delay)
        if found.verdict is Verdict.NOT_FOUND:
            return f"{subject} show no coupling at the delays and lags searched."
        if not found.coupled:
            period = self.span(float(f"{found.period or 0:.3g}"), unit=True)
            reason = _CANNOT_TELL[found.verdict].format(
                period=period, lag=self.span(found.lag), distance=distance, delay=delay
            )
            return f"The record cannot tell whether {subject} are coupled: {reason}"
        effect = abs(found.similarity_distance - found.by_chance)
        strength = next(word for least, word in _STRENGTHS if not effect < least)
        way = "together" if found.verdict is Verdict.TOGETHER else "against each other"
        trend = not math.isclose(found.by_chance, 0.5, abs_tol=0.05)
        usual = f"their trends alone give {found.by_chance:.2f}" if trend else "chance gives 0.5"
        p = chance(found.p)
        return (
            f"{subject} move {way}, {strength}: at delay {delay} their similarity distance is "
            f"{distance}, where {usual} (p {p if p[0] == '<' else f'= {p}'}). {self._lead(found)}"
        )

    def _lead(self, found: Finding) -> str:
        if not found.lag:
            return "Neither leads."
        first, second = self.names(found)[:: 1 if found.lag > 0 else -1]
        return f"{first} leads {second} by {self.span(abs(found.lag), unit=True)}."

    def cells(self, found: Finding) -> list[str]:
        """A row under `HEADINGS`."""
        distance = found.similarity_distance
        return [
            *self.names(found),
            str(found.verdict),
            "" if math.isnan(distance) else f"{distance:.2f}",
            self.span(found.delay),
            self.span(found.lag),
            self.leader(found) or "",
            chance(found.p),
        ]


HEADINGS = ["source", "target", "verdict", "distance", "delay", "lag", "leads", "p"]
