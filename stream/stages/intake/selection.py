"""Gives every block of a stream the same columns, whatever each message carried."""

import logging
from dataclasses import replace

import numpy as np

from ordstream.connectors.channels import choose_channels, listed
from ordstream.connectors.payloads import Block, Layout

logger = logging.getLogger(__name__)


class Selection:
    """The stream's first block decides. Later ones are matched by name."""

    def __init__(self, wanted: tuple[str, ...]) -> None:
        self._wanted = wanted
        self.layout: Layout | None = None
        self._matched: tuple[str, ...] = ()
        self._columns: list[int] = []

    def select(self, block: Block) -> Block:
        given = block.layout
        if self.layout is None:
            offered = given.offered or given.channels
            chosen = choose_channels(self._wanted, offered, given.channels)
            self.layout = replace(given, channels=chosen, offered=offered)
        if given.channels == self.layout.channels:
            return block
        if given.channels != self._matched:
            self._match(block.stream, given.channels, self.layout)
        samples = block.samples[:, self._columns]
        if -1 in self._columns:
            samples = np.where(np.array(self._columns) < 0, np.nan, samples)
        return replace(block, samples=samples)

    def _match(self, stream: str, channels: tuple[str, ...], layout: Layout) -> None:
        column = {name: index for index, name in enumerate(channels)}
        self._matched, self._columns = channels, [column.get(name, -1) for name in layout.channels]
        if not self._wanted and (extra := sorted(set(channels) - set(layout.channels))):
            logger.warning(
                "%s: %s did not come with the stream's first sample and is ignored. "
                "If sensors report in separate messages, add --align.",
                *(stream, listed(extra)),
            )
