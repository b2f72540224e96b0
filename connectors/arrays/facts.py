"""What a file's small variables say about its large ones: the rate, and the channels' names."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

from ordstream.connectors.arrays.variable import Name, Variable, dotted

_RATE = re.compile(r"(fs|sr|sf|srate|sfreq|fsample|rate|samp(le|ling)?(rate|freq(uency)?))(hz)?")
_INTERVAL = re.compile(r"dt|wfincrement|samp(le|ling)(interval|period)")
_NAMES = re.compile(r"(ch|chan|channel|electrode|column|col)?(s|names?|labels?)")


class Rate(NamedTuple):
    hertz: float
    stated_by: str


class Facts:
    def __init__(self, variables: Sequence[Variable]) -> None:
        self._rates: defaultdict[Name, list[Rate]] = defaultdict(list)
        self._names: list[Variable] = []
        for each in variables:
            word = re.sub(r"[^a-z]", "", each.name[-1].lower())
            if each.numeric and each.length == 1:
                inverse = _INTERVAL.fullmatch(word)
                if (inverse or _RATE.fullmatch(word)) and 0 < (value := _one(each)) < math.inf:
                    hertz = float(f"{1 / value:.12g}") if inverse else value
                    self._rates[each.name[:-1]].append(Rate(hertz, dotted(each.name)))
            elif each.dtype.kind in "OSU" and each.width == 1 and _NAMES.fullmatch(word):
                self._names.append(each)
        owners = {
            each.name[:depth]
            for each in variables
            if each.numeric and each.length > 1
            for depth in range(len(each.name) + 1)
        }
        self._apart = [
            r for owner, some in self._rates.items() if owner not in owners for r in some
        ]
        """In a group without signals, such as a header."""

    def rate(self, variable: Variable) -> Rate | None:
        """The nearest statement counts, unless those as near contradict it."""
        owners = (variable.name[:depth] for depth in range(len(variable.name), -1, -1))
        stated = next(filter(None, map(self._rates.get, owners)), self._apart)
        agree = all(math.isclose(rate.hertz, stated[0].hertz, rel_tol=1e-6) for rate in stated)
        return stated[0] if stated and agree else None

    def channel_names(self, matrix: Variable) -> list[str] | None:
        fitting = [each for each in self._names if each.length == matrix.width]
        owners = (matrix.name[:depth] for depth in range(len(matrix.name), -1, -1))
        near = ([each for each in fitting if each.name[:-1] == owner] for owner in owners)
        if len(nearest := next(filter(None, near), fitting)) != 1:
            return None
        return [as_text(cell) for cell in nearest[0].rows(0, matrix.width)[:, 0]]


def as_text(cell: Any) -> str:
    return (cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)).strip()


def _one(variable: Variable) -> float:
    return float(variable.rows(0, 1)[0, 0])
