"""Rules as users type them: `[SOURCE:TARGET] MEASURE > NUMBER [for SPAN] [until NUMBER]`."""

import math
import re
from dataclasses import dataclass

from ordstream.operators.errors import SettingsError
from ordstream.operators.spans import check_span

MOST_RULES = 32
_LONGEST_RULE = 500
_USUAL_MARGIN = 0.1
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_RULE = re.compile(
    rf"(?:(?P<pair>.+:.+) )?(?P<measure>[a-z][\w.-]*) ?(?P<sign>[<>]=?) ?(?P<limit>{_NUMBER})"
    rf"(?: for (?P<span>[\d.]+(?: ?(?!until)[a-z]+)?))?(?: until (?P<until>{_NUMBER}))?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Rule:
    text: str
    pair: str | None
    measure: str
    direction: int
    """1 if it holds above the limit, -1 if below."""
    inclusive: bool
    limit: float
    until: float
    """Where it stops holding."""
    span: str | None


def parse_rule(text: str) -> Rule:
    match = _RULE.fullmatch(" ".join(text.split())) if len(text) <= _LONGEST_RULE else None
    if match is None:
        raise SettingsError(
            f"--rule {text[:_LONGEST_RULE]!r} is not a rule. Write it in quotes, as "
            "'[SOURCE:TARGET] MEASURE > NUMBER [for DURATION] [until NUMBER]', with >, >=, < or "
            "<=. An example: 'similarity_distance > 0.7 for 5s'."
        )
    direction, limit = 1 if match["sign"][0] == ">" else -1, float(match["limit"])
    # Most measures lie from 0 to 1. A margin that passed either end could never be reached.
    margin = _USUAL_MARGIN * max(min(limit, 1 - limit), 0)
    until = float(match["until"]) if match["until"] else limit - direction * margin
    if not math.isfinite(limit) or not math.isfinite(until):
        raise SettingsError(f"--rule {text!r} has a number that is too large. Use a smaller one.")
    if direction * until > direction * limit:
        side = "below" if direction > 0 else "above"
        raise SettingsError(
            f"--rule {text!r} would end while it still holds. Put 'until' at or {side} {limit:g}."
        )
    if match["span"]:
        check_span(match["span"], f"--rule {text!r}: for")
    inclusive = match["sign"].endswith("=")
    pair, measure = match["pair"], match["measure"].lower()
    return Rule(match[0], pair, measure, direction, inclusive, limit, until, match["span"])


def parse_rules(texts: tuple[str, ...]) -> list[Rule]:
    if len(texts) > MOST_RULES:
        raise SettingsError(f"there are {len(texts)} rules. Give at most {MOST_RULES}.")
    return [parse_rule(text) for text in texts]
