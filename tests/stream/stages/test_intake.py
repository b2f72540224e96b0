"""Clocks, gaps, repeats and changing channels, ahead of the analysis."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ordstream.connectors.payloads import Block, Layout
from ordstream.operators.clock import find_breaks, learn_clock, steps_between
from ordstream.pipeline.state_format import pack_state, unpack_state
from tests.operators.signals import coupled
from tests.stream.plans import plan

AB = Layout(("a", "b"))
N = np.arange(5000)
RANDOM = np.random.default_rng(0)
# Stamps that are off by up to a packet can only tell a gap's length to about a packet.
PACKETS = {"one stamp a packet": 15, "whole seconds at 10 Hz": 15, "packets stamped on arrival": 35}
PACKETS |= {"long packets": 125, "chunks dated back from their arrival": 25}
CLOCKS = {
    "chunks dated back from their arrival": (N / 256 + RANDOM.normal(0, 0.02, 417)[N // 12], 256),
    "exact": (N / 100, 100),
    "128 Hz": (N / 128, 128),
    "one a minute": (N * 60.0, 1 / 60),
    "epoch seconds": (1.7e9 + N / 250, 250),
    "rounded to ms": (np.round(N / 256, 3), 256),
    "jitter": ((N + RANDOM.uniform(-0.45, 0.45, len(N))) / 100, 100),
    "jitter that reorders": ((N + RANDOM.normal(0, 0.5, len(N))) / 100, 100),
    "one stamp a packet": (N // 12 * 12 / 256, 256),
    "whole seconds at 10 Hz": (N // 10 * 1.0, 10),
    "packets stamped on arrival": (N // 32 * 0.128 + N % 32 * 1e-5, 250),
    "long packets": (N // 120 * 0.48 + np.sort(RANDOM.random((42, 120))).ravel()[:5000] / 999, 250),
}


@pytest.mark.parametrize("name", CLOCKS)
def test_jitter_and_bunches_are_no_gaps_but_gaps_are(name):
    times, rate = CLOCKS[name]
    clock = learn_clock(times)
    assert clock.rate == pytest.approx(rate, rel=0.02 if name in PACKETS else 0)
    assert find_breaks(steps_between(times), clock) == []
    broken = times + 1000 / rate * ((N >= 300) * 1.0 + (N >= 3000)) - 9000 / rate * (N >= 4000)
    found = find_breaks(steps_between(broken), learn_clock(broken))
    assert [index + 1 for index, _ in found] == [300, 3000, 4000]
    assert [lost for _, lost in found] == pytest.approx([1000, 1000, 0], abs=PACKETS.get(name, 5))


@pytest.mark.parametrize("every", [50, 100, 200])
def test_frequent_gaps_in_an_exact_clock(every):
    times = N / 100 + 5 * (N // every)
    clock = learn_clock(times)
    assert (clock.rate, len(find_breaks(steps_between(times), clock))) == (100, 5000 // every - 1)


def test_an_exact_clock_shows_one_lost_sample():
    times = np.delete(N / 100, 2000)
    assert find_breaks(steps_between(times), learn_clock(times)) == [(1999, 1)]


@pytest.mark.parametrize("times", [[], [1.0], [2.0, 2.0, 2.0], [np.nan] * 3, [3.0, 2.0, 1.0]])
def test_times_that_tell_nothing(times):
    assert learn_clock(np.array(times)).rate is None


def table(updates):
    rows = [rows for update in updates for rows in update.rows]
    return np.concatenate([np.column_stack([r.sample, *r.columns.values()]) for r in rows]).tolist()


def analysed(blocks, **options):
    analysis = plan(**options).stream("s")
    return table(u for block in blocks for u in analysis.feed(block)), analysis.counters()


@given(
    st.sampled_from(list(CLOCKS)),
    st.sampled_from(["40", "300", "1200", "duration"]),
    st.lists(st.integers(0, 1500), max_size=8),
)
def test_a_live_stream_can_be_cut_and_restored_anywhere(name, window, cuts):
    samples, (times, rate) = coupled(1500, levels=9), CLOCKS[name]
    times = times[:1500] + 500 / rate * (N[:1500] >= 700)
    times[[5, 900]] = np.nan
    settings = plan(window=f"{400 / rate:f}s" if window == "duration" else window, hop="50")
    whole = table(settings.stream("s").feed(Block("s", AB, samples, times)))
    analysis, updates = settings.stream("s"), []
    for start, stop in itertools.pairwise(sorted({0, 1500, *cuts})):
        updates += analysis.feed(Block("s", AB, samples[start:stop], times[start:stop]))
        state, analysis = pack_state(analysis.get_state()), settings.stream("s")
        analysis.set_state(unpack_state(state))
    np.testing.assert_array_equal(table(updates), whole)


def numbered(samples, start, stop, sender=0):
    return Block("s", AB, samples[start:stop], first=start, sender=sender)


def test_repeats_are_dropped_even_when_cut_differently():
    samples = coupled(300)
    blocks = [numbered(samples, *span) for span in [(0, 100), (0, 100), (50, 200), (200, 300)]]
    rows, counters = analysed(blocks, window="100")
    assert rows == analysed([Block("s", AB, samples)], window="100")[0]
    assert (counters["duplicates"], counters["late"], counters["gaps"]) == (150, 0, 0)


def test_a_missing_block_is_a_gap_and_late_if_it_comes_after_all():
    samples = coupled(300)
    blocks = [numbered(samples, *span) for span in [(0, 100), (150, 300), (100, 150)]]
    rows, counters = analysed(blocks, window="100")
    marked = [Block("s", AB, samples[:100]), Block("s", AB, samples[150:], gap=50)]
    assert rows == analysed(marked, window="100")[0]
    assert (counters["duplicates"], counters["late"], counters["gaps"]) == (0, 50, 1)


def test_a_sender_that_starts_again_is_a_break_and_no_repeat():
    samples = coupled(100)
    blocks = [numbered(samples, 0, 100, sender) for sender in (7, 8, 7)]
    rows, counters = analysed(blocks, window="200")
    assert [row[:2] for row in rows] == [[200, 196]]
    assert (counters["duplicates"], counters["gaps"]) == (100, 1)


def test_later_messages_are_matched_by_name():
    samples = coupled(300, 3)
    blocks = [
        Block("s", AB, samples[:100, :2]),
        Block("s", Layout(("c", "b", "a")), samples[100:290, ::-1]),
        Block("s", Layout(("a",)), samples[290:, :1]),
    ]
    rows, _ = analysed(blocks, window="100")
    samples[290:, 1] = np.nan
    assert rows == analysed([Block("s", AB, samples[:, :2])], window="100")[0]
