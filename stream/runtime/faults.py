"""Laying a stream's fault on one message, however many a poll has joined into one item."""

import logging
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from typing import Any

from ordstream.common.errors import OrdstreamError
from ordstream.connectors.payloads import Block, Readings, Rejected
from ordstream.pipeline.observer import StreamStatus, Update
from ordstream.pipeline.stage import Stream
from ordstream.stages.intake.slices import part, size

_MOST_HELD_VALUES = 2**22

logger = logging.getLogger(__name__)


def is_joined(item: Block | Readings) -> bool:
    return size(item) > 1 and len(list(islice(_origins(item), 2))) > 1


def messages_of(item: Block | Readings) -> Iterator[Block | Readings]:
    start = 0
    for origin in _origins(item):
        if count := origin[0]:
            yield replace(part(item, start, start + count), origins=partial(list, [origin]))
        start += count


def rejections(name: str, reason: str, item: Block | Readings | None) -> Iterator[Rejected]:
    """One for each message, or one for the stream if no message was involved."""
    for count, details in _origins(item) if item else [(0, {})]:
        yield Rejected(name, reason, {"samples": count, **details})


def _origins(item: Block | Readings) -> Iterable[tuple[int, Mapping[str, Any]]]:
    return item.origins() if item.origins else [(size(item), {})]


def held_back(outcomes: Iterable[Update | Rejected]) -> Iterator[Update | Rejected]:
    """Does the work now, so that a fault comes before any output; but only as memory allows."""
    held, rest, values = [], iter(outcomes), 0
    for outcome in rest:
        held.append(outcome)
        for rows in outcome.rows if isinstance(outcome, Update) else ():
            values += len(rows.sample) * len(rows.pairs) * len(rows.columns)
        if values > _MOST_HELD_VALUES:
            break
    return chain(held, rest)


def status_of(stream: Stream) -> StreamStatus | None:
    """A fault here ends nothing, since results must not depend on who is watching."""
    try:
        return stream.status()
    except Exception as error:
        logger.warning("%s: its status cannot be shown: %s", stream.name, cause_of(error))
        return None


def cause_of(error: Exception) -> str:
    return str(error) if isinstance(error, OrdstreamError) else f"{error!r} was raised."
