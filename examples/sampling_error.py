"""How long a window each measure needs, found on independent white noise, whose truth is known.

python examples/sampling_error.py
"""

import itertools
from typing import Any

import numpy as np

from ordstream import Monitor
from ordstream.operators import Results
from ordstream.operators.algebra import SymmetricGroup
from ordstream.operators.measures.table import MEASURES

WINDOWS = [step * 10**power for power in (1, 2, 3, 4) for step in (2, 5, 10)]
LENGTHS = (3, 4, 5)
REPEATS = 200
TOLERANCE = 0.02
DIRECTED = ("transfer_entropy", "transcript_mi", "directionality")


def on_noise(measures: str, length: int, window: int, **settings: Any) -> Results:
    """A row for each of `REPEATS` windows that do not overlap."""
    noise = np.random.default_rng(0).random((REPEATS * window, 2))
    settings |= {"length": length, "window": window, "hop": window}
    return Monitor(["a", "b"], measures=measures, **settings).update(noise)


def truth(measure: str, length: int) -> dict[str, float]:
    """In endless noise all pairs of patterns are equally likely, and nothing is transferred."""
    if measure.startswith(DIRECTED):
        return {measure: 0.0}
    group = SymmetricGroup(length)
    pairs = list(itertools.product(range(group.size), repeat=2))
    row = Monitor(["a", "b"], group=group, window=len(pairs), measures=measure).update(pairs)
    return {column: values[0, 0] for column, values in row.items() if column != "n"}


def window_needed(measure: str, length: int) -> str:
    """The first at which each column's root-mean-square error is within the tolerance."""
    true = truth(measure, length)
    for window in WINDOWS:
        found = on_noise(measure, length, window)
        errors = (np.sqrt(np.mean((found[column] - true[column]) ** 2)) for column in true)
        if all(error <= TOLERANCE for error in errors):
            return f"{window:,}"
    return "more"


def main() -> None:
    print(f"Window for an error of {TOLERANCE} at L = 3 / 4 / 5; more is over {WINDOWS[-1]:,}")
    for measure in MEASURES:
        if not measure.endswith(("lp_distance", "tie_fraction")):  # these estimate no limit
            print(f"{measure:26}", " / ".join(window_needed(measure, n) for n in LENGTHS))
    print("\nBias in a window of 1,000 at L = 3 / 4 / 5: plain, then with Miller-Madow")
    for measure in (
        "similarity_distance",
        "entropy",
        "js_distance",
        "mutual_information",
        *DIRECTED,
    ):
        for corrected in (False, True):
            rows = {n: on_noise(measure, n, 1000, miller_madow=corrected) for n in LENGTHS}
            biases = (rows[n][measure].mean() - truth(measure, n)[measure] for n in LENGTHS)
            print(f"{measure:26}", " / ".join(f"{bias:+.3f}" for bias in biases))


if __name__ == "__main__":
    main()
