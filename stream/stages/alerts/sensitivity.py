"""The one sensitivity setting: the false alarms that a stream may raise."""

import math

from ordstream.connectors.durations import duration_seconds
from ordstream.operators.errors import SettingsError

USUAL_FALSE_ALARMS = 1.0
PER_WINDOWS = 1000
_FEWEST, _MOST = 1e-9, 100.0


def parse_false_alarms(text: str | None) -> tuple[float, float | None]:
    """So many alarms, in so many seconds or else in 1,000 windows."""
    if text is None:
        return USUAL_FALSE_ALARMS, None
    number, slash, period = text.partition("/")
    seconds = duration_seconds(period if period.strip()[:1] in "0123456789." else f"1{period}")
    try:
        count = float(number)
    except ValueError:
        count = math.nan
    if not 0 < count < math.inf or (slash and not seconds):
        raise SettingsError(
            f"--false-alarms {text!r} is not a rate. Give a number above 0 for so many in "
            f"{PER_WINDOWS:,} windows, as in 0.1, or a number and a duration, as in 1/7d."
        )
    if seconds is None:
        rate_per_window(count, f"--false-alarms {text}")
    return count, seconds


def stream_rate(text: str | None, window: int, rate: float | None) -> float:
    """False alarms per window, for a stream of `rate` samples a second."""
    count, seconds = parse_false_alarms(text)
    if seconds is not None and rate is None:
        raise SettingsError(
            f"--false-alarms {text} has a duration, but the input has no times and states no "
            f"rate. Add --rate HZ, or give a number for so many in {PER_WINDOWS:,} windows."
        )
    if seconds is not None and rate is not None:
        count *= PER_WINDOWS * window / (seconds * rate)
    return rate_per_window(count, f"--false-alarms {text}")


def rate_per_window(count: float, setting: str) -> float:
    if not _FEWEST <= count <= _MOST:
        raise SettingsError(
            f"{setting} means {count:.3g} false alarms in {PER_WINDOWS:,} windows. "
            f"Choose from {_FEWEST:g} to {_MOST:g} in {PER_WINDOWS:,} windows."
        )
    return count / PER_WINDOWS
