"""What the lines above a table say."""

import re
from collections.abc import Iterable

from ordstream.connectors.values.cells import parse_number

_UNIT = re.compile(
    r"""[(\[].*[)\]] | [-–—%=]+ | [°º].* | \S+/\S+ | deg\ ?\w* | ts | rn | smp | avg | max | tot
    | [kmcnuµμh]?(?:v|a|w|s|m|g|l|pa|hz|bar|n|j|k|wh|ohm|volts?) | c | f | rpm | pp[mb] | psi
    | db[am]? | bpm | mmhg | lux | rad | secs? | seconds | min | counts? | units? | a\.?u\.?""",
    re.IGNORECASE | re.VERBOSE,
)
_RATE = re.compile(
    r"""(?:\bsampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?) | \bfs(?![a-z]) | \bsrate)
    [ _(\[]*(?P<before>k?hz)?[)\]]?[\s"=:,;]+(?P<number>\d[\d.,]*(?:e[-+]?\d+)?)(?<![.,])
    [\s",;]*(?:(?P<after>k?hz|sps|s(?:amples)?/s(?:ec)?)\b|$)""",
    re.IGNORECASE | re.VERBOSE,
)


def is_unit(text: str) -> bool:
    return len(text) < 40 and _UNIT.fullmatch(text.strip()) is not None


def stated_rate(lines: Iterable[str]) -> float | None:
    """The samples per second that a preamble states, unless it states several."""
    rates = set()
    for match in filter(None, (_RATE.search(line[:200]) for line in lines)):
        unit = (match["before"] or match["after"] or "").lower()
        try:
            rates.add(parse_number(match["number"]) * (1000 if unit == "khz" else 1))
        except ValueError:
            return None
    return rates.pop() if len(rates) == 1 and 0 < min(rates) < 1e15 else None
