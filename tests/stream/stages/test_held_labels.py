"""Annotations reach the observers on the right samples, whatever lies between."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from ordstream import read
from ordstream.connectors.annotations import Conditions, label_runs
from ordstream.connectors.payloads import Annotation, Block, Layout
from ordstream.operators import Operator
from ordstream.pipeline.stage import Stream
from ordstream.stages.intake.slices import part
from ordstream.stages.order import stages
from tests.connectors.recordings.writers import noise
from tests.stream.plans import plan

NUMBERS = np.delete(np.arange(700), slice(300, 340))
"""Of the samples, with a gap."""
LABELS = np.array(["rest", "", "task", "rest", "x", "task", "task"]).repeat(100)
MARKERS = {7: "go", 299: "before the gap", 501: "stop"}


def recording(jitter):
    times = (NUMBERS + jitter * np.random.default_rng(0).uniform(-1, 1, len(NUMBERS))) / 10
    at = NUMBERS.searchsorted(list(MARKERS)).tolist()
    labels = label_runs(LABELS[NUMBERS]) + tuple(map(Annotation, MARKERS.values(), at, at))
    return Block("s", Layout(("a", "b")), noise(len(NUMBERS), 2), times, annotations=labels)


def observed(block, cuts, **options):
    """The analysed blocks, of a stream that is restored from its state at every cut."""
    made = plan(window="50", **options)
    stream, updates = Stream("s", list(stages(made, None))), []
    for start, stop in pairwise([0, *cuts, None]):
        updates += stream.feed(part(block, start, stop))
        state, stream = stream.get_state(), Stream("s", list(stages(made, None)))
        stream.set_state(state)
    return [block for update in [*updates, *stream.finish()] for block in update.signals]


def spans(blocks):
    conditions = Conditions()
    for block in blocks:
        conditions.update(block)
    return conditions.spans


@pytest.mark.parametrize(
    "options", [{}, {"decimate": 7}, {"align": "100ms"}, {"align": "100ms", "decimate": 3}], ids=str
)
def test_each_sample_keeps_its_label(options):
    block = recording(jitter=0.2 * ("align" in options))
    blocks = observed(block, [], **options)
    numbers = np.rint(np.concatenate([each.times for each in blocks]) * 10).astype(int)
    found = spans(blocks)
    expected = label_runs(LABELS[numbers])
    assert tuple((s.label, s.start, s.stop) for s in found if not s.marker) == expected
    assert {s.label: s.start for s in found if s.marker} == {
        label: numbers.searchsorted(number) for number, label in MARKERS.items()
    }
    assert spans(observed(block, [1, 8, 9, 100, 101, 299, 300, 303, 462], **options)) == found


class PairMeans(Operator):
    def __init__(self):
        self.left = np.empty((0, 1))

    def prepare(self, stream):
        return replace(stream, rate=stream.rate / 2)

    def update(self, samples):
        samples = np.concatenate([self.left, samples])
        whole, self.left = np.split(samples, [len(samples) // 2 * 2])
        return whole.reshape(-1, 2, 1).mean(axis=1)


def test_a_users_operator_that_halves_the_rate(data):
    source = read(data / "eeg/motor_64ch.edf", channels=["C3"])
    whole, halved = spans(source), spans(source | PairMeans())
    assert len(whole) > 30
    assert [(s.label, s.start) for s in halved] == [(s.label, -(-s.start // 2)) for s in whole]
