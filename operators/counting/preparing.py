"""What `Histogram` settles once, when its first block shows the group and the pairs."""

from functools import cache

import numpy as np

from ordstream.operators.algebra import Group
from ordstream.operators.counting.planes import plan_planes
from ordstream.operators.counting.tallies import KENDALL, LONGEST_KENDALL_WINDOW
from ordstream.operators.views import Pairing, View


def tallies_to_count(
    needed: set[str], group: Group, pairing: Pairing, window: int | None, hop: int
) -> set[str]:
    """The Kendall sums save time only where nothing needs the transcripts themselves."""
    # Only a sliding window can count the transcripts later, and the best lag needs them.
    if window and len(pairing.lags) == 1 and needed and "transcript" not in needed:
        plan = plan_planes(KENDALL, group, pairing.lanes(View.PAIR, group), hop)
        if plan and plan.quicker and window <= LONGEST_KENDALL_WINDOW:
            return needed | {KENDALL}
    return needed - {KENDALL} | {"transcript"}


@cache
def keep_freed_memory() -> None:
    """glibc keeps freed memory up to the size of the largest block that it has seen freed.

    Otherwise the arrays of each block may be new pages, which cost more than the counting.
    """
    np.empty(2**24, dtype=np.uint8)
