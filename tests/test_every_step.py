"""One check for every operator and every stage; none can be added without passing it."""

import importlib
import inspect
import json
import pkgutil

import numpy as np
import pytest

import ordstream.operators
import ordstream.stages
from ordstream import Monitor
from ordstream.connectors import Block, Layout
from ordstream.operators import (
    Histogram,
    Measures,
    Operator,
    OrdinalEncoder,
    SettingsError,
    StreamInfo,
    SymbolEncoder,
    ThresholdEncoder,
    Transcript,
)
from ordstream.operators.algebra import CyclicGroup, KleinGroup
from ordstream.operators.alignment.aligner import Aligner
from ordstream.operators.conditioning import (
    AverageReference,
    BandPass,
    BipolarReference,
    Decimate,
    Notch,
)
from ordstream.pipeline.analysis import Analysis
from ordstream.pipeline.choose_pairs import ChoosePairs
from ordstream.pipeline.from_options import pipeline_from
from ordstream.pipeline.pipeline import Pipeline
from ordstream.pipeline.plan import Plan
from ordstream.pipeline.stage import Stage
from ordstream.pipeline.variants import Alternatives
from ordstream.runtime.resuming import changes, stored_settings
from ordstream.scanning.reading import _Keeping
from ordstream.settings.table import checked_keywords
from ordstream.testing import check_operator
from tests.operators.signals import coupled
from tests.stream.pipeline.guests import Integrate, measuring

NAMES = ("ch1", "ch2", "ch3")
SAMPLES = coupled(400, 3, missing=0.01, levels=8)
SYMBOLS = np.random.default_rng(0).integers(0, 4, (400, 3))


class Aligned(Operator):
    """Feeds samples to an Aligner as single readings."""

    def __init__(self, step):
        self.inner, self.count = Aligner(3, step), 0

    def update(self, block):
        row, column = np.nonzero(~np.isnan(block))
        times, self.count = (row + self.count) * 1.0, self.count + len(block)
        return self._rows(self.inner.update((column, times, block[row, column])))

    def finish(self):
        return self._rows(self.inner.finish())

    def _rows(self, stretches):
        return np.vstack([np.empty((0, 3)), *(each.samples for each in stretches)])

    def gap(self, missed=0):
        self.count += missed
        return missed

    def get_state(self):
        return self.inner.get_state() | {"count": np.array(self.count)}

    def set_state(self, state):
        self.inner.set_state(state)
        self.count = int(state["count"])


OPERATORS = [  # each with a twin of other settings, unless it has no state
    (OrdinalEncoder(3, 2), OrdinalEncoder(5, 1)),
    (OrdinalEncoder(seed=1), OrdinalEncoder(seed=2)),
    (SymbolEncoder(CyclicGroup(4)), SymbolEncoder(KleinGroup())),
    (ThresholdEncoder([0.5]), ThresholdEncoder([1.5])),
    (Transcript(lag=2), Transcript(lag=-2)),
    (Transcript(pairs=[(0, 1)]), Transcript(pairs=[(0, 2)])),
    (Histogram("500ms", 7), Histogram(50, 8)),
    (Histogram("all", 30), Histogram(half_life=30, hop=30)),
    (Histogram(half_life=10, hop=30), Histogram(half_life=1000, hop=30)),
    (Measures(), None),
    (Integrate() | measuring(), Integrate() | OrdinalEncoder()),
    (BandPass(8, 13), BandPass(13, 30)),
    (Notch(20), Notch(30)),
    (Decimate(8), Decimate(2)),
    (AverageReference(["ch3", "ch1"]), None),
    (BipolarReference([("ch1", "ch2")]), None),
    (ChoosePairs((), ["ch3:ch1"]), None),
    (Aligned(1.0), Aligned(2.0)),
    (Monitor(NAMES, thresholds=[1], window=50), Monitor(NAMES, thresholds=[3], window=50)),
    (Monitor(NAMES, window="all", hop=70, threads=2), Monitor(NAMES, window="all", hop=71)),
    (Analysis([Integrate(), *measuring().steps], StreamInfo(NAMES)), None),
]
STREAMS = [  # options, and a change that makes their state foreign
    ({"window": "1s", "hop": "9", "rule": ("entropy < 0.9",)}, {"hop": "10"}),
    ({"window": "30", "baseline": "90", "false_alarms": "100"}, {"baseline": "120"}),
    ({"window": "all", "hop": "33", "notch": 20.0, "decimate": 2}, {"decimate": 1}),
    ({"window": "40", "align": "20ms", "channels": ("ch3,ch1",)}, {"channels": ("ch3,ch2",)}),
    ({"window": "40", "rate": 50.0}, {"rate": 60.0}),
    ({"window": "40", "delay": "1,3", "band": "5-15,20-30"}, {"delay": "1,2"}),
    ({"window": "40", "delay": "auto", "lag": "auto", "first": "250"}, {"first": "260"}),
    (None, {"max_gap": "9s"}),
]


