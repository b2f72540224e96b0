"""How large a stream's state may be, and what the settings alone say about that."""

import logging
from contextlib import suppress

import numpy as np

from ordstream.connectors.payloads import Block, Layout
from ordstream.operators import SettingsError
from ordstream.pipeline.plan import Plan
from ordstream.pipeline.state_format import pack_state

MOST_STATE = 64 << 20
"""Bytes before compression. All of them must pass through one short transaction."""


def too_large(size: int) -> str | None:
    """The reason for refusing a state of this size, if there is one."""
    if size <= MOST_STATE:
        return None
    return (
        f"a stream's state takes {size / 2**20:,.0f} MiB or more, and a worker stores at most "
        f"{MOST_STATE >> 20} MiB. Use a shorter --window, a smaller --length or fewer pairs."
    )


def check_capacity(plan: Plan) -> None:
    """Refuse settings under which no stream could be stored."""
    if reason := too_large(_least_state(plan)):
        raise SettingsError(reason)


def _least_state(plan: Plan) -> int:
    """That of a trial stream, plus a byte for each value in its window."""
    channels = plan.channels or ("1", "2")
    layout = Layout(channels, rate=plan.timing.rate or 1.0, gaps_marked=True)
    stream = plan.stream("trial")
    logging.disable(logging.WARNING)
    try:
        # The trial's rate and channels are made up, so its faults say nothing of real streams.
        with suppress(Exception):
            list(stream.feed(Block("trial", layout, np.zeros((1, len(channels))))))
    finally:
        logging.disable(logging.NOTSET)
    if (status := stream.status()) is None:
        return 0
    return len(pack_state(stream.get_state())) + (status.window or 0) * len(status.ties)
