"""All pairs of many channels, fed in blocks of 1,000 samples."""

import tracemalloc

import numpy as np

from benchmarks.harness import Result, race
from benchmarks.numpy_baseline import default_measures
from ordstream import Monitor
from ordstream.connectors.payloads import Block, Layout
from tests.stream.plans import plan

WINDOW, HOP, BLOCK = 2000, 250, 1000


def noise(samples, channels):
    random = np.random.default_rng(0)
    return random.normal(size=(samples, channels)) + random.normal(size=(samples, 1))


def monitor_for(samples, **settings):
    return Monitor(
        list(map(str, range(samples.shape[1]))), **{"window": WINDOW, "hop": HOP} | settings
    )


def blocks(monitor, samples, block=BLOCK):
    return (monitor.update(samples[i : i + block]) for i in range(0, len(samples), block))


def streaming(samples, block=BLOCK, **settings):
    """A contender that keeps one monitor going and, like a sink, lets go of each result."""
    monitor = monitor_for(samples, **settings)

    def feed():
        return all(True for _ in blocks(monitor, samples, block))

    feed()  # compiles, and fills the window
    return feed


def check(samples, expected, block=BLOCK, **settings):
    parts = list(blocks(monitor_for(samples, **settings), samples, block))
    for column in set(parts[0]) - {"n"}:
        found = np.concatenate([part[column] for part in parts])
        np.testing.assert_allclose(found, expected[column], atol=1e-9)


def against_numpy(work, target, length=3, **settings):
    samples = noise(20_000, 64)
    check(samples, default_measures(samples, length, WINDOW, HOP), length=length, **settings)
    ours, theirs = race(
        streaming(samples, length=length, **settings),
        lambda: default_measures(samples, length, WINDOW, HOP),
        repeats=9,
    )
    scale = 1e9 / (len(samples) * 2016)
    outcome = (
        f"{theirs / ours:.1f}× ({ours * scale:.3f} against {theirs * scale:.2f} ns a pair-sample)"
    )
    return Result(
        work, "NumPy's default measures", outcome, f"≥ {target}×", theirs / ours >= target
    )


def longer_patterns():
    return (against_numpy(f"default measures at L={length}", 5, length) for length in (4, 5))


def through_the_stages():
    """As `run` passes them on, with the clock and the checks of the data."""
    samples = noise(20_000, 64)
    layout = Layout(tuple(map(str, range(64))), rate=250.0, gaps_marked=True)

    def fed(size):
        stream = plan(window=str(WINDOW), hop=str(HOP)).stream("noise", None)
        parts = [Block("noise", layout, part) for part in np.split(samples, len(samples) // size)]
        return lambda: [len(update.rows) for part in parts for update in stream.feed(part)]

    small, large = race(fed(10), fed(BLOCK), repeats=9)
    outcome = f"{small / large:.2f}× the time ({small:.3g} s against {large:.3g} s)"
    return Result("blocks of 10 through all stages of `run`", "blocks of 1,000", outcome)


def longer_window():
    samples = noise(60_000, 64)
    short, long = race(streaming(samples), streaming(samples, window=10 * WINDOW), repeats=21)
    change = long / short - 1
    return Result(
        "window 20,000", "window 2,000", f"{change:+.0%} time", "< 20 %", abs(change) < 0.2
    )


def more_pairs():
    few, many = noise(20_000, 128), noise(20_000, 256)
    ratio = np.divide(*race(streaming(many), streaming(few))) / (32_640 / 8128)
    outcome = f"{ratio:.2f}× the time for each pair"
    return Result("32,640 pairs", "8,128 pairs", outcome, "linear (≤ 1.2×)", ratio <= 1.2)


def state_size():
    samples = noise(5000, 64)
    tracemalloc.start()
    monitor = monitor_for(samples)
    all(True for _ in blocks(monitor, samples))
    held = tracemalloc.get_traced_memory()[0] / 1e6
    tracemalloc.stop()
    saved = sum(array.nbytes for array in monitor.get_state().values()) / 1e6
    outcome = f"{held:.1f} MB held, {saved:.2f} MB saved"
    return Result("state of 64 channels", "", outcome, "< 20 MB", held < 20)


ROWS = (longer_patterns, through_the_stages, longer_window, more_pairs, state_size)
