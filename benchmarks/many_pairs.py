"""The headline workload: all pairs of 64 channels, fed in blocks of 1,000 samples."""

import operator
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from benchmarks.harness import Result, race, speedup
from benchmarks.numpy_baseline import default_measures
from ordstream import Monitor

WINDOW, HOP, BLOCK = 2000, 250, 1000


def noise(samples, channels):
    random = np.random.default_rng(0)
    return random.normal(size=(samples, channels)) + random.normal(size=(samples, 1))


def monitor_for(samples, **settings):
    return Monitor(
        list(map(str, range(samples.shape[1]))), **{"window": WINDOW, "hop": HOP} | settings
    )


def blocks(monitor, samples):
    return (monitor.update(samples[i : i + BLOCK]) for i in range(0, len(samples), BLOCK))


def streaming(samples, **settings):
    """A contender that keeps one monitor going and, like a sink, lets go of each result."""
    monitor = monitor_for(samples, **settings)
    return lambda: all(True for _ in blocks(monitor, samples))


def check(samples, expected, **settings):
    parts = list(blocks(monitor_for(samples, **settings), samples))
    for column, values in expected.items():
        np.testing.assert_allclose(np.concatenate([p[column] for p in parts]), values, atol=1e-9)


def against_numpy(length, target):
    samples = noise(20_000, 64)
    check(samples, default_measures(samples, length, WINDOW, HOP), length=length)
    ours, theirs = race(
        streaming(samples, length=length), lambda: default_measures(samples, length, WINDOW, HOP)
    )
    scale = 1e9 / (len(samples) * 2016)
    outcome = (
        f"{theirs / ours:.1f}× ({ours * scale:.2f} against {theirs * scale:.2f} ns a pair-sample)"
    )
    work = f"64 channels, 2,016 pairs, L={length}"
    return Result(work, "vectorised NumPy", outcome, f"≥ {target}×", theirs / ours >= target)


def two_threads():
    samples = noise(20_000, 256)
    check(samples[:4000], monitor_for(samples).update(samples[:4000]), threads=2)
    unrelated = [streaming(samples), streaming(samples)]
    with ThreadPoolExecutor(2) as pool:
        two, one, both = race(
            streaming(samples, threads=2),
            streaming(samples),
            lambda: list(pool.map(operator.call, unrelated)),
            repeats=21,
        )
    result = speedup("256 channels, two threads", "one thread", two, one, 1.6)
    ceiling = f"; two monitors that share nothing gain {2 * one / both:.2f}×"
    return replace(result, outcome=result.outcome + ceiling)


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


def measure():
    for length, target in ((3, 10), (4, 5), (5, 5)):
        yield against_numpy(length, target)
    for row in (two_threads, longer_window, more_pairs, state_size):
        yield row()
