import io
import re
import tracemalloc
from itertools import combinations
from types import SimpleNamespace

import numpy as np
import pytest
from rich.cells import cell_len
from rich.console import Console

from ordstream.connectors.payloads import Rows
from ordstream.connectors.terminal import sink as terminal
from ordstream.connectors.terminal.sink import TerminalSink

MEASURES = ("similarity_distance", "entropy", "js_distance", "order_class_1", "order_class_2")


def rows(values, pairs=(("x", "y"),), stream="rig", measures=MEASURES, times=None):
    values = np.array(values, float).reshape(-1, len(pairs))
    columns = {"n": np.ones(values.shape, int), **dict.fromkeys(measures, values)}
    return Rows(stream, pairs, 1000 + np.arange(len(values)), times, columns)


def all_pairs(channels):
    return tuple(combinations([f"ch{index}" for index in range(channels)], 2))


def last_frame(*payloads, width=80, height=24, encoding="utf-8", caption=None, progress=None):
    file = io.TextIOWrapper(io.BytesIO(), encoding)
    sink = TerminalSink(caption, Console(file=file, width=width, height=height))
    for payload in payloads:
        sink.write(payload)
    if progress is not None:
        sink.show_progress(progress)
    sink.close()
    file.seek(0)
    return file.read()


def test_one_pair_gets_a_chart_of_each_measure():
    frame = last_frame(
        rows([0.5] * 100 + [0.9] * 100 + [0.125] * 100, times=np.arange(300) / 2),
        caption=lambda sample: f"at {sample}",
        progress=0.5,
    )
    lines = frame.splitlines()
    assert lines[:2] == ["rig · sample 1,299 · 149.5 s", "at 1299"]
    assert all(re.search(rf"{name} +0.125 ", frame) for name in MEASURES)
    assert re.fullmatch(r"similarity_distance +0.125 +█{15} +0.900", lines[3])
    assert re.fullmatch(r" +█{30}▁{15} +0.125", lines[5])
    assert re.fullmatch(r"━{37}╸─{37} +50%", lines[-1])


def test_many_pairs_show_the_most_coupled_and_count_the_rest():
    values = np.full(2016, 0.5)
    values[[5, 100, 2015, 0]] = 0.2, 0.95, 0.1, np.nan
    lines = last_frame(rows(values, all_pairs(64))).splitlines()
    shown = [line for line in lines if "→" in line]
    assert [line.split()[:4] for line in shown[:3]] == [
        ["ch1", "→", "ch39", "0.950"],
        ["ch62", "→", "ch63", "0.100"],
        ["ch0", "→", "ch6", "0.200"],
    ]
    assert lines[-1].startswith(f"{2016 - len(shown):,} more pairs")


def test_streams_compete_for_the_lines():
    frame = last_frame(
        *(rows(i / 100, stream=f"s{i}", measures=["entropy"]) for i in range(99, 0, -1))
    )
    assert frame.startswith("99 streams")
    assert re.findall(r"s(\d+): x → y", frame)[:3] == ["1", "2", "3"]


@pytest.mark.parametrize(("width", "height"), [(80, 24), (40, 10), (200, 50), (10, 4)])
@pytest.mark.parametrize("channels", [2, 3, 20])
@pytest.mark.parametrize("measures", [1, 30])
def test_a_frame_fits_the_screen(width, height, channels, measures):
    pairs = tuple((a + "温度" * 30, b) for a, b in all_pairs(channels))
    names = [f"a_rather_long_measure_{index}" for index in range(measures)]
    payload = rows(np.linspace(-1, 12, 40 * len(pairs)), pairs, "s" * 300, names)
    lines = last_frame(payload, width=width, height=height, progress=0.3).splitlines()
    assert len(lines) < height
    assert max(map(cell_len, lines)) <= width
    assert height < 10 or "12.000" in "".join(lines)


@pytest.mark.parametrize("channels", [2, 20])
def test_names_stay_text(channels):
    pairs = (("[red]a[/]", "\x1b[2J\n\u202e"), *all_pairs(channels)[1:])
    frame = last_frame(rows([0.5] * len(pairs), pairs, ":smile:\x9b"), caption=lambda _: "[b]\x07")
    assert "[red]a[/] → ?[2J??" in frame
    assert frame.startswith(":smile:? · sample 1,000\n[b]?")


def test_undefined_is_not_zero_and_ascii_terminals_work():
    frame = last_frame(rows([0.5, np.nan], stream="é"), encoding="ascii", progress=1)
    assert re.search(r"entropy +- ", frame)
    assert "100%" in frame


def test_nothing_is_shown_without_rows():
    assert last_frame(rows([])) == ""


def test_redraws_are_throttled_and_the_last_frame_stays(monkeypatch):
    clock = SimpleNamespace(now=0.0, monotonic=lambda: clock.now)
    monkeypatch.setattr(terminal, "time", clock)
    file = io.StringIO()
    sink = TerminalSink(console=Console(file=file, force_terminal=True, _environ={}))
    for step in range(1000):
        clock.now = step / 1000
        sink.write(rows(step / 1000))
    assert file.getvalue().count("sample") == 10
    clock.now = 2
    sink.flush()
    assert "0.999" in file.getvalue().rpartition("sample")[2]
    sink.close()
    assert file.getvalue().endswith("\n\x1b[?25h")


def test_memory_does_not_grow_with_the_run():
    sink, payload = TerminalSink(console=Console(file=io.StringIO())), rows(np.zeros(5000))
    sink.write(payload)
    tracemalloc.start()
    try:
        for _ in range(200):
            sink.write(payload)
        assert tracemalloc.get_traced_memory()[0] < 200_000
    finally:
        tracemalloc.stop()
        sink.close()
