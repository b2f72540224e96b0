"""The table that names every measure."""

import difflib
import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ordstream.common.plugins import installed
from ordstream.operators.algebra import Group
from ordstream.operators.counting.tallies import KENDALL
from ordstream.operators.errors import SettingsError
from ordstream.operators.measures import distances, divergences, entropies, information
from ordstream.operators.measures.evidence import Evidence, Property, classes
from ordstream.operators.measures.information import (
    JOINT_CHANNELS,
    JOINT_PAIR,
    MARGINALS,
    transcript_terms,
    transfer_terms,
)
from ordstream.operators.measures.sums import Floats


class Parameter(NamedTuple):
    """The number at the end of a name such as `renyi_entropy_2`."""

    least: float
    most: float
    usual: tuple[str, ...]
    """What the bare name stands for."""


@dataclass(frozen=True)
class Measure:
    compute: Callable[..., Floats]
    """From `Evidence` to (rows, lanes) values, or (columns, rows, lanes) if it has `columns`."""
    tallies: tuple[str, ...] = ("transcript",)
    """What it reads."""
    columns: Callable[[Group], Iterable[str]] | None = None
    parameter: Parameter | None = None
    uses_reference: bool = False
    in_all: bool = True


def _shares(prefix: str, by: Property) -> Measure:
    return Measure(
        partial(distances.class_shares, by=by),
        columns=lambda group: (f"{prefix}_{value}" for value in classes(group, by).values),
    )


def _directed(
    name: str, compute: Callable[..., Floats], terms: Callable[[str], tuple[str, ...]]
) -> dict[str, Measure]:
    return {
        name + suffix: Measure(partial(compute, direction=direction), terms(direction))
        for suffix, direction in (("", "forward"), ("_reverse", "reverse"))
    }


def _referenced(
    name: str, compute: Callable[..., Floats], divergence: divergences.Divergence
) -> dict[str, Measure]:
    return {
        name + suffix: Measure(
            partial(compute, divergence=divergence, by_order=bool(suffix)), uses_reference=True
        )
        for suffix in ("", "_by_order")
    }


_POWERS = Parameter(1, math.inf, ("1", "2", "inf"))

DEFAULT_MEASURES = ("similarity_distance", "entropy", "js_distance", "order_classes")

MEASURES: dict[str, Measure] = {
    "similarity_distance": Measure(partial(distances.mean_norm, by="kendall"), (KENDALL,)),
    "entropy": Measure(entropies.entropy),
    "js_distance": Measure(divergences.js_distance),
    "order_classes": _shares("order_class", "order"),
    "cayley_distance": Measure(partial(distances.mean_norm, by="cayley")),
    "complexity": Measure(divergences.complexity),
    "js_independence": Measure(divergences.js_independence, ("transcript", *MARGINALS)),
    "order_class_entropy": Measure(entropies.order_class_entropy),
    "source_entropy": Measure(partial(entropies.entropy, tally="source"), ("source",)),
    "target_entropy": Measure(partial(entropies.entropy, tally="target"), ("target",)),
    "mutual_information": Measure(information.mutual_information, JOINT_PAIR),
    "coupling_complexity": Measure(information.coupling_complexity, ("transcript", *JOINT_PAIR)),
    **_directed("transfer_entropy", information.transfer_entropy, transfer_terms),
    **_directed("transcript_mi", information.transcript_mi, transcript_terms),
    "directionality": Measure(
        information.directionality, transcript_terms("forward") + transcript_terms("reverse")
    ),
    "wsmi": Measure(information.wsmi, (*JOINT_PAIR, "alike")),
    "tie_fraction": Measure(entropies.tie_fraction, ("tied",)),
    "renyi_entropy": Measure(entropies.renyi_entropy, parameter=Parameter(0, math.inf, ("2",))),
    "tsallis_entropy": Measure(entropies.tsallis_entropy, parameter=Parameter(0, 1000, ("2",))),
    **_referenced("kl_divergence", divergences.from_reference, divergences.kullback_leibler),
    **_referenced("kl_arithmetic", divergences.from_reference, divergences.kl_arithmetic),
    **_referenced("kl_harmonic", divergences.from_reference, divergences.kl_harmonic),
    **_referenced("js_divergence", divergences.from_reference, divergences.jensen_shannon),
    **_referenced("js_complexity", divergences.statistical_complexity, divergences.jensen_shannon),
    **_referenced("kl_complexity", divergences.statistical_complexity, divergences.kl_harmonic),
    "forbidden_transcripts": Measure(entropies.forbidden_transcripts),
    "lp_distance": Measure(partial(distances.lp_distance, by="kendall"), parameter=_POWERS),
    "cayley_lp_distance": Measure(
        partial(distances.lp_distance, by="cayley"), parameter=_POWERS, in_all=False
    ),
    "kendall_distribution": _shares("kendall", "kendall"),
    "cayley_distribution": _shares("cayley", "cayley"),
    "transcript_histogram": Measure(
        entropies.transcript_histogram,
        columns=lambda group: (f"transcript_{label}" for label in group.labels),
        in_all=False,
    ),
    "joint_coupling_complexity": Measure(
        information.joint_coupling_complexity, JOINT_CHANNELS, in_all=False
    ),
}


