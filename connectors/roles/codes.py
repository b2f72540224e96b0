"""Numbers and words that stand for no reading."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ordstream.connectors.channels import listed
from ordstream.connectors.roles.column import Column
from ordstream.connectors.roles.deciding import Deciding
from ordstream.connectors.roles.options import RoleOptions, declined
from ordstream.connectors.values.cells import parse_number

_NINES = [999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 99999.9, 999999, 9999999]
EVIDENT = (*(-nines for nines in _NINES), -999.25, -6999, -7999, 1e20, 9.9e37, 9.91e37, -9.9e37)
"""Conventions that no instrument gives as a reading far outside its others."""
DOUBTFUL = (*_NINES, -99, -99.9, -99.99, -200, -127, 32767, -32767, -32768, 65535, 2**32 - 1)
"""These can also be where a sensor saturates."""
_AS_STORED = frozenset([*EVIDENT, *DOUBTFUL, *np.array(EVIDENT + DOUBTFUL, "f4").tolist()])
_FEWEST_READINGS = 8
_FEWEST_SAMPLES = 100


def missing_values(options: RoleOptions) -> tuple[tuple[float, ...], frozenset[str]]:
    """The numbers and the words that --missing gives."""
    numbers, words = [], []
    for value in options.missing:
        try:
            numbers.append(parse_number(value))
        except ValueError:
            words.append(value.strip())
    return tuple(number for number in numbers if number == number), frozenset(words)


def seeks_codes(options: RoleOptions) -> bool:
    return not any(map(declined, options.missing))


def equals_any(values: NDArray[Any], codes: Iterable[float]) -> NDArray[np.bool_]:
    """A code also matches as single precision stored it."""
    found = np.zeros(values.shape, bool)
    with np.errstate(over="ignore"):
        for code in codes:
            found |= values == code
            if not float(code).is_integer() or abs(code) > 2**53:
                found |= values == float(np.float32(code))
    return found


def isolated_codes(values: NDArray[np.float64], codes: Sequence[float]) -> tuple[float, ...]:
    """The `codes` among `values` that lie far outside all the readings."""
    values = values[np.isfinite(values)]
    if not len(values) or _AS_STORED.isdisjoint([values.min(), values.max()]):
        return ()
    readings = values[~equals_any(values, EVIDENT + DOUBTFUL)]
    # One other value is a sensor with two states.
    if len(readings) < _FEWEST_READINGS or (low := readings.min()) == (high := readings.max()):
        return ()
    margin = (high / 2 - low / 2) * (1 if len(readings) > 100 else 8)
    outside = [code for code in codes if not low - margin <= code <= high + margin]
    return tuple(float(code) for code in outside if equals_any(values, [code]).any())


def suspected_code(samples: NDArray[Any]) -> tuple[int, float] | None:
    """A column and the code that recurs in it, from a look that is cheap enough for every block."""
    if len(samples) < _FEWEST_SAMPLES:
        return None
    some = samples[:: len(samples) // 256 | 1].T.astype(np.float64, order="C")
    ends = zip(np.fmin.reduce(some, 1).tolist(), np.fmax.reduce(some, 1).tolist(), strict=True)
    for column, extremes in enumerate(ends):
        if not _AS_STORED.isdisjoint(extremes):
            for code in isolated_codes(some[column], EVIDENT + DOUBTFUL):
                if equals_any(some[column], [code]).sum() > 1:
                    return column, code
    return None


def doubt(code: float, channel: str) -> str:
    return (
        f"{code:.10g} lies far outside the other readings of {channel}. If it stands for no "
        f"reading, give --missing {code:.10g}; if it is one, --missing none."
    )


def find_codes(
    table: Deciding, signals: Sequence[Column], labels: Sequence[str]
) -> dict[int, tuple[float, ...]]:
    stated, _ = missing_values(table.options)
    found = {}
    for column in signals if seeks_codes(table.options) else ():
        if isolated := isolated_codes(column.sampled.array, EVIDENT):
            found[column.index] = isolated
    for code in sorted({code for some in found.values() for code in some} - set(stated)):
        where = listed([labels[index] for index, some in found.items() if code in some], 8)
        table.warnings.append(
            f"{code:.10g} lies far outside the readings of {where}, and counts as missing there. "
            f"--missing {code:.10g} says so for every column; --missing none keeps it."
        )
    return found
