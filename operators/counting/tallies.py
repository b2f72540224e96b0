"""Everything that `Histogram` can count. Each measure names the tallies it needs."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ordstream.operators.algebra import Group, SymmetricGroup
from ordstream.operators.errors import SettingsError
from ordstream.operators.views import View

Values: TypeAlias = NDArray[np.int64]


@dataclass(frozen=True)
class Tally:
    """A histogram of some function of the two sides of a lane."""

    view: View
    bins: Callable[[int, int], int]
    """How many bins it has, from the numbers of values on the left and on the right."""
    bin_of: Callable[[Group, Values, Values], Values] | None
    """The bin of each observation, or −1 to leave it out. None: only bit planes can count it."""
    entropy_only: bool = False
    """Only its entropy is used, so it may be kept sparse."""
    joint: bool = False
    """Its bin is right × left_size + left, so the view's other tallies follow from it."""
    counts_all: bool = True


def _alike(group: Group, r: Values, s: Values) -> Values:
    """Bin r where the patterns are equal, and bin |G| + r where they are opposite."""
    if not isinstance(group, SymmetricGroup):
        raise SettingsError(f"wsmi needs ordinal patterns, not {group}. Choose other measures.")
    return np.where(s == r, r, np.where(s == group.opposite(r), group.size + r, -1))


def _own_change(group: Group, _: Values, step: Values) -> Values:
    now, future = np.divmod(step, group.size)
    return group.transcript(future, now)


def _link(group: Group, driver: Values, step: Values) -> Values:
    return group.transcript(driver, step // group.size)


def _both_sides(group: Group, left: Values, right: Values) -> Values:
    return right * group.size + left


def _both_tied(_: Group, left: Values, right: Values) -> Values:
    return right * 2 + left


def _directed(view: View) -> dict[str, Tally]:
    """The terms of transfer entropy and transcript mutual information, over the same triples."""
    terms: dict[str, tuple[int, Callable[[Group, Values, Values], Values]]] = {
        "now": (1, lambda group, _, step: step // group.size),
        "future,now": (2, lambda _, driver, step: step),
        "now,driver": (
            2,
            lambda group, driver, step: _both_sides(group, driver, step // group.size),
        ),
        "future,now,driver": (3, _both_sides),
        "change": (1, _own_change),
        "link": (1, _link),
        "change,link": (
            2,
            lambda g, r, step: _both_sides(g, _link(g, r, step), _own_change(g, r, step)),
        ),
    }
    return {
        f"{view.value}:{name}": Tally(
            view, _power(symbols), bin_of, True, joint=bin_of is _both_sides
        )
        for name, (symbols, bin_of) in terms.items()
    }


def _power(symbols: int) -> Callable[[int, int], int]:
    return lambda left, _: left**symbols


KENDALL = "kendall"
"""No histogram, but two sums: of the transcripts, and of their Kendall norms.

Where the transcripts themselves are counted, for whatever reason, they stand in for it.
"""
LONGEST_KENDALL_WINDOW = 2**26  # 28 pairs of samples may disagree, and sums have 32 bits

# The names are keys of stored states.
TALLIES: dict[str, Tally] = {
    "transcript": Tally(View.PAIR, _power(1), lambda group, r, s: group.transcript(r, s)),
    KENDALL: Tally(View.PAIR, lambda *_: 2, None, counts_all=False),
    "source": Tally(View.PAIR, _power(1), lambda _, r, s: r),
    "target": Tally(View.PAIR, _power(1), lambda _, r, s: s),
    "source,target": Tally(View.PAIR, _power(2), _both_sides, entropy_only=True, joint=True),
    "alike": Tally(View.PAIR, lambda left, _: 2 * left, _alike, counts_all=False),
    "tied": Tally(View.TIES, _power(1), lambda _, r, s: r | s),
    "source tied,target tied": Tally(View.TIES, _power(2), _both_tied, joint=True),
    **_directed(View.FORWARD),
    **_directed(View.REVERSE),
    "joint:channel": Tally(View.JOINT, _power(1), lambda _, r, links: r, entropy_only=True),
    "joint:links": Tally(View.JOINT, lambda _, n: n, lambda _, r, links: links, entropy_only=True),
    "joint:channel,links": Tally(
        View.JOINT, lambda m, n: m * n, _both_sides, entropy_only=True, joint=True
    ),
}
JOINT_OF = {tally.view: name for name, tally in TALLIES.items() if tally.joint}
