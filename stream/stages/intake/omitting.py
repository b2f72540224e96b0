"""Applies --exclude and the numbers of --missing, whatever the source."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ordstream.connectors.annotations import annotations_at
from ordstream.connectors.channels import listed
from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.payloads import Block, Readings
from ordstream.connectors.roles import codes
from ordstream.connectors.roles.matching import known_channels
from ordstream.connectors.roles.options import RoleOptions
from ordstream.pipeline.stage import Stage

NameCheck: TypeAlias = Callable[[Sequence[str], bool], None]
"""Given a stream's channels, and whether they are all, it objects to an --exclude of none."""

logger = logging.getLogger(__name__)


class Omitting(Stage):
    """Its options belong to the source's, so they are compared as typed and it stores nothing."""

    name = "omitting"

    def __init__(
        self, options: RoleOptions, wanted: Sequence[str], aligns: bool, check: NameCheck | None
    ) -> None:
        self._exclude, self._wanted, self._aligns = options.exclude, wanted, aligns
        self._check = check
        self._codes, _ = codes.missing_values(options)
        self._watching = codes.seeks_codes(options)
        self._names: tuple[str, ...] = ()
        self._left_out: set[str] = set()

    def update(self, item: Block | Readings) -> list[Block | Readings]:
        if isinstance(item, Block):
            block = self._narrowed(item) if self._exclude else item
            samples = self._blanked(block.samples, block.layout.channels)
            return [block if samples is block.samples else replace(block, samples=samples)]
        readings = self._thinned(item) if self._exclude else item
        values = self._blanked(readings.values[:, None], ("the values",))[:, 0]
        return (
            [replace(readings, values=values) if self._codes else readings] if len(values) else []
        )

    def _blanked(self, values: NDArray[Any], names: Sequence[str]) -> NDArray[Any]:
        if self._codes and (missing := codes.equals_any(values, self._codes)).any():
            values = np.where(missing, np.nan, values)
        if self._watching and (suspect := codes.suspected_code(values)):
            self._watching = False
            logger.warning(
                "%s: %s", self.context.stream, codes.doubt(suspect[1], names[suspect[0]])
            )
        return values

    def _narrowed(self, block: Block) -> Block:
        layout = block.layout
        offered = layout.offered or layout.channels
        left_out = self._resolved(offered, layout.channels, complete=True)
        if self._wanted:
            return block
        kept = [index for index, name in enumerate(layout.channels) if name not in left_out]
        channels = tuple(layout.channels[index] for index in kept)
        # The others keep their numbers, except that an aligner would wait for all it is offered.
        layout = replace(layout, channels=channels, offered=channels if self._aligns else offered)
        whole = len(kept) == block.samples.shape[1]
        return replace(
            block, layout=layout, samples=block.samples if whole else block.samples[:, kept]
        )

    def _thinned(self, readings: Readings) -> Readings:
        left_out = self._resolved(readings.sensors, (), readings.complete)
        if self._wanted or not left_out:
            return readings
        stays = np.array([name not in left_out for name in readings.sensors])
        rows = np.flatnonzero(stays[readings.sensor])
        return replace(
            readings,
            sensors=tuple(name for name in readings.sensors if name not in left_out),
            sensor=(np.cumsum(stays) - 1)[readings.sensor[rows]],
            times=readings.times[rows],
            values=readings.values[rows],
            annotations=annotations_at(readings.annotations, rows),
            origins=None,
        )

    def _resolved(self, names: tuple[str, ...], others: Sequence[str], complete: bool) -> set[str]:
        if names != self._names:
            if self._check and not self._names:
                self._check(names, complete)
            self._names, self._left_out = names, set(known_channels(self._exclude, names, others))
            if both := self._left_out.intersection(known_channels(self._wanted, names, others)):
                raise ConnectorError(
                    f"{listed(sorted(both))} is both asked for and left out. Correct --exclude."
                )
            if complete and not self._wanted and self._left_out.issuperset(names):
                raise ConnectorError("--exclude leaves no channel. Name fewer.")
        return self._left_out
