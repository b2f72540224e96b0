"""Does coupling tell open eyes from closed ones? A river classifier beside its baselines.

    python examples/eye_state.py eeg-eye-state.csv

The file is the UCI "EEG Eye State" recording: 14 channels at 128 Hz, and the column `class`.
It is one person for 117 s, and the settings were not tuned. The labels come in just 24 long
runs, so with prompt labels repeating the last one beats any classifier, and wrong labels score
about as well. Only the scores with late labels mean anything.
"""

import argparse
import csv
import itertools
from collections import deque
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from river import base, compose, dummy, linear_model, metrics, preprocessing

from ordstream.river import CouplingFeatures

RATE = 128
DELAYS = (0, 1, 10)
"""Seconds until a sample's label is known."""
EVERY = 8
"""Samples from one prediction to the next."""

Case = tuple[dict[str, float], bool]


def read(path: Path) -> list[Case]:
    with path.open(newline="") as file:
        rows = [{name: float(cell) for name, cell in row.items()} for row in csv.DictReader(file)]
    return [(row, row.pop("class") == 1) for row in rows]


def with_coupling(cases: list[Case]) -> list[Case]:
    """The transformer needs no labels, so it sees each sample on arrival, however late they are."""
    features = CouplingFeatures(measures="similarity_distance", window=2 * RATE, delay=2, hop=EVERY)
    extended = []
    for x, closed in cases:
        features.learn_one(x)
        extended.append((features.transform_one(x), closed))
    return extended


def score(model: base.Classifier, cases: Iterable[Case], steps_late: int) -> float:
    """Balanced accuracy. Each case is predicted first, and learned `steps_late` cases later."""
    metric, unlabelled = metrics.BalancedAccuracy(), deque[Case]()
    for x, closed in cases:
        metric.update(closed, bool(model.predict_one(x)))
        unlabelled.append((x, closed))
        if len(unlabelled) > steps_late:
            model.learn_one(*unlabelled.popleft())
    return metric.get()


def scores(model: base.Classifier, cases: list[Case]) -> list[float]:
    return [score(model.clone(), cases, delay * RATE // EVERY) for delay in DELAYS]


def contenders(channels: list[str]) -> dict[str, base.Classifier]:
    def classify(choice: base.Transformer) -> compose.Pipeline:
        return choice | preprocessing.StandardScaler() | linear_model.LogisticRegression()

    return {
        "majority": dummy.PriorClassifier(),
        "persistence": dummy.NoChangeClassifier(),
        "raw samples": classify(compose.Select(*channels)),
        "coupling": classify(compose.Discard(*channels)),
        "both": classify(compose.Discard()),
    }


def misplaced(cases: list[Case], shifts: int) -> Iterator[list[Case]]:
    """The labels rotated in time: their runs remain, but have nothing to do with the signals."""
    features, labels = [x for x, _ in cases], [closed for _, closed in cases]
    for shift in range(1, shifts + 1):
        cut = shift * len(cases) // (shifts + 1)
        yield list(zip(features, labels[cut:] + labels[:cut], strict=True))


def main(path: Path, shifts: int) -> None:
    cases = read(path)
    runs = len(list(itertools.groupby(closed for _, closed in cases)))
    print(
        f"{len(cases):,} samples; the labels come in {runs} runs. Balanced accuracy, chance 0.50:"
    )
    print(f"{'labels late by':14}", *(f"{delay:4} s" for delay in DELAYS))
    scored = with_coupling(cases)[EVERY - 1 :: EVERY]
    models = contenders(list(cases[0][0]))
    rows = {name: scores(model, scored) for name, model in models.items()}
    controls = [scores(models["coupling"], control) for control in misplaced(scored, shifts)]
    rows["control, mean"], rows["control, best"] = np.mean(controls, 0), np.max(controls, 0)
    for name, row in rows.items():
        print(f"{name:14}", *(f"{value:6.2f}" for value in row))
    print(f"The control is coupling with the labels rotated in time, in {shifts} ways.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("path", type=Path, help="eeg-eye-state.csv")
    parser.add_argument("--shifts", type=int, default=19, help="runs of the control")
    main(**vars(parser.parse_args()))
