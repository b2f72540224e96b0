"""Gives every block of a stream the same columns, whatever each message carried."""

import logging
from dataclasses import asdict, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ordstream.connectors.channels import choose_channels, listed
from ordstream.connectors.payloads import Block, Layout
from ordstream.operators.base import State
from ordstream.pipeline.stage import Context, Stage
from ordstream.pipeline.state_format import json_array, json_value

logger = logging.getLogger(__name__)


class Selection(Stage):
    """The stream's first block decides. Later ones are matched by name."""

    name = "selection"

    def __init__(self, wanted: tuple[str, ...]) -> None:
        self._wanted = wanted
        self.layout: Layout | None = None
        self._matched: tuple[str, ...] = ()
        self._columns: list[int] = []

    def onward(self) -> Context:
        assert self.layout
        return replace(self.context, layout=self.layout)

    def takes(self, names: tuple[str, ...]) -> NDArray[np.bool_]:
        """Which of these channels are analysed, or would be if they came first."""
        chosen = self.layout.channels if self.layout else choose_channels(self._wanted, names)
        return np.isin(names, chosen)

    def update(self, item: Block) -> list[Block]:
        block, given = item, item.layout
        if self.layout is None:
            offered = given.offered or given.channels
            chosen = choose_channels(self._wanted, offered, given.channels)
            chosen = chosen if self._wanted else given.channels  # less what --exclude names
            self.layout = replace(given, channels=chosen, offered=offered)
        if given.channels == self.layout.channels:
            return [block]
        if given.channels != self._matched:
            self._match(block.stream, given.channels, self.layout)
        samples = block.samples[:, self._columns]
        if -1 in self._columns:
            samples = np.where(np.array(self._columns) < 0, np.nan, samples)
        return [replace(block, samples=samples)]

    def _match(self, stream: str, channels: tuple[str, ...], layout: Layout) -> None:
        column = {name: index for index, name in enumerate(channels)}
        self._matched, self._columns = channels, [column.get(name, -1) for name in layout.channels]
        if not self._wanted and (extra := sorted(set(channels) - set(layout.channels))):
            logger.warning(
                "%s: %s did not come with the stream's first sample and is ignored. "
                "If sensors report in separate messages, add --align.",
                *(stream, listed(extra)),
            )

    def settings(self) -> dict[str, Any]:
        layout, wanted = self.layout, self._wanted
        chosen = choose_channels(wanted, layout.offered, layout.channels) if layout else wanted
        return {"channels": list(chosen) or None}

    def get_state(self) -> State:
        return {"layout": json_array(asdict(self.layout))} if self.layout else {}

    def set_state(self, state: State) -> None:
        stored = json_value(state["layout"])
        self.layout = Layout(
            **stored | {key: tuple(stored[key]) for key in ("channels", "offered")}
        )
