"""Which channels, pairs and columns a stream's rows have."""

import secrets
from functools import cached_property
from itertools import chain, islice
from typing import Any

from ordstream.connectors.files.table import valid_text
from ordstream.connectors.payloads import Rows
from ordstream.dashboard.series import Stretch, as_seconds

MOST_COLUMNS = 256


class Shape:
    def __init__(self, rows: Rows) -> None:
        self.pairs = rows.pairs
        self.columns = tuple(islice(rows.columns, MOST_COLUMNS))
        self.key = secrets.token_hex(6)
        """Tells a page whether the shape that it holds is this one, even after a restart."""

    def fits(self, rows: Rows) -> bool:
        same_pairs = rows.pairs is self.pairs or rows.pairs == self.pairs
        return same_pairs and tuple(islice(rows.columns, MOST_COLUMNS)) == self.columns

    def stretch(self, rows: Rows) -> Stretch:
        columns = [rows.columns[name] for name in self.columns]
        return Stretch(rows.sample, as_seconds(rows.times, len(rows.sample)), columns)

    @cached_property
    def pair_numbers(self) -> dict[tuple[str, ...], int]:
        return {pair: number for number, pair in enumerate(self.pairs)}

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
        }
