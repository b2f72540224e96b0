"""From the labels that devices write to the channels that are analysed."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from xml.etree.ElementTree import Element

from ordstream.connectors.channels import choose_channels, distinct_names, listed
from ordstream.connectors.errors import ConnectorError

CODES = "status or marker codes"
BAD = "marked bad"
_CODE_LABEL = re.compile(
    r"(event[ _]?)?(status|trig(ger)?s?|trg|markers?|mkr|events?|stim|annotations?|counter)"
    r"[ _+-]*\d*|sti ?\d+",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Channel:
    label: str
    kind: str = ""
    """The type that the format gives it, such as EEG or stim."""
    bad: bool = False


@dataclass(frozen=True)
class Selection:
    names: tuple[str, ...]
    columns: list[int]
    offered: tuple[str, ...]
    skipped: dict[str, str]


def select(channels: Sequence[Channel], wanted: Sequence[str], place: str) -> Selection:
    """Choose among the signals. A channel of codes, or a bad one, is taken only if it is named."""
    labels = [
        channel.label.strip("\0 ").rstrip(". ") or f"ch{number}"
        for number, channel in enumerate(channels, 1)
    ]
    names = distinct_names(labels)
    codes = [
        name
        for name, label, channel in zip(names, labels, channels, strict=True)
        if holds_codes(label) or holds_codes(channel.kind)
    ]
    offered = tuple(name for name in names if name not in codes)
    if not offered and not wanted:
        holds = f"only {CODES} ({listed(codes)})" if codes else "no channels"
        raise ConnectorError(f"{place} has {holds}, so there is no signal to analyse.")
    bad = [name for name, channel in zip(names, channels, strict=True) if channel.bad]
    good = tuple(name for name in offered if name not in bad)
    if not (chosen := choose_channels(wanted, offered, codes) if wanted else good):
        raise ConnectorError(f"all signals of {place} are {BAD}. Name some with --channels.")
    column = {name: index for index, name in enumerate(names)}
    skipped = {name: CODES for name in codes if name not in chosen}
    skipped |= {name: BAD for name in bad if not wanted}
    return Selection(chosen, [column[name] for name in chosen], offered, skipped)


def holds_codes(label: str) -> bool:
    return _CODE_LABEL.fullmatch(label) is not None


def described_channels(info: Element) -> list[Channel]:
    """The channels in an LSL stream's description, which is also what XDF files store."""
    count = int(info.findtext("channel_count", "0"))
    described = [
        Channel(
            channel.findtext("label") or channel.findtext("name", ""), channel.findtext("type", "")
        )
        for channel in info.iterfind("desc/channels/channel")
    ]
    # With too few or too many, nothing says which label is whose.
    return described if len(described) == count else [Channel("")] * count
