"""The findings of `inspect`, for people."""

import shlex
from collections.abc import Iterator, Sequence
from typing import Any

from ordstream.cli.messages import harmless

_STREAMS_SHOWN = 5


def findings_text(findings: dict[str, Any], addresses: Sequence[str]) -> str:
    streams = [findings, *findings["other_streams"]] if "stream" in findings else []
    parts = ["\n".join(_stream_lines(stream)) for stream in streams[:_STREAMS_SHOWN]]
    if len(streams) > _STREAMS_SHOWN:
        parts.append(f"{len(streams) - _STREAMS_SHOWN:,} more streams are listed by --json.")
    if skipped := findings["skipped"]:
        parts.append("\n".join(["not signals", *(f"  {n}: {why}" for n, why in skipped.items())]))
    if streams:
        words = ["ordstream", "run", *addresses]
        for name, value in findings["suggested"].items():
            words += [f"--{name}", ",".join(value) if isinstance(value, list) else str(value)]
        parts.append(f"worth trying\n  {shlex.join(words)}")
    return harmless("\n\n".join(parts))


def _stream_lines(stream: dict[str, Any]) -> Iterator[str]:
    rate = stream["rate"]
    yield f"stream   {stream['stream']}"
    yield f"samples  {stream['samples']:,}"
    yield f"rate     {f'{rate:g} Hz' if rate else 'unknown; --rate states it'}"
    if stream["start"] is not None:
        yield f"time     {_time(stream['start'])} to {_time(stream['end'])}"
    yield f"gaps     {stream['gaps']:,}"
    for gap in stream["first_gaps"]:
        length = f"about {gap['missed']:,} samples" if gap["missed"] else "a break or clock reset"
        yield f"         after sample {gap['after_sample']:,}: {length}"
    width = max(map(len, ["channel", *stream["channels"]]))
    yield f"\n   #  {'channel':<{width}}    ties   missing"
    for number, name in enumerate(stream["channels"], start=1):
        figures = f"{stream['ties'][name]:6.1%}  {stream['missing'][name]:8,}"
        yield f"{number:4}  {name:<{width}}  {figures}  {stream['concerns'].get(name, '')}".rstrip()


def _time(value: float | str | None) -> str:
    return f"{value:.15g} s" if isinstance(value, float) else value or "unknown"
