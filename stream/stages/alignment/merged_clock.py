"""Whether several sources are parts of one recording, and how their clocks relate."""

import logging
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from ordstream.connectors.channels import listed
from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.recordings.recording import Recording
from ordstream.operators.alignment.aligner import SECOND, from_ticks, to_ticks
from ordstream.stages.alignment.merged_input import MergedInput

_UNIX_TIMES = 10**8 * SECOND
_EACH = "Add --each to analyse them one at a time"
_log = logging.getLogger(__name__)


def settle_clocks(inputs: Sequence[MergedInput], merge: str | None) -> None:
    """Put the inputs, which have all begun, on one clock. `merge` is the user's word on it."""
    if merge is None:
        _check_channels(inputs)
    recordings = {e: e.source.began for e in inputs if isinstance(e.source, Recording)}
    if merge == "start":
        for each in inputs:
            each.move(-(each.first or 0) if each not in recordings else 0, dated=False)
    elif recordings:
        _place(recordings, [each for each in inputs if each not in recordings])


def check_overlap(inputs: Sequence[MergedInput]) -> None:
    """Refuse once it is known that some inputs are over before the others begin."""
    begun = sorted((e.first, index) for index, e in enumerate(inputs) if e.first is not None)
    latest, reach = None, 0
    for first, index in begun:
        each = inputs[index]
        if latest and reach < first:
            end, start = (_shown(ticks, each.dated) for ticks in (reach, first))
            raise ConnectorError(
                f"{latest.stream} ends at {end} and {each.stream} begins at {start}, so they are "
                f"separate recordings. {_EACH}, or --merge start if they began together."
            )
        if (last := each.last) is None:
            return
        if latest is None or last > reach:
            latest, reach = each, last


def _check_channels(inputs: Sequence[MergedInput]) -> None:
    """One shared name, such as `value`, says nothing. Loggers that write dates share a clock."""
    for one, other in combinations([each for each in inputs if not each.source.live], 2):
        shared = [name for name in one.sensors if name in other.sensors]
        if len(shared) < max(2, min(len(one.sensors), len(other.sensors)) / 2):
            continue
        alike = f"{one.stream} and {other.stream} have the same channels ({listed(shared, 4)})"
        if not all(each.dated or (each.first or 0) > _UNIX_TIMES for each in (one, other)):
            raise ConnectorError(
                f"{alike}, so they are taken for separate recordings. {_EACH}, or --merge clock "
                "if they were recorded together."
            )
        check_overlap(inputs)
        _log.warning("%s and are merged by time. %s.", alike, _EACH)
        return


def _place(
    recordings: dict[MergedInput, np.datetime64 | float | None], tables: list[MergedInput]
) -> None:
    """A recording's times count from its own start. They go on to count from the earliest."""
    dated = any(each.dated for each in tables)
    if len(recordings) > 1 or dated:
        on_dates = dated or any(isinstance(began, np.datetime64) for began in recordings.values())
        kind = np.datetime64 if on_dates else float
        if vague := [e.stream or "" for e, at in recordings.items() if not isinstance(at, kind)]:
            raise ConnectorError(
                f"there is no date and time for the start of {listed(vague)}, so the inputs have "
                f"no shared clock and are taken for separate recordings. {_EACH}, or --merge "
                "start if they began together."
            )
        starts = to_ticks(np.array(list(recordings.values())))
        for each, start in zip(recordings, starts - (0 if dated else starts.min()), strict=True):
            each.move(int(start), dated)
        if not on_dates:
            _log.warning("the files are merged by their time stamps, as if from one computer.")
    if tables and not dated:
        _log.warning(
            "the seconds of %s are taken to count from the start of the recording.",
            listed([each.stream or "" for each in tables]),
        )


def check_kinds(inputs: Sequence[MergedInput]) -> None:
    in_seconds = [each.stream or "" for each in inputs if not each.dated]
    dated = [each.stream or "" for each in inputs if each.dated]
    zoneless = [each.stream or "" for each in inputs if each.dated and not each.utc]
    if in_seconds and dated:
        raise ConnectorError(
            f"{listed(dated)} has dates and times, but {listed(in_seconds)} has seconds, so they "
            "cannot be aligned. Write both in the same way, or add --merge start if they began "
            "together."
        )
    if 0 < len(zoneless) < len(dated):
        _log.warning(
            "the times of %s have no zone, unlike the others; they are taken as UTC.",
            listed(zoneless),
        )


def _shown(ticks: int, dated: bool) -> str:
    (time,) = from_ticks(np.array([ticks]), dated)
    return np.datetime_as_string(time, "s") if dated else f"{time:.12g} s"