_BUILT_IN = frozenset(MEASURES)
_REGISTERED: dict[str, Callable[[Evidence], Floats]] = {}
_OTHER_COLUMNS = re.compile(
    r"all|stream|sample|time|source|target|n|delay|band|lag|best_lag|.+_p|.+_lag_\d+"
    r"|(order_class|kendall|cayley|transcript|renyi_entropy|tsallis_entropy|.*lp_distance)_\d+"
)


def register_measure(name: str, compute: Callable[[Floats, Group], ArrayLike]) -> None:
    """Add a measure, for `Measures`, `--measures`, rules and the dashboard, but not to "all".

    `compute(shares, group)` takes the transcripts' probabilities, (rows, pairs, |G|), and returns
    (rows, pairs) values. Where a window is empty, the value is undefined whatever it returns.
    """
    if not re.fullmatch(r"[a-z][a-z0-9_]{0,63}", name):
        raise SettingsError(f"the measure {name!r} needs a name of a-z, 0-9 and _, as odd_share.")
    if name in _BUILT_IN or _OTHER_COLUMNS.fullmatch(name):
        raise SettingsError(
            f"{name} is a column of ordstream's own. Give the measure another name."
        )

    def checked(evidence: Evidence) -> Floats:
        values, total = compute(evidence.shares().copy(), evidence.group), evidence.total()
        if np.shape(values) != total.shape:
            raise SettingsError(
                f"the measure {name} must return (rows, pairs) values, here {total.shape}, not "
                f"{np.shape(values)}. Reduce the last axis only, as in shares.max(axis=-1)."
            )
        return np.where(total > 0, np.asarray(values, dtype=np.float64), np.nan)

    # Selections are cached, so they reach the function through the table and get the latest.
    _REGISTERED[name] = checked
    MEASURES[name] = Measure(lambda evidence: _REGISTERED[name](evidence), in_all=False)


def look_up(name: str) -> dict[str, Measure]:
    """The measures that a name stands for, with their parameters filled in."""
    if name in MEASURES:
        parameter = MEASURES[name].parameter
        if parameter is None:
            return {name: MEASURES[name]}
        return {f"{name}_{value}": _with_parameter(name, value) for value in parameter.usual}
    family, _, value = name.rpartition("_")
    if family in MEASURES and MEASURES[family].parameter:
        return {name: _with_parameter(family, value)}
    if compute := installed("measures", name):
        register_measure(name, compute)
        return look_up(name)
    close = difflib.get_close_matches(name, MEASURES, n=1)
    hint = f"Did you mean {close[0]}? " if close else ""
    raise SettingsError(
        f"there is no measure {name!r}. {hint}Choose all, or: {', '.join(MEASURES)}"
    )


def _with_parameter(family: str, text: str) -> Measure:
    measure = MEASURES[family]
    assert measure.parameter
    least, most, usual = measure.parameter
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not least <= value <= most:
        raise SettingsError(
            f"{family}_{text} must end in a number from {least:g} to {most:g}, "
            f"as in {family}_{usual[0]}."
        )
    return replace(measure, compute=lambda evidence: measure.compute(evidence, value))
