"""What the name of a column, a row of units or a preamble says."""

import re
from collections.abc import Iterable

from ordstream.connectors.values.cells import parse_number
from ordstream.connectors.values.times import PER_SECOND, words_of


def _words(*lines: str) -> frozenset[str]:
    return frozenset(" ".join(lines).split())


_TIME = _words(
    "time times timestamp timestamps datetime date elapsed unixtime zeit zeitstempel uhrzeit datum",
    "temps heure tiempo fecha hora tijd tid czas čas время дата 时间 時間 時刻 시간",
)
_OF_TIME = _words(
    "stamp unix posix epoch utc gmt local iso relative rel absolute abs formatted sample event",
    "system device host lsl since start in of day and",
)
_SHORT_FOR_TIME = _words("t ts xvalue")
_COUNTER = _words("index idx sample samples record row rownames counter unnamed scan")
_MAYBE_COUNTER = _words("n i k no nr num number id seq sequence step tick frame packet count line")
_REMARK = _words(
    "comment comments note notes remark remarks annotation annotations event events element",
    "elements label labels marker markers message description",
)
_SENSOR = _words(
    "sensor sensorid sensorname entity entityid field name tag tagname channel metric variable",
    "parameter signal series topic device deviceid id key item measurement",
)
_VALUE = _words("value val values state reading measurement wert")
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


def names_time(name: str) -> bool:
    """It can mean nothing else: `Time (ms)`, but not `rise time`."""
    words = set(words_of(name))
    return bool(words & _TIME) and not words - _TIME - _OF_TIME - PER_SECOND.keys()


def abbreviates_time(name: str) -> bool:
    """`t`, `t (s)`, `millis` or LabVIEW's `X_Value`; a capital T is more often a temperature."""
    words = words_of(name)
    rest = "".join(word for word in words if word not in PER_SECOND)
    if not rest:
        return bool(words) and len(words[0]) > 1 and words[0] != "min"
    return rest in _SHORT_FOR_TIME and (name.strip() != "T")


def hints_time(name: str) -> bool:
    return name.strip() in ("T", "s") or bool(set(words_of(name)) & (_TIME | {"epoch"}))


def names_counter(name: str) -> bool:
    """`Sample Index`, or the `Unnamed: 0` and `__index_level_0__` of pandas."""
    words = set(words_of(name))
    return bool(words & _COUNTER) and words <= _COUNTER | _MAYBE_COUNTER | {"0", "level"}


def hints_counter(name: str) -> bool:
    words = set(words_of(name))
    return words <= _MAYBE_COUNTER or bool(words & (_COUNTER | {"seq", "sequence"}))


def names_remark(name: str) -> bool:
    return "".join(words_of(name)) in _REMARK


def names_sensor(name: str) -> bool:
    return "".join(words_of(name)) in _SENSOR


def names_value(name: str) -> bool:
    return "".join(words_of(name)) in _VALUE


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
