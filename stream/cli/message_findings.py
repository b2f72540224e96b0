"""What `inspect` shows of a topic's messages, and the flags that read them otherwise."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

_OTHERWISE = {
    "--time-column PATH": "another field is the time; none counts samples",
    "--stream-column PATH": "a field names the device",
    "--sensor-column PATH --value-column PATH": "each record is one reading of the sensor it names",
    "--pair-across keys": "each key is one sensor",
    "--pair-across partitions": "all messages are one series, whatever their keys",
    "--channels A,B or --exclude A,B": "other fields are the signals",
}


def message_parts(examples: Sequence[Mapping[str, Any]]) -> Iterator[list[str]]:
    for each in examples:
        verdict = "rejected" if "reason" in each else "message"
        place = "offset {offset} of {topic}, partition {partition}; {bytes:,} bytes".format_map(
            each
        )
        lines = [f"{verdict:<8} {place}"]
        if "reason" in each:
            lines.append(f"  because  {each['reason']}")
        else:
            lines.append(f"  read as  {each['format']}, into the stream {each['stream']}")
            lines.append(f"  key      {'none' if each['key'] is None else each['key']}")
        yield [*lines, f"  value    {each['excerpt']}"]


def advice_lines() -> list[str]:
    width = max(map(len, _OTHERWISE))
    return ["if that is wrong", *(f"  {flag:<{width}}  {use}" for flag, use in _OTHERWISE.items())]
