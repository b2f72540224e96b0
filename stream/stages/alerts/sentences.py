"""Each event in one plain sentence."""

from collections.abc import Callable
from typing import TypeAlias

from ordstream.connectors.payloads import Event

_COUPLED_BEYOND = 0.1
"""How far from 0.5 a distance must be to be put in words."""
_MOST_NAMED = 3

_Teller: TypeAlias = Callable[[Event, str, float | None], str]


def sentence(event: Event, rate: float | None) -> str:
    return _TELLERS[event["kind"]](event, when(event), rate)


def when(event: Event) -> str:
    if isinstance(time := event["time"], str):
        day, _, clock = time.removesuffix("Z").partition("T")
        clock = clock.rstrip("0").rstrip(".") if "." in clock else clock
        return f"at {clock}{' UTC' * time.endswith('Z')} on {day}"
    return f"at sample {event['sample']:,}" if time is None else f"at {round(time, 3):.15g} s"


def _change(event: Event, at: str, rate: float | None) -> str:
    before, after, causes = event["baseline"], event["value"], event["channels"]
    if event["measure"] == "level":
        way = "rose" if after is None or after > before else "fell"
        others = f"; that of {_named(causes[1:])} moved too" if causes[1:] else ""
        return f"The level of {event['source']} {way} {at} ({_step(before, after)}){others}."
    scale = _scale(event["delay"], rate)
    if strength := event.get("strength"):
        way = "stronger" if strength[1] > strength[0] else "weaker"
        whose = _named(causes) if causes[1:] else f"{causes[0]} with the other channels"
        figures = f"strength {_step(strength[0], strength[1], '.2f')}{scale}"
        return f"The coupling of {whose} grew {way} {at} ({figures})."
    figures = f"{at} ({_step(before, after, '.2f')}{scale})"
    cause = f"; {causes[0]} is the likely cause" if len(causes) == 1 else ""
    more = f", and {_counted(event['count'] - 1, 'other pair')} changed" * (event["count"] > 1)
    return f"{event['source']} and {event['target']} {_did(before, after)} {figures}{more}{cause}."


def _did(before: float, after: float) -> str:
    was, now = (
        None if abs(each - 0.5) < _COUPLED_BEYOND else "together" if each < 0.5 else "in opposition"
        for each in (before, after)
    )
    if was != now:
        return f"began moving {now}" if now else f"stopped moving {was}"
    if now:
        return f"moved {'more' if abs(after - 0.5) > abs(before - 0.5) else 'less'} closely {now}"
    return "changed their coupling"


def _recovered(event: Event, at: str, rate: float | None) -> str:
    if event["ends"] == "flat":
        return f"{_named(event['channels'], event['count'])} began to vary again {at}."
    if event["ends"] == "threshold":
        return f"The rule '{event['rule']}' no longer held {at}."
    pair = f"coupling of {event['source']} and {event['target']}"
    subject = f"level of {event['source']}" if event["measure"] == "level" else pair
    if event.get("dismissed"):
        return f"The change in the {subject} was accepted as normal {at}."
    return f"The {subject} was back to normal {at}."


def _threshold(event: Event, at: str, rate: float | None) -> str:
    more = f", as did {_counted(event['count'] - 1, 'other pair')}" * (event["count"] > 1)
    value = f"{event['measure']} {_number(event['value'], '.3g')}"
    pair = f"{event['source']} and {event['target']}"
    return f"{pair} met the rule '{event['rule']}' {at} ({value}){more}."


def _flat(event: Event, at: str, rate: float | None) -> str:
    held = "no value" if event["value"] is None else f"{event['value']:g}"
    names = _named(event["channels"], event["count"])
    return f"{names} had been flat for a window {at} ({event['source']} gives {held})."


def _gap(event: Event, at: str, rate: float | None) -> str:
    lost = f" of {_counted(event['value'], 'sample')}" if event["value"] else ""
    return f"The data went on {at} after a gap{lost}."


def _stall(event: Event, at: str, rate: float | None) -> str:
    return f"No data has come for {event['value']:g} s; the last was {at}."


_TELLERS: dict[str, _Teller] = {
    "change": _change,
    "recovered": _recovered,
    "threshold": _threshold,
    "flat": _flat,
    "gap": _gap,
    "stall": _stall,
}


def _step(before: float | None, after: float | None, least: str | None = None) -> str:
    """With as many digits as it takes to tell the two apart."""
    forms = [*filter(None, [least]), *(f".{digits}g" for digits in range(4, 17))]
    form = next((each for each in forms if _number(before, each) != _number(after, each)), forms[0])
    return f"{_number(before, form)} → {_number(after, form)}"


def _number(value: float | None, form: str) -> str:
    return "undefined" if value is None else format(value, form)


def _scale(delay: int | None, rate: float | None) -> str:
    if delay is None:
        return ""
    if rate is None:
        return f" at a delay of {delay}"
    units = (("h", 3600), ("min", 60), ("s", 1), ("ms", 1e-3))
    unit, size = next((each for each in units if delay / rate >= each[1]), units[-1])
    return f" at a {delay / rate / size:.3g} {unit} scale"


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _named(names: list[str], count: int = 0) -> str:
    more = max(count, len(names)) - _MOST_NAMED
    *first, last = [*names[:_MOST_NAMED], _counted(more, "other")] if more > 0 else names
    return f"{', '.join(first)} and {last}" if first else last
