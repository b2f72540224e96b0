"""How often each numerical claim of Amigó and Dale holds, over many orbits of their Hénon maps.

python examples/paper_claims.py [ORBITS [TRANSIENT]]
"""

import sys
from collections import Counter
from collections.abc import Callable
from functools import partial

import numpy as np

from ordstream.cli.sweep import COUPLINGS, Table, sweep_table
from ordstream.connectors.henon import HenonSettings, HenonSource

TRANSIENT, SAMPLES = 1000, 10_000
C = np.array(COUPLINGS)
WEAK, STRONG = (C >= 0.5) & (C <= 0.6), C >= 0.9


def orbit(coupling: float, number: int, transient: int = TRANSIENT) -> list[np.ndarray]:
    """Orbit 0 starts at the paper's seeds; the others start `number` billionths away."""
    source = HenonSource(HenonSettings((coupling,), samples=transient + SAMPLES, transient=0))
    start = source.position()
    source.seek(start | {"orbit": [value + number * 1e-9 for value in start["orbit"]]})
    return [np.concatenate([block.samples for block in source.blocks()])[transient:]]


def at(*couplings: float) -> np.ndarray:
    return np.isin(C, couplings)


def lowest(values: np.ndarray, count: int = 1) -> set[float]:
    return set(C[np.argsort(values)[:count]].tolist())


def peaks_at(coupling: float, values: np.ndarray) -> bool:
    place = COUPLINGS.index(coupling)
    return values[place - 1 : place + 2].argmax() == 1


def error(t: Table, suffix: str = "") -> np.ndarray:
    return np.abs(t[f"transfer_entropy{suffix}"] - t[f"transcript_mi{suffix}"])


def information(t: Table) -> list[np.ndarray]:
    names = ("transfer_entropy", "transcript_mi")
    return [t[name + suffix] for name in names for suffix in ("", "_delay_5")]


CLAIMS: dict[str, Callable[[Table], bool]] = {
    "the 8 lowest entropies are at C ≥ 0.85": lambda t: min(lowest(t["entropy"], 8)) == 0.85,
    "strong has less entropy and complexity than weak": lambda t: all(
        t[name][STRONG].max() < t[name][WEAK].min() for name in ("entropy", "complexity")
    ),
    "the 6 highest complexities are at 0.40 to 0.65": lambda t: (
        lowest(-t["complexity"], 6) == {0.4, 0.45, 0.5, 0.55, 0.6, 0.65}
    ),
    "C ≤ 0.30 has the highest entropy and lowest complexity": lambda t: (
        max(lowest(-t["entropy"], 7) | lowest(t["complexity"], 7)) == 0.3
    ),
    "TE and TMI are positive for C > 0": lambda t: np.min(information(t), axis=0)[1:].min() > 0,
    "TE and TMI peak at 0.60, at both delays": lambda t: all(
        lowest(-curve) == {0.6} for curve in information(t)
    ),
    "delay 5 brings TMI nearer TE for C ≤ 0.60, on average": lambda t: (
        error(t, "_delay_5")[C <= 0.6].mean() < error(t)[C <= 0.6].mean()
    ),
    "TMI is under 0.01 at C = 0, delay 5": lambda t: t["transcript_mi_delay_5"][0] < 0.01,
    "123 is forbidden at 0.40, 0.45, 0.55": lambda t: (
        not t["order_class_1"][at(0.4, 0.45, 0.55)].any()
    ),
    "123 is under 0.01 at 0.50, 0.60": lambda t: t["order_class_1"][at(0.5, 0.6)].max() < 0.01,
    "123 is above 0.89 for C ≥ 0.85": lambda t: t["order_class_1"][C >= 0.85].min() > 0.89,
    "321 is forbidden for C ≥ 0.85": lambda t: not t["transcript_321"][C >= 0.85].any(),
    "order 3 is empty for C ≥ 0.95": lambda t: not t["order_class_3"][C >= 0.95].any(),
    "order-class entropy dips at 0.55": lambda t: peaks_at(0.55, -t["order_class_entropy"]),
    "order-class entropy is least at 1.00": lambda t: lowest(t["order_class_entropy"]) == {1.0},
    "order-class entropy is least at 0.95 or 1.00": lambda t: (
        lowest(t["order_class_entropy"]) <= {0.95, 1.0}
    ),
    "similarity distance peaks at 0.55": lambda t: lowest(-t["similarity_distance"]) == {0.55},
    "similarity distance falls at each step from 0.60 to 0.85": lambda t: (
        np.diff(t["similarity_distance"][(C >= 0.6) & (C <= 0.85)]).max() < 0
    ),
    "similarity distance is under 0.04 when strong": lambda t: (
        t["similarity_distance"][STRONG].max() < 0.04
    ),
    "JS distance is least at C = 0": lambda t: lowest(t["js_distance"]) == {0.0},
    "JS distance has a local peak at 0.55": lambda t: peaks_at(0.55, t["js_distance"]),
    "JS distance is greatest when strong": lambda t: min(lowest(-t["js_distance"])) >= 0.9,
}
RANGES = [
    *((name, 0.0) for name in ("transfer_entropy", "transcript_mi", "directionality")),
    *((f"{name}_delay_5", 0.0) for name in ("transfer_entropy", "transcript_mi", "directionality")),
    ("directionality", 0.4),
    ("similarity_distance", 0.55),
    ("similarity_distance", 0.6),
]


def main(orbits: int = 100, transient: int = TRANSIENT) -> None:
    tables = [
        sweep_table(partial(orbit, number=number, transient=transient)) for number in range(orbits)
    ]
    for claim, holds in CLAIMS.items():
        verdicts = list(map(holds, tables))
        print(f"{sum(verdicts):3} of {orbits}, orbit 0 {'yes' if verdicts[0] else 'no '}  {claim}")
    peaks = Counter(COUPLINGS[table["similarity_distance"].argmax()] for table in tables)
    print("orbits by the C at which similarity_distance peaks:", dict(sorted(peaks.items())))
    for column, coupling in RANGES:
        values = [table[column][COUPLINGS.index(coupling)] for table in tables]
        print(f"{column} at C = {coupling:.2f}: {min(values):.3f} to {max(values):.3f}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
