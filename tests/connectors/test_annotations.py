from itertools import pairwise

import numpy as np
import pytest

from ordstream.connectors.annotations import Conditions, Span, annotations_of, label_runs
from ordstream.connectors.payloads import Annotation, Block, Layout

COUNT = 120


def gathered(annotations, cuts=(), **settings):
    conditions = Conditions(**settings)
    for start, stop in pairwise([0, *cuts, COUNT]):
        own, times = annotations_of(annotations, range(start, stop)), np.arange(start, stop) / 10
        conditions.update(Block("s", Layout(("a",)), times[:, None], times, annotations=own))
    return conditions


def test_runs_of_a_label_column():
    runs = label_runs(["a", "a", "", None, "b", "a"])
    assert runs == (("a", 0, 2), ("b", 4, 5), ("a", 5, 6))


def test_spans_join_and_a_marker_holds_until_the_next():
    given = [("rest", 0, 30), ("rest", 30, 50), ("go", 10, 10), ("stop", 70, 70)]
    assert gathered([Annotation(*each) for each in given], cuts=[10, 40]).spans == [
        Span("rest", 0, 50, 0, 4.9),
        Span("go", 10, 70, 1, 6.9, marker=True),
        Span("stop", 70, 120, 7, 11.9, marker=True),
    ]


def test_only_the_latest_spans_are_kept():
    spans = gathered(label_runs("ab" * 60), most=3).spans
    assert [span.start for span in spans] == [116, 117, 118, 119]


@pytest.mark.parametrize("seed", range(40))
def test_windows_inside_are_those_of_the_definition_however_it_is_cut(seed):
    rng = np.random.default_rng(seed)
    length = int(rng.integers(1, 8))
    starts, sizes = rng.integers(0, COUNT, 12).tolist(), rng.choice([0, 1, 9, 40], 12).tolist()
    annotations = [
        Annotation(str(rng.choice(list("abc"))), start, min(start + size, COUNT))
        for start, size in zip(starts, sizes, strict=True)
    ]
    annotations.sort(key=lambda each: each.start)

    def labels(at):
        markers = [label for label, start, stop in annotations if start == stop <= at]
        spans = {label for label, start, stop in annotations if start <= at < stop}
        return spans | set(markers[-1:])

    sample = np.arange(10, COUNT + 1)
    common = [set.intersection(*map(labels, range(end - length, end))) for end in sample]
    expected = {label: [label in each for each in common] for label in set().union(*common)}
    cut = gathered(annotations, np.sort(rng.integers(0, COUNT, 60)).tolist())
    assert {k: v.tolist() for k, v in cut.inside(sample, length).items()} == expected
    assert cut.spans == gathered(annotations).spans
