"""Turns samples into the series that the detector watches, one value a part."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ordstream.operators import Histogram, Measures, OrdinalEncoder
from ordstream.operators.base import State, nest, unnest
from ordstream.operators.change.levels import Levels
from ordstream.operators.change.normal import Floats
from ordstream.operators.change.series import DISTANCE, STRENGTH, Series
from ordstream.operators.ordinal import LONGEST_DELAY
from ordstream.pipeline.analysis import Analysis, place_of
from ordstream.pipeline.stage import Context

MEASURE = "similarity_distance"
_TIMES_THE_DELAY = (3, 9)


class Key(NamedTuple):
    """What a series is of. A strength or a level has no target."""

    source: str
    target: str | None
    measure: str
    delay: int | None


class Parts:
    """It counts with analyses of its own, so the hop and the measures play no role.

    `plain` gives only the distances at the one delay, as version 1 watched them.
    """

    def __init__(self, context: Context, length: int, watch: list[str], *, plain: bool) -> None:
        analysis, self.length, self._plain = context.analysis, length, plain
        self._channels, self._pairs = analysis.channels, analysis.pairs
        ordinal = OrdinalEncoder in map(type, analysis._templates)
        delay = context.operators["delay"] if ordinal else None
        longer = [n * delay for n in _TIMES_THE_DELAY if delay and n * delay <= LONGEST_DELAY]
        delays = [] if "coupling" not in watch else [delay] if plain else [delay, *longer]
        self._analyses = [_counting(analysis, length, each) for each in delays]
        # With several lags the best one jumps about by chance, so each is watched by itself.
        columns = self._analyses[0].columns if delays else ()
        self.measures = [name for name in columns if name.startswith(f"{MEASURE}_")] or [MEASURE]
        self._scales = [(measure, each) for each in delays for measure in self.measures]
        self._levels = Levels(len(self._channels), length) if "level" in watch else None
        numbers = {name: number for number, name in enumerate(self._channels)}
        pairs = np.array([(numbers[source], numbers[target]) for source, target in self._pairs])
        self.series = Series(pairs, len(self._scales), len(numbers) if self._levels else 0)
        self.count = len(self._scales) * len(pairs) if plain else len(self.series)

    def key(self, series: int) -> Key:
        kind, subject = self.series.kind[series], self.series.subject[series]
        if kind not in (DISTANCE, STRENGTH):
            return Key(self._channels[subject], None, "level", None)
        measure, delay = self._scales[self.series.scale[series]]
        if kind == STRENGTH:
            return Key(self._channels[subject], None, measure.replace(MEASURE, "strength"), delay)
        source, target = self._pairs[subject]
        return Key(source, target, measure, delay)

    def pairs_in(self, series: NDArray[np.intp]) -> list[tuple[str, str]]:
        numbers = self.series.subject[series[self.series.kind[series] == DISTANCE]]
        return [self._pairs[number] for number in dict.fromkeys(numbers.tolist())]

    def update(self, samples: NDArray[Any]) -> tuple[Floats, Floats]:
        """The (parts, series) values that these complete, and their numbers of observations."""
        found = []
        if results := [analysis.update(samples) for analysis in self._analyses]:
            values = np.hstack([each[name] for each in results for name in self.measures])
            counts = np.hstack([each["n"] for each in results for _ in self.measures]).astype(float)
            if self._plain:
                return values, counts
            found.append(self.series.with_strengths(values, counts, self.length))
        if self._levels:
            found.append(self._levels.update(samples))
        return np.hstack([each[0] for each in found]), np.hstack([each[1] for each in found])

    def gap(self, forgotten: int) -> None:
        """If so many samples are `forgotten`, the part under way is emptied too."""
        for analysis in self._analyses:
            analysis.gap(forgotten)
        if forgotten and self._levels:
            self._levels.clear()

    def _stateful(self) -> dict[str, Analysis | Levels]:
        analyses = {f"monitor{number or ''}": each for number, each in enumerate(self._analyses)}
        return {**analyses, **({"levels": self._levels} if self._levels else {})}

    def get_state(self) -> State:
        return nest({name: each.get_state() for name, each in self._stateful().items()})

    def set_state(self, state: State) -> None:
        for name, each in self._stateful().items():
            each.set_state(unnest(state, name))


def _counting(analysis: Analysis, part: int, delay: int | None) -> Analysis:
    head = [
        step._at(delay) if type(step) is OrdinalEncoder and delay else step
        for step in analysis._templates[: place_of(Histogram, analysis._templates)]
    ]
    return Analysis([*head, Histogram(part, part), Measures(MEASURE)], analysis._stream)
