"""What the lines above a table say."""

import re
from collections.abc import Iterable
from contextlib import suppress

from ordstream.connectors.values.cells import parse_number
from ordstream.connectors.values.times import PER_SECOND

_UNIT = re.compile(
    r"""[(\[].*[)\]] | [-–—%=]+ | [°º].* | \S+/\S+ | deg\ ?\w* | ts | rn | smp | avg | max | tot
    | [kmcnuµμh]?(?:v|a|w|s|m|g|l|pa|hz|bar|n|j|k|wh|ohm|volts?) | c | f | rpm | pp[mb] | psi
    | db[am]? | bpm | mmhg | lux | rad | secs? | seconds?
    | amps? | amperes? | min | counts? | units? | a\.?u\.?""",
    re.IGNORECASE | re.VERBOSE,
)
_RATE = re.compile(
    r"""(?:\bsampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?) | \bfs(?![a-z]) | \bsrate)
    [ _(\[]*(?P<before>k?hz)?[)\]]?[\s"=:,;]+(?P<number>\d[\d.,]*(?:e[-+]?\d+)?)(?<![.,])
    [\s",;]*(?:(?P<after>k?hz|sps|s(?:amples)?/s(?:ec)?)\b|$)""",
    re.IGNORECASE | re.VERBOSE,
)
_INTERVAL = re.compile(
    r"""(?:\b(?:sampl(?:e|ing)|scan|log(?:ging)?|time)[ _]?(?:interval|period|step|increment)
    | ^\W*(?:interval|(?P<bare>increment|delta[ _]?[xt]|dt|wf_increment)) | \b(?P<scope>tinc))
    [ _(\[]*(?P<before>[a-zµμ]+)?[)\]]?[\s"=:,;]+(?P<number>\d[\d.,]*(?:e[-+]?\d+)?)(?<![.,])
    [\s",;]*(?P<after>[a-zµμ]+)?[\s",;]*$""",
    re.IGNORECASE | re.VERBOSE,
)
_SETTING = re.compile(
    r"""\b(?:units?|range|gain|offset|scal(?:e|ing)|interval|period|increment
    |sampl(?:e|ing)[ _]?rate|sensitivity|calibration|resolution|serial|delta_x|x0
    |min(?:imum)?|max(?:imum)?)\b""",
    re.IGNORECASE | re.VERBOSE,
)


def names_setting(text: str) -> bool:
    return len(text) < 60 and _SETTING.search(text) is not None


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


def rate_from_interval(lines: Iterable[str]) -> float | None:
    """An interval without a unit is in seconds only where instruments write it so."""
    rates = set()
    for match in filter(None, (_INTERVAL.search(line[:200]) for line in lines)):
        implied = match["bare"] or match["scope"] or "e-" in match["number"].lower()
        unit = (match["before"] or match["after"] or ("s" if implied else "")).lower()
        with suppress(KeyError, ValueError, ZeroDivisionError):
            rates.add(float(f"{PER_SECOND[unit] / parse_number(match['number']):.12g}"))
    return rates.pop() if len(rates) == 1 and 0 < min(rates) < 1e15 else None
