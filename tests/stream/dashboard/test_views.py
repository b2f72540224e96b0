"""What the server remembers, and the answers that it gives the page."""

import time
import tracemalloc

import numpy as np

from ordstream.dashboard import board
from ordstream.dashboard.board import Board
from ordstream.dashboard.history import MOST_ROWS, Budget
from tests.stream.dashboard.support import (
    all_pairs,
    ask,
    ask_pair,
    give,
    rows_of,
    status_of,
    value_of,
)


def test_a_late_visitor_gets_the_recent_rows_exactly(served):
    dashboard = served()
    for start in range(0, 5000, 250):
        give(dashboard, rows_of("s", range(start, start + 250), all_pairs(3)))
    past = ask_pair(dashboard, "s", pair=2)
    assert past["sample"] == list(range(5000 - MOST_ROWS, 5000))
    assert past["columns"]["similarity_distance"] == [value_of(each, 2) for each in past["sample"]]
    assert past["time"] == [None] * MOST_ROWS
    matrix = ask(dashboard, "overview", at=4321)["matrix"]
    assert matrix["values"] == [value_of(4321, pair) for pair in range(3)]


def test_signals_are_numbered_from_the_checkpoint_and_keep_their_spikes(served):
    dashboard, signals = served(), np.zeros((9000, 2))
    signals[4321] = 7, -9
    give(dashboard, rows_of("s", [59_000]), signals=signals, status=status_of(59_000))
    close = ask_pair(dashboard, "s", first=54_321, last=54_323)["signals"]
    assert close["sample"] == [54_321, 54_322, 54_323]
    assert close["values"] == [[[0, 7, 0], [0, -9, 0]]]
    lows, highs = ask_pair(dashboard, "s")["signals"]["values"]
    assert (max(highs[0]), min(lows[1]), len(lows[0])) == (7, -9, 9000 // 8)
    assert ask_pair(dashboard, "s", last=50_000)["signals"] is None


def test_memory_is_bounded_over_all_streams():
    budget, streams = Budget(rows=2**18, signals=2**17), 500
    watcher, signals = Board(budget), np.zeros((3000, 2))
    tracemalloc.start()
    for number in range(streams):
        give(watcher, rows_of(f"s{number}", range(3000)), signals=signals)
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert held < 8 * sum(budget) + 4000 * streams
    first = watcher.streams["s0"].rows
    assert first.sample[first.newest] == 2999


def test_streams_are_searched_and_the_longest_silent_makes_room(served, monkeypatch):
    monkeypatch.setattr(board, "MOST_STREAMS", 3)
    dashboard = served()
    for name in ("Pump 1", "fan", "pump 2", "Pump 1", "bad \udcff name"):
        give(dashboard, rows_of(name, [10]))
    assert ask(dashboard, "overview", search="PUMP")["streams"]["names"] == ["Pump 1", "pump 2"]
    dashboard.forget("Pump 1")
    assert ask(dashboard, "overview")["streams"]["names"] == ["pump 2", "bad \\udcff name"]


def test_other_pairs_start_a_new_history(served):
    dashboard = served()
    give(dashboard, rows_of("s", [10]))
    key = ask(dashboard, "overview")["shape"]["key"]
    assert "shape" not in ask(dashboard, "overview", shape=key)
    give(dashboard, rows_of("s", [20], [("b", "b"), ("c", "b")]))
    shape = ask(dashboard, "overview", shape=key)["shape"]
    assert (shape["channels"], shape["sources"], shape["targets"]) == (["b", "c"], [0, 1], [0, 0])
    assert ask_pair(dashboard, "s")["sample"] == [20]


def test_gaps_do_not_push_out_a_change_and_odd_events_do_no_harm(served):
    dashboard = served()
    change = {"kind": "change", "sample": 5, "pairs": [["c1", "c2"], ["no", "such"]], "count": 9}
    odd = {"kind": ["?"], "sample": 10**400, "time": {}, "source": 3, "pairs": [1, [[], None]]}
    give(
        dashboard, rows_of("s", [10], all_pairs(3)), events=[change, odd, *[{"kind": "gap"}] * 500]
    )
    alerts = ask(dashboard, "overview")["alerts"]
    assert (alerts["total"], len(alerts["latest"])) == (502, 102)
    other, first = alerts["latest"][-2:]
    assert (first["kind"], first["pairs"], first["count"]) == ("change", [2], 9)
    assert (other["kind"], other["sample"], other["source"]) == ("other", None, None)


def test_a_slow_sensor_has_not_stalled_between_its_readings():
    history = board.LiveHistory("s", board.LATEST_ONLY)
    now = time.monotonic()
    assert not history.stalled(now + 4)
    assert history.stalled(now + 6)
    history.note_data(now + 60)
    assert not history.stalled(now + 130)
    assert history.stalled(now + 300)
