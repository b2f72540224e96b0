"""What `--baseline` can be: a stretch of the stream, a saved file, or a recording."""

import logging
from pathlib import Path

from ordstream.operators.change.normal import PARTS
from ordstream.operators.errors import SettingsError
from ordstream.operators.spans import check_span, span_samples
from ordstream.pipeline.stage import Context
from ordstream.stages.alerts.baseline_file import names_file

NO_END = 2**62
USUAL_WINDOWS = 6
_ADVISED_WINDOWS = 3


def names_recording(text: str) -> bool:
    if names_file(text):
        return False
    start, dots, stop = text.partition("..")
    try:
        for end in filter(str.strip, (start, stop)) if dots else [text]:
            check_span(end, "--baseline")
    except SettingsError:
        if Path(text).exists() or text.startswith("henon:"):
            return True
        raise SettingsError(
            f"--baseline {text!r} is neither a file, a number of samples nor a duration. Give one "
            "such as 6000, 10min, 10min..40min or healthy.csv; a saved one's name ends in .json."
        ) from None
    return False


def chosen_parts(text: str | None, context: Context, part: int) -> range:
    """The parts of the stream to learn from."""
    if text is None:
        return range(USUAL_WINDOWS * PARTS)
    first, _, last = (end.strip() for end in text.rpartition(".."))
    at_start = not first or not (
        check_span(first, "--baseline") or (first.isdecimal() and int(first))
    )
    start = 0 if at_start else span_samples(first, context.info.rate, "--baseline")
    stop = span_samples(last, context.info.rate, "--baseline") if last else NO_END
    window = PARTS * part
    advice = f"{USUAL_WINDOWS * window:,} samples or more are best"
    if stop < start:
        raise SettingsError(f"the baseline {text} ends before it begins. Give the start first.")
    if stop - start < min(window, context.analysis.window or window):
        raise SettingsError(
            f"the baseline {text} is {stop - start:,} samples, less than a window of {window:,}. "
            f"Make it longer ({advice}), or shorten the window."
        )
    return range(-(-start // part), stop // part if last else NO_END)


def warn_if_short(stream: str, parts: int, part: int) -> None:
    if parts < _ADVISED_WINDOWS * PARTS:
        logging.getLogger(__name__).warning(
            "%s: so short a baseline says little of the spread, and only large changes will be "
            "found: %s samples or more are best.",
            *(stream, f"{USUAL_WINDOWS * PARTS * part:,}"),
        )
