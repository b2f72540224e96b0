"""One measure of one pair, as a river statistic."""

import math
from typing import Any

from river import stats

from ordstream.operators import SettingsError
from ordstream.river.buffered import BufferedMonitor, refuse_settings


class Coupling(stats.base.Bivariate):
    """A `measure` of the coupling from x to y. `settings` are keywords of `Monitor`.

    It keeps its own window, so it needs no `utils.Rolling`. `column` chooses among the columns
    of a measure that has several, or names another, such as `best_lag`.

    >>> coupling = Coupling("similarity_distance", window=100)
    >>> for x in (3, 1, 4, 2, 5):
    ...     coupling.update(x, -x)
    >>> coupling.get()
    1.0
    """

    def __init__(
        self, measure: str = "similarity_distance", column: str | None = None, **settings: Any
    ) -> None:
        refuse_settings(
            settings,
            hop="Call get() whenever you want a value.",
            measures="Give one, as measure.",
            pairs="The pair is x and y.",
        )
        self.measure, self.column, self.settings = measure, column, settings
        self._buffered = BufferedMonitor(("x", "y"), settings | {"measures": [measure]})
        if (column or measure) not in (columns := self._buffered.monitor.columns):
            raise SettingsError(
                f"there is no column {column or measure!r}. "
                f"Give column as one of: {', '.join(columns)}"
            )

    def update(self, x: float | None, y: float | None) -> None:
        """Take one sample of each signal. None or NaN is a missing value."""
        self._buffered.push(x, y)

    def get(self) -> float | None:
        """The value over the current window, full or not; None while it is undefined."""
        value = self._buffered.value(self.column or self.measure)
        return None if math.isnan(value) else value
