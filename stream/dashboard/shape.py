"""Which channels, pairs and columns a stream's rows have."""

import secrets
from functools import cached_property
from itertools import chain, islice
from typing import Any

from ordstream.connectors.files.table import valid_text
from ordstream.connectors.payloads import Rows
from ordstream.dashboard.electrodes import positions
from ordstream.dashboard.series import Stretch, as_seconds

MOST_COLUMNS = 256


class Shape:
    def __init__(self, rows: Rows) -> None:
        self.pairs, self.labels = rows.pairs, rows.labels
        self.columns = tuple(islice(rows.columns, MOST_COLUMNS))
        self.key = secrets.token_hex(6)
        """Tells a page whether the shape that it holds is this one, even after a restart."""

    def fits(self, rows: Rows) -> bool:
        same_pairs = rows.pairs is self.pairs or rows.pairs == self.pairs
        same_pairs = same_pairs and (rows.labels is self.labels or rows.labels == self.labels)
        return same_pairs and tuple(islice(rows.columns, MOST_COLUMNS)) == self.columns

    def stretch(self, rows: Rows) -> Stretch:
        columns = [rows.columns[name] for name in self.columns]
        return Stretch(rows.sample, as_seconds(rows.times, len(rows.sample)), columns)

    @cached_property
    def pair_numbers(self) -> dict[tuple[str, ...], int]:
        """Within a variant."""
        own = self.pairs[: len(self.pairs) // len(self.variants)]
        return {pair: number for number, pair in enumerate(own)}

    @cached_property
    def variants(self) -> list[list[str]]:
        """The band and delay of each repetition of the pairs; there is always one."""
        distinct = tuple(dict.fromkeys(self.pairs))
        repeats = distinct and self.pairs == distinct * (len(self.pairs) // len(distinct))
        named = [(name, self.labels[name]) for name in ("band", "delay") if name in self.labels]
        starts = range(0, len(self.pairs), len(distinct)) if repeats else [0]
        return [[f"{name} {values[start]}" for name, values in named] for start in starts]

    def variant_number(self, text: str | None) -> int | None:
        """An event names only what tells the variants apart."""
        parts = set(text.split(", ")) if text else None
        return next((n for n, own in enumerate(self.variants) if parts and parts <= {*own}), None)

    @cached_property
    def channels(self) -> dict[str, int]:
        """Numbered in the order in which the pairs name them."""
        names = dict.fromkeys(chain.from_iterable(self.pairs))
        return {name: number for number, name in enumerate(names)}

    def described(self) -> dict[str, Any]:
        numbers = self.channels
        return {
            "key": self.key,
            "channels": list(map(valid_text, numbers)),
            "sources": [numbers[source] for source, _ in self.pairs],
            "targets": [numbers[target] for _, target in self.pairs],
            "columns": list(map(valid_text, self.columns)),
            "variants": [valid_text(", ".join(parts)) for parts in self.variants],
            "labels": {
                valid_text(name): [valid_text(v) if isinstance(v, str) else v for v in values]
                for name, values in self.labels.items()
            },
            "positions": positions(list(numbers)),
        }
