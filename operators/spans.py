"""Lengths that users give in samples (2000) or as a duration (10s)."""

from collections.abc import Iterable
from itertools import islice

from ordstream.common.durations import duration_seconds
from ordstream.operators.errors import SettingsError

AUTO = "auto"
NEEDS_RATE = "durations need a rate. Use a pipeline, or give numbers of samples."
NEEDS_PIPELINE = "durations, several delays and auto need a pipeline. Begin one with read()."


def check_span(text: str, option: str) -> float | None:
    """The seconds in `text` if it is a duration, or None if it is a number of samples."""
    seconds = duration_seconds(text)
    if seconds is None and not (text.strip().isdecimal() and len(text) < 19):
        raise SettingsError(
            f"{option} {text!r} is neither a number of samples nor a duration. "
            "Give a whole number, or a number and a unit: 250ms, 10s, 5min, 2h."
        )
    return seconds


def span_samples(text: str, rate: float | None, option: str) -> int:
    """The nearest whole number of samples, which must be at least one."""
    seconds = check_span(text, option)
    if seconds is None:
        samples = int(text)
    elif rate is None:
        raise SettingsError(
            f"{option} {text} is a duration, but the input has no times and states no rate. "
            f"Add --rate HZ, or give {option} in samples."
        )
    else:
        samples = round(seconds * rate)
    if samples < 1:
        at_rate = "" if seconds is None else f" at {rate:g} Hz"
        raise SettingsError(f"{option} {text} is less than one sample{at_rate}. Make it longer.")
    return samples


def span_items(spans: object, option: str, most: int) -> list[str]:
    """The distinct items, up to `most`, of one span, several, or text with commas."""
    given = spans if isinstance(spans, Iterable) and not isinstance(spans, str) else [spans]
    texts = (item for each in islice(given, most) for item in str(each).lower().split(","))
    items = list(dict.fromkeys(map(str.strip, texts)))
    if AUTO in items and len(items) > 1:
        raise SettingsError(f"{option} auto cannot be one of several. Give auto, or a list.")
    return items


def has_duration(text: str) -> bool:
    """Whether a list or range of spans needs the rate."""
    ends = (end.strip().lstrip("+-") for end in text.replace("..", ",").split(","))
    return any(duration_seconds(end) is not None for end in ends)


def lags_in(text: str, rate: float | None, most: int) -> list[int]:
    """The first `most` lags in a list of numbers, durations and ranges.

    >>> lags_in("-2..0, 5, -1.5s", rate=10, most=100)
    [-2, -1, 0, 5, -15]
    """
    lags: list[int] = []
    for item in text.split(","):
        ends = [_lag(end.strip(), rate, text) for end in item.split("..", 1)]
        if ends[-1] < ends[0]:
            raise SettingsError(f"--lag {text!r} has a range that runs backwards. Give -5..5.")
        lags += range(ends[0], ends[-1] + 1)[: most - len(lags)]
    return lags


def _lag(text: str, rate: float | None, whole: str) -> int:
    sign, size = (-1, text[1:]) if text.startswith("-") else (1, text.removeprefix("+"))
    if size.isdecimal() and len(size) < 19:
        return sign * int(size)
    if (seconds := duration_seconds(size)) is None:
        raise SettingsError(
            f"--lag {whole!r} is not in whole samples or durations. Give 3, 250ms, -5..5 or 0,2,4."
        )
    return sign * span_samples(size, rate, "--lag") if seconds else 0
