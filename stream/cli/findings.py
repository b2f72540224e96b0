"""The findings of `inspect`, for people."""

import shlex
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

from ordstream.cli.message_findings import advice_lines, message_parts
from ordstream.common.escaping import one_line

_STREAMS_SHOWN = 5


def findings_text(findings: dict[str, Any], addresses: Sequence[str]) -> str:
    streams = [findings, *findings["other_streams"]] if "stream" in findings else []
    parts = [list(_stream_lines(stream)) for stream in streams[:_STREAMS_SHOWN]]
    if len(streams) > _STREAMS_SHOWN:
        parts.append([f"{len(streams) - _STREAMS_SHOWN:,} more streams are listed by --json."])
    parts += message_parts(findings["messages"])
    if columns := findings["columns"]:
        parts.append(list(_column_lines(findings["shape"], columns)))
    if columns and findings["messages"]:
        parts.append(advice_lines())
    shown = {column["name"] for column in columns}
    if skipped := {name: why for name, why in findings["skipped"].items() if name not in shown}:
        parts.append(["not signals", *(f"  {name}: {why}" for name, why in skipped.items())])
    if streams:
        words, scan = ["ordstream", "run", *addresses], ["ordstream", "scan", *addresses]
        for name, value in findings["suggested"].items():
            values = value if isinstance(value, list) else [value]
            for text in [",".join(values)] if name == "channels" else map(str, values):
                words += [f"--{name.replace('_', '-')}", text]
                scan += [] if name in ("window", "delay") else words[-2:]
        parts.append(["to find the delay and lag of each pair", f"  {shlex.join(scan)}"])
        parts.append(["worth trying", f"  {shlex.join(words)}"])
    return "\n\n".join("\n".join(map(one_line, lines)) for lines in parts)


def _column_lines(shape: str, columns: Sequence[dict[str, str]]) -> Iterator[str]:
    """Neighbours with the same role and reason share a line."""
    groups = groupby(columns, lambda column: (column["role"], column["reason"]))
    lines = [(_span([column["name"] for column in run]), *verdict) for verdict, run in groups]
    name_width, role_width = (max(len(line[place]) for line in lines) for place in (0, 1))
    yield f"columns  {shape}"
    for names, role, reason in lines:
        yield f"  {names:<{name_width}}  {role:<{role_width}}  {reason}"


def _span(names: Sequence[str]) -> str:
    return ", ".join(names) if len(names) < 4 else f"{names[0]} to {names[-1]}"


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
    yield ""
    yield f"   #  {'channel':<{width}}    ties   missing"
    for name in stream["channels"]:
        number = stream["numbers"].get(name, "")
        figures = f"{stream['ties'][name]:6.1%}  {stream['missing'][name]:8,}"
        yield f"{number:4}  {name:<{width}}  {figures}  {stream['concerns'].get(name, '')}".rstrip()


def _time(value: float | str | None) -> str:
    return f"{value:.15g} s" if isinstance(value, float) else value or "unknown"