def concrete_classes(base):
    for package in (ordstream.operators, ordstream.stages):
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            importlib.import_module(module.name)
    for kind in base.__subclasses__():
        if kind.__module__.startswith("ordstream.") and not inspect.isabstract(kind):
            yield kind
        yield from concrete_classes(kind)


def parts(thing, depth=4):
    """The types of a thing and of all that it holds."""
    yield type(thing)
    inside = vars(thing) if isinstance(thing, Operator | Stage) else thing
    inside = inside.values() if isinstance(inside, dict) else inside
    if depth and isinstance(inside, list | tuple | type({}.values())):
        for each in inside:
            yield from parts(each, depth - 1)


@pytest.mark.parametrize(("operator", "other"), OPERATORS, ids=lambda each: type(each).__name__)
def test_operators(operator, other):
    samples = SYMBOLS if isinstance(operator, SymbolEncoder) else SAMPLES
    check_operator(
        operator, np.nan_to_num(samples) if Integrate in parts(operator) else samples, other=other
    )


class WholeStream(Operator):
    """All stages of a stream, seen as one operator."""

    def __init__(self, options, **more):
        self.options = options, more

    def prepare(self, stream):
        options, more = self.options
        plain = Pipeline(_options=more)
        self.plan = Plan(
            plain
            if options is None
            else pipeline_from((), checked_keywords("test", options | more, *options, *more))
        )
        self.stream, self.count, self.missed = self.plan.stream("s"), 0, None
        return stream

    def update(self, block):
        times = (self.count + np.arange(len(block))) / 100
        # A block is its stream's to keep.
        item = Block("s", Layout(NAMES), block.copy(), times, self.missed, self.count)
        self.count, self.missed = self.count + len(block), None
        return self._arrays(self.stream.feed(item))

    def finish(self):
        return self._arrays(self.stream.finish())

    def _arrays(self, updates):
        found = {"events": [], "rows": [], "signals": []}
        for update in updates:
            found["events"] += (json.dumps(event) for event in update.events)
            for rows in update.rows:
                found["rows"] += map(
                    repr,
                    np.column_stack([rows.sample, rows.times, *rows.columns.values()]).tolist(),
                )
            for block in update.signals:
                found["signals"] += map(
                    repr, np.column_stack([block.times, block.samples]).tolist()
                )
        return found

    def gap(self, missed=0):
        self.count, self.missed = self.count + missed, 0
        return missed

    def get_state(self):
        own = [self.count, self.missed, stored_settings(self.plan)]
        return self.stream.get_state() | {"test": np.array(json.dumps(own))}

    def set_state(self, state):
        self.count, self.missed, before = json.loads(state["test"].item())
        if changed := changes(before, self.plan, [("s", state)]):
            raise SettingsError(changed)
        self.stream.set_state(state)


@pytest.mark.parametrize(("options", "change"), STREAMS, ids=str)
def test_stages(options, change):
    check_operator(WholeStream(options), SAMPLES, other=WholeStream(options, **change))


def test_none_is_left_out():
    streams = [WholeStream(options) for options, _ in STREAMS]
    for each in streams:
        each.prepare(None)
        each.update(SAMPLES)
    checked = {*parts([each.stream.stages for each in streams], 8), *parts(OPERATORS, 6)}
    checked.add(Alternatives)  # a placeholder, which the plan replaces before anything runs
    checked.add(_Keeping)  # it ends the reading for a scan, which is never resumed
    assert {*concrete_classes(Operator), *concrete_classes(Stage)} - checked == set()


class Forgetful(Integrate):
    def get_state(self):
        return {"total": 0 * self.total}


class Aliased(Integrate):
    def update(self, block):
        total = self.total
        returned = super().update(block)
        total[:], self.total = self.total, total
        return returned

    def get_state(self):
        return {"total": self.total}


class Unaware(Integrate):
    gap = Operator.gap


class Wordless(Integrate):
    def gap(self, missed=0):
        super().gap(missed)


class Centre(Operator):
    def update(self, block):
        return block - block[:1]


class NeverEmpty(Operator):
    def update(self, block):
        return block + 0 * block[-1]


@pytest.mark.parametrize(
    ("operator", "other", "fault"),
    [
        (Centre, None, "cut into blocks"),
        (NeverEmpty, None, "a block of 0 samples"),
        (Forgetful, None, "get_state or set_state"),
        (Aliased, None, "get_state or set_state"),
        (Unaware, None, "over a gap"),
        (Wordless, None, "gap must return"),
        (Integrate, Integrate(2), "other settings"),
    ],
)
def test_the_check_finds_each_fault(operator, other, fault):
    with pytest.raises(AssertionError, match=fault):
        check_operator(operator, other=other)
