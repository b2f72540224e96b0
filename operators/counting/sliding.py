"""The window of the last so many samples.

Samples are only stored until a row is due; then those that entered since the last row are added
and those that left are taken off. The state is just the window's symbols: counts are rebuilt
from them, so stored states do not depend on how counting is done.
"""

from collections.abc import Sequence

import numpy as np

from ordstream.operators.base import State, restored
from ordstream.operators.counting.counter import Counter, Indices
from ordstream.operators.counting.dense import RecountingTable, RememberingTable
from ordstream.operators.counting.recent import Recent
from ordstream.operators.counting.sparse import SparseTable
from ordstream.operators.counting.tallies import TALLIES
from ordstream.operators.counting.window import Tallied, Window
from ordstream.operators.errors import SettingsError
from ordstream.operators.symbols import MISSING
from ordstream.operators.views import Tracks

_LARGEST_DENSE_ENTROPY = 1024
_MOST_REMEMBERED_CELLS = 2**22


class Sliding(Window):
    def __init__(self, counters: Sequence[Counter], window: int, hop: int) -> None:
        super().__init__(counters)
        self._window = window
        self._tables = {counter.name: _table_for(counter, window, hop) for counter in counters}
        self.row_cells = sum(table.row_cells for table in self._tables.values())

    def memory(self) -> int:
        symbols = 4 * self.lanes.tracks * 4 * self._window
        return symbols + sum(table.memory() for table in self._tables.values())

    def restart(self, sample: int) -> None:
        self.recent = Recent(self.lanes, sample)
        self._counted = sample
        for table in self._tables.values():
            table.restart(sample)

    def update(self, tracks: Tracks, ends: Indices) -> Tallied:
        if self.recent.end - self._counted > self._window:
            self._start_from(self.recent.last(self._window), self.recent.end)
        self.recent.append(tracks, keep=self.recent.end - self._counted + self._window)
        if not len(ends):
            return {}
        self._counted = int(ends[-1])
        return {name: table.advance(self.recent, ends) for name, table in self._tables.items()}

    def now(self) -> Tallied:
        return {name: table.peek(self.recent) for name, table in self._tables.items()}

    def gap(self, missed: int) -> None:
        if missed > self._window:
            self.restart(self.recent.end)

    def get_state(self) -> State:
        return {"symbols": self.recent.last(self._window).copy()}

    def set_state(self, state: State, sample: int) -> None:
        symbols = restored(state, "symbols", np.int32, self.lanes.tracks, None)
        largest, lanes = symbols.max(axis=1, initial=0), self.lanes
        if (
            symbols.shape[1] > self._window
            or symbols.min(initial=0) < MISSING
            or largest[lanes.left].max() >= lanes.left_size
            or largest[lanes.right].max() >= lanes.right_size
        ):
            raise SettingsError("the state has another window or group. Use its own settings.")
        self._start_from(symbols, sample)

    def _start_from(self, symbols: Tracks, sample: int) -> None:
        self.restart(sample - symbols.shape[1])
        self.recent.append(symbols, keep=0)
        # The tables catch up at the next row; until then nothing older is needed.
        self._counted = sample


def _table_for(
    counter: Counter, window: int, hop: int
) -> SparseTable | RecountingTable | RememberingTable:
    if TALLIES[counter.name].entropy_only and counter.bins > _LARGEST_DENSE_ENTROPY:
        return SparseTable(counter, window)
    cells = window // hop * len(counter.lanes) * counter.bins
    # Remembering a hop's counts beats counting it again unless the table dwarfs the hop.
    if window % hop == 0 and counter.bins <= 4 * hop and cells <= _MOST_REMEMBERED_CELLS:
        return RememberingTable(counter, window, hop)
    return RecountingTable(counter, window)
