"""Scores alerts on labelled public recordings, beside rolling correlation and PCA.

python -m benchmarks.alert_field [DETECTOR]...

An alert finds one labelled event if it comes during it or within the record's grace. It is false
if it comes after the baseline and outside every event, unscored span and grace.
"""

import json
import logging
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow.parquet as pq

from benchmarks.alert_signals import Samples, correlations, series_changes
from ordstream import Alerts, read
from ordstream.operators import Histogram, Measures, OrdinalEncoder, Transcript
from ordstream.operators.change.normal import PARTS
from tests.support import DATA

FIELD = DATA / "field"
_VARIANCE_KEPT = 0.9

Record = dict[str, Any]


def ordstream_alerts(record: Record, **options: str) -> list[int]:
    counting = Histogram(record["window"], record["hop"])
    measuring = OrdinalEncoder() | Transcript() | counting | Measures("similarity_distance")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "alerts.jsonl")
        alerts = Alerts(path, baseline=record["baseline"], **options)
        (read(FIELD / record["file"], rate=record["rate"]) | measuring | alerts).run()
        events = map(json.loads, path.read_text().splitlines())
    return [event["sample"] for event in events if event["kind"] == "change"]


def pearson(samples: Samples, record: Record) -> Samples:
    return correlations(samples, record["window"] // PARTS)


def pca(samples: Samples, record: Record) -> Samples:
    """The logarithms of each part's mean T², in the main components, and Q, in the others."""
    calm, part = slice(record["baseline"]), record["window"] // PARTS
    samples = samples[: len(samples) // part * part, samples[calm].std(axis=0) > 1e-9]
    standard = (samples - samples[calm].mean(axis=0)) / samples[calm].std(axis=0)
    variances, axes = np.linalg.eigh(np.cov(standard[calm].T, ddof=0))
    # They ascend, so the rest is the most that stays within the variance left out.
    rest = max((variances.cumsum() <= (1 - _VARIANCE_KEPT) * variances.sum()).sum(), 1)
    energy = (standard @ axes) ** 2
    both = [energy[:, rest:] @ (1 / variances[rest:]), energy[:, :rest].sum(axis=1)]
    return np.log(np.reshape(both, (2, -1, part)).mean(axis=2).T + 1e-12)


def reference_alerts(series: Callable[[Samples, Record], Samples], record: Record) -> list[int]:
    samples = np.column_stack(pq.read_table(FIELD / record["file"]).columns).astype(np.float64)
    values = series(np.nan_to_num(samples), record)
    return series_changes(values, record["window"], record["baseline"], shares=False)


DETECTORS: dict[str, Callable[[Record], list[int]]] = {
    "default": ordstream_alerts,
    "level": partial(ordstream_alerts, watch="coupling,level"),
    "Pearson": partial(reference_alerts, pearson),
    "PCA": partial(reference_alerts, pca),
}


def tally(record: Record, alerts: list[int]) -> list[float]:
    """Events, those found, quiet windows and false alerts."""
    excused = np.arange(record["samples"]) < record["baseline"]
    for start, stop in (*record["events"], *record["unscored"]):
        excused[start : stop + record["grace"]] = True
    finders: set[int] = set()
    for start, stop in record["events"]:
        during = [at for at in alerts if start < at <= stop + record["grace"] and at not in finders]
        finders.update(during[:1])
    false = sum(not excused[at - 1] for at in alerts)
    return [len(record["events"]), len(finders), (~excused).sum() / record["window"], false]


def main(names: list[str]) -> None:
    if unknown := set(names) - set(DETECTORS):
        sys.exit(f"There is no detector {', '.join(unknown)}. Choose from: {', '.join(DETECTORS)}")
    logging.disable(logging.WARNING)
    records = json.loads((FIELD / "records.json").read_text())
    sets = np.array([record["set"] for record in records])
    for name in names or DETECTORS:
        tallies = np.array([tally(record, DETECTORS[name](record)) for record in records])
        groups = {each: tallies[sets == each] for each in dict.fromkeys(sets)} | {"all": tallies}
        for label, group in groups.items():
            events, found, quiet, false = group.sum(axis=0)
            print(
                f"{name:8} {label:7} found {found:3.0f} of {events:3.0f}; {false:3.0f} false in "
                f"{quiet:5,.0f} quiet windows, {1000 * false / quiet:5.1f} in 1,000"
            )


if __name__ == "__main__":
    main(sys.argv[1:])
