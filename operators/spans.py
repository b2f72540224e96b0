"""Lengths that users give in samples (2000) or as a duration (10s)."""

from ordstream.common.durations import duration_seconds
from ordstream.operators.errors import SettingsError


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
