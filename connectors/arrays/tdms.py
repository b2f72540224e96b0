"""LabVIEW's TDMS, a few segments at a time, through npTDMS."""

import logging
from collections import defaultdict
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ordstream.connectors.arrays.variable import Contents, Variable, attributes
from ordstream.connectors.errors import import_extra

_NEARLY = 0.5
_SECOND = np.timedelta64(1, "s")
_log = logging.getLogger(__name__)


def tdms_contents(path: Path, closing: ExitStack) -> Contents:
    nptdms = import_extra("nptdms", "formats", "reading TDMS")
    nptdms.log.log_manager.set_level(logging.ERROR)  # it has a handler of its own
    file = nptdms.TdmsFile.open(closing.enter_context(path.open("rb")))
    if broken_off := file.file_status.incomplete_final_segment:
        _log.warning("%s was not closed by its recorder, or is cut short.", path)
    yield from attributes((), file.properties)
    for group in file.groups():
        yield from attributes((group.name,), group.properties)
        by_interval = defaultdict(list)
        for channel in filter(len, group.channels()):
            by_interval[channel.properties.get("wf_increment")].append(channel)
        for interval, channels in by_interval.items():
            lengths = [len(channel) for channel in channels]
            if interval or broken_off:
                lengths = _evened(lengths, f"{path}, {group.name}")
            _check_starts(channels, interval, f"{path}, {group.name}")
            for channel, length in zip(channels, lengths, strict=True):
                name = group.name, channel.name
                yield from attributes(name, channel.properties)
                yield Variable(name, (length,), channel.dtype, partial(_fetch, channel))


def _evened(lengths: list[int], place: str) -> list[int]:
    """Channels are written in turn, so a recording that stops leaves some a little longer."""
    longest = max(lengths)
    common = min(length for length in lengths if length >= _NEARLY * longest)
    if common < longest:
        _log.warning("%s: only the first %d samples are in all its channels.", place, common)
    return [min(length, common) for length in lengths]


def _check_starts(channels: list[Any], interval: float | None, place: str) -> None:
    starts = [
        each.properties["wf_start_time"] for each in channels if "wf_start_time" in each.properties
    ]
    if interval and starts and (apart := (max(starts) - min(starts)) / _SECOND) >= interval:
        _log.warning(
            "%s: its channels start up to %g s apart, but are paired by row.", place, apart
        )


def _fetch(channel: Any, index: tuple[slice, ...]) -> Any:
    return channel[index[0]]
