"""The window of the last so many samples.

Samples are only stored until a row is due; then those that entered since the last row are added
and those that left are taken off. The state is just the window's symbols: counts are rebuilt
from them, so stored states do not depend on how counting is done.
"""

from collections.abc import Sequence

import numpy as np

from ordstream.operators.base import State, restored
from ordstream.operators.counting.bits import SAMPLES
from ordstream.operators.counting.counter import Counter, Indices, Table
from ordstream.operators.counting.dense import RecountingTable, RememberingTable
from ordstream.operators.counting.recent import Held, Recent
from ordstream.operators.counting.sparse import SparseTable
from ordstream.operators.counting.tallies import JOINT_OF, KENDALL, TALLIES
from ordstream.operators.counting.window import Tallied, Window
from ordstream.operators.errors import SettingsError
from ordstream.operators.symbols import MISSING
from ordstream.operators.views import Tracks

_LARGEST_DENSE_ENTROPY = 1024
_MOST_REMEMBERED_CELLS = 2**22


class Sliding(Window):
    """Where bit planes count both sides together, the other tallies are sums of those counts."""

    def __init__(self, counters: Sequence[Counter], window: int, hop: int) -> None:
        super().__init__(counters)
        self._window = window
        self._joint, self._projected = _joint_for(counters, window, hop)
        counted = [each for each in counters if each not in self._projected]
        counted += [self._joint] if self._joint else []
        self._tables = {counter.name: _table_for(counter, window, hop) for counter in counted}
        self.row_cells = sum(table.row_cells for table in self._tables.values())
        self.row_cells += sum(each.cells for each in self._projected if not each.is_joint)

    def memory(self) -> int:
        symbols = 4 * self.lanes.tracks * 4 * max(self._window, SAMPLES)
        return symbols + 4 * self.row_cells + sum(table.memory() for table in self._tables.values())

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
        return self._advance(self.recent.held, ends)

    def apart(self, held: Held, ends: Indices) -> Tallied:
        """The tallies of windows that lie end to end, in place of whatever it held."""
        self.restart(0)
        return self._advance(held, ends)

    def now(self) -> Tallied:
        held, end = self.recent.held, self.recent.end
        return self._complete({name: table.peek(held, end) for name, table in self._tables.items()})

    def running(self, name: str) -> Table:
        """The counts as of `now`, for a `Stepper` to keep up to date."""
        table = self._tables[name]
        assert type(table) is RecountingTable
        return table.running

    def passed(self, count: int) -> None:
        """A `Stepper` has stored and counted so many more samples."""
        self.recent.end += count
        self._counted = self.recent.end
        for table in self._tables.values():
            table.counted = self.recent.end

    def _advance(self, held: Held, ends: Indices) -> Tallied:
        return self._complete(
            {name: each.advance(held, ends) for name, each in self._tables.items()}
        )

    def _complete(self, tallied: Tallied) -> Tallied:
        if self._joint:
            joint = tallied[self._joint.name]
            assert isinstance(joint, np.ndarray)
            tallied |= {counter.name: counter.project(joint) for counter in self._projected}
        return tallied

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


def _joint_for(
    counters: Sequence[Counter], window: int, hop: int
) -> tuple[Counter | None, list[Counter]]:
    """The counter of both sides together, if it is worth having, and those that follow from it."""
    served = [each for each in counters if each.name != KENDALL]
    if all(each.name == "transcript" for each in served):
        return None, []
    first = served[0]
    joint = Counter(JOINT_OF[TALLIES[first.name].view], first.group, first.lanes, hop, window)
    return (joint, served) if joint.plan else (None, [])


def _table_for(
    counter: Counter, window: int, hop: int
) -> SparseTable | RecountingTable | RememberingTable:
    if counter.bins > _LARGEST_DENSE_ENTROPY and TALLIES[counter.name].entropy_only:
        return SparseTable(counter, window)
    cells = window // hop * counter.cells
    # Remembering a hop's counts beats counting it again unless the table dwarfs the hop.
    if window % hop == 0 and counter.bins <= 4 * hop and cells <= _MOST_REMEMBERED_CELLS:
        return RememberingTable(counter, window, hop)
    return RecountingTable(counter, window)
