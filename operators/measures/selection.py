"""What a list of measure names comes to for one group: its columns and the tallies it needs."""

from dataclasses import dataclass
from functools import lru_cache

from ordstream.operators.algebra import Group, SymmetricGroup
from ordstream.operators.counting.tallies import KENDALL, TALLIES
from ordstream.operators.errors import SettingsError
from ordstream.operators.measures.evidence import Reference, classes
from ordstream.operators.measures.information import MARGINALS
from ordstream.operators.measures.table import MEASURES, Measure, look_up
from ordstream.operators.views import View


@dataclass(frozen=True, eq=False)
class Selection:
    measures: list[tuple[Measure, list[str]]]
    """Each with the names of its columns."""
    columns: list[str]
    lagged: list[str]
    """The columns that depend on the lag."""
    tallies: frozenset[str]


def expand(names: tuple[str, ...], ordinal: bool = True) -> dict[str, Measure]:
    everything = [name for name, m in MEASURES.items() if m.in_all and (ordinal or name != "wsmi")]
    listed = (name for asked in names for name in (everything if asked == "all" else [asked]))
    return {column: measure for name in listed for column, measure in look_up(name).items()}


@lru_cache(maxsize=64)
def select(names: tuple[str, ...], group: Group, reference: Reference) -> Selection:
    chosen = expand(names, isinstance(group, SymmetricGroup))
    referring = [name for name, measure in chosen.items() if measure.uses_reference]
    _check_reference(reference, group, all(name.endswith("_by_order") for name in referring))
    measures = [(m, list(m.columns(group)) if m.columns else [name]) for name, m in chosen.items()]
    tallies = {KENDALL}.union(*(measure.tallies for measure in chosen.values()))
    return Selection(
        measures,
        [column for _, columns in measures for column in columns],
        [column for measure, columns in measures if _lagged(measure) for column in columns],
        frozenset(tallies.union(MARGINALS if referring and reference == "independent" else ())),
    )


def _lagged(measure: Measure) -> bool:
    return all(TALLIES[name].view in (View.PAIR, View.TIES) for name in measure.tallies)


def _check_reference(reference: Reference, group: Group, by_order: bool) -> None:
    if isinstance(reference, str):
        return
    orders = len(classes(group, "order").values)
    if len(reference) not in (group.size, by_order and orders):
        raise SettingsError(
            f"the reference has {len(reference)} numbers. Give {group.size}, one for each "
            f"element of {group}, or {orders} if it is used over order classes only."
        )
