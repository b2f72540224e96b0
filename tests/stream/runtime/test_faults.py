"""Streams that raise, clocks that are off and absurd numbers, in polls of any size."""

import numpy as np
import pytest

from ordstream import Pipeline
from ordstream.connectors.payloads import Block, Layout, Readings
from ordstream.operators import Histogram, Measures, Operator, OrdinalEncoder, Transcript
from ordstream.pipeline.plan import Plan
from ordstream.pipeline.stage import Stream
from ordstream.runtime.checkpoint import PackedStreams
from ordstream.runtime.host import Host
from tests.operators.signals import coupled
from tests.stream.plans import Kept, plan

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
AB = Layout(("a", "b"))


def polls(samples, size, times=None, layout=AB, name="s"):
    """Each sample is a message."""
    for start in range(0, len(samples), size):
        some = range(len(samples))[start : start + size]
        yield Block(
            *(name, layout, samples[some], None if times is None else times[some]),
            origins=lambda some=some: ((1, {"offset": n}) for n in some),
        )


def hosted(settings, items, outputs=None, **options):
    outputs = outputs or Kept()
    host = Host(settings, PackedStreams(), outputs, **options)
    for item in items:
        host.feed(item)
    return host, outputs


def rows(outputs):
    columns = ((r.sample, *r.columns.values()) for r in outputs.kept["rows"])
    return [str(row) for each in columns for row in np.column_stack(each).tolist()]


def guest(operator):
    measuring = OrdinalEncoder() | Transcript() | Histogram(50, 10) | Measures()
    return Plan(Pipeline() | operator | measuring)


class Fussy(Operator):
    def update(self, block):
        return block * (1 // int(block.max() < 99))


@pytest.mark.parametrize("poll", [1, 7, 130, 400])
def test_a_stream_ends_at_the_message_that_raised_and_starts_again_with_the_next(poll):
    samples = coupled(400)
    samples[[0, 150, 151]] = 999
    _, outputs = hosted(guest(Fussy()), polls(samples, poll))
    assert [letter["offset"] for letter in outputs.kept["rejected"]] == [0, 150, 151]
    assert outputs.totals["failed"] == 3
    apart = [hosted(guest(Fussy()), [Block("s", AB, s)]) for s in (samples[1:150], samples[152:])]
    assert rows(outputs) == rows(apart[0][1]) + rows(apart[1][1]) != []


@pytest.mark.parametrize("poll", [1, 8, 20])
def test_each_message_that_cannot_be_used_has_its_own_dead_letter(poll):
    unsuitable = polls(coupled(20), poll, layout=Layout(("x", "y")), name="unsuitable")
    items = [*unsuitable, Block("sound", AB, coupled(9)), *polls(coupled(20), poll, name="surplus")]
    letters = hosted(plan(channels=("a,b",), max_streams=1), items)[1].kept["rejected"]
    expected = [(name, n) for name in ("unsuitable", "surplus") for n in range(20)]
    assert [(letter["stream"], letter["offset"]) for letter in letters] == expected


def failing_for(monkeypatch, name, verb):
    usual = getattr(Stream, verb)
    monkeypatch.setattr(Stream, verb, lambda s, *a: 1 / 0 if s.name == name else usual(s, *a))


TWO = [Block(name, AB, coupled(60)) for name in ("bad", "good")]


def test_a_state_that_cannot_be_saved_ends_its_stream_alone(monkeypatch):
    failing_for(monkeypatch, "bad", "get_state")
    host, outputs = hosted(plan(window="50"), TWO)
    assert [name for name, stream in host.take_changed() if host.packed(stream)] == ["good"]
    assert [letter["stream"] for letter in outputs.kept["rejected"]] == ["bad"]
    assert (len(host), outputs.totals["failed"]) == (1, 1)


def test_a_fault_in_a_silence_ends_its_stream_alone(monkeypatch):
    failing_for(monkeypatch, "bad", "stall")
    host, outputs = hosted(plan(window="50", rule=("entropy > 2",), stall="1s"), TWO)
    monkeypatch.setattr("time.monotonic", lambda: 1e12)
    monkeypatch.setattr(host._plan, "idle_seconds", None)
    host.serve_silences()
    assert [(event["stream"], event["kind"]) for event in outputs.kept["events"]] == [
        ("good", "stall")
    ]
    assert [letter["stream"] for letter in outputs.kept["rejected"]] == ["bad"]


def test_a_status_that_cannot_be_shown_changes_no_result(monkeypatch):
    failing_for(monkeypatch, "bad", "status")
    seen, outputs = [], Kept()

    class Watcher:
        def observe(self, update, status):
            seen.append((update.stream, status() is not None))

    outputs.observers.append(Watcher())
    hosted(plan(window="50"), TWO, outputs)
    assert seen == [("bad", False), ("good", True)]
    assert rows(outputs) == rows(hosted(plan(window="50"), TWO)[1])


STEADY = 1.7e9 + np.arange(1300) / 10
OPENINGS = {
    "a pause after the first": {0: -25},
    "a long pause after the first": {0: -86_400},
    "two pauses": {0: -50, 1: -25},
    "five slow messages": {n: -25 * (5 - n) for n in range(5)},
    "a pause after twenty": dict.fromkeys(range(20), -100),
    "the first from 1970": {0: -1.7e9},
    "the first ten from 1970": dict.fromkeys(range(10), -1.7e9),
    "the second from 1970": {1: -1.7e9},
    "the first from 2100": {0: 2.4e9},
    "the largest numbers": {0: -1e308, 1: 1e308, 2: -1e308, 1200: 1e308, 1201: -1e308},
}


@pytest.mark.parametrize("opening", OPENINGS)
@pytest.mark.parametrize("poll", [9, 1300])
def test_a_live_stream_learns_the_clock_that_a_file_shows(opening, poll):
    times, samples, settings = STEADY.copy(), coupled(1300), plan(window="60s", hop="10s")
    times[list(OPENINGS[opening])] += list(OPENINGS[opening].values())
    live = hosted(settings, polls(samples, poll, times))[1]
    whole = [Block("s", AB, samples, times)]
    assert rows(live) == rows(hosted(settings, whole, keyed=False, opening=lambda _: times)[1])
    assert np.concatenate([r.sample for r in live.kept["rows"]]).tolist() == [
        *range(600, 1301, 100)
    ]


def test_the_first_row_of_a_steady_stream_is_not_held_back():
    outputs = hosted(plan(window="60s"), polls(coupled(600), 600, STEADY))[1]
    assert len(rows(outputs)) == 1


@pytest.mark.parametrize("first", [0.0, 1.7e9 - 3600, 4e9])
@pytest.mark.parametrize("align", ["1s", None])
def test_one_reading_with_a_wrong_time_hides_no_sensor(first, align):
    names, seconds = tuple(f"c{n}" for n in range(40)), 300
    times = np.append(first, np.repeat(1.7e9 + np.arange(seconds), 40))
    sensor = np.append(0, np.tile(np.arange(40), seconds))
    item = Readings("s", names, sensor, times, np.random.default_rng(0).random(len(times)))
    outputs = hosted(plan(window="100", hop="100", align=align, measures="entropy"), [item])[1]
    last = outputs.kept["rows"][-1]
    assert (len(last.pairs), last.columns["n"][-1].min()) == (40 * 39 // 2, 100)


def test_a_rate_that_contradicts_the_first_is_pointed_out(caplog):
    blocks = [Block("s", Layout(AB.channels, rate=rate), coupled(9)) for rate in (1e6, 1e6, 10)]
    hosted(plan(), blocks)
    assert [record.args for record in caplog.records] == [("s", 10, 1e6)]
