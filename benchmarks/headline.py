"""The first table of docs/performance.md: 64 channels, L=3 and blocks of 1,000 unless stated."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from functools import cache

from benchmarks.harness import race, slowdown, speedup
from benchmarks.many_pairs import HOP, WINDOW, against_numpy, check, monitor_for, noise, streaming

DISTANCE = "similarity_distance"


def default():
    return against_numpy("default measures", 15)


def distance():
    return against_numpy(f"`{DISTANCE}` alone", 50, measures=DISTANCE)


def lengths():
    samples = noise(20_000, 64)
    usual, *longer = race(
        *(streaming(samples, measures=DISTANCE, length=n) for n in (3, 5, 7)), repeats=15
    )
    for length, seconds, target in zip((5, 7), longer, (3, 5), strict=True):
        yield slowdown(f"the same at L={length}", "itself at L=3", seconds, usual, target)


def _beside_default(work, target, count=20_000, **settings):
    samples = noise(count, 64)
    times = race(streaming(samples, **settings), streaming(samples), repeats=15)
    return slowdown(work, "the default measures", *times, target)


def wsmi():
    return _beside_default("`wsmi`", 4, measures="wsmi")


def transfer_entropy():
    return _beside_default("`transfer_entropy`", 8, measures="transfer_entropy")


def surrogates():
    work = f"99 surrogates of `{DISTANCE}`"
    return _beside_default(work, 60, 2 * WINDOW, measures=DISTANCE, surrogates=99)


def small_blocks():
    samples = noise(20_000, 64)
    check(samples, monitor_for(samples).update(samples), block=10)
    times = race(streaming(samples, block=10), streaming(samples), repeats=15)
    return slowdown("blocks of 10 samples", "blocks of 1,000", *times, 2.5)


def river():
    from benchmarks.river_statistic import compare

    return compare("`update` then `get` for every sample", 20_000, 1)


def worker():
    from benchmarks.workers import against_forwarding
    from deploy.broker import Broker

    with Broker() as broker:
        return against_forwarding(broker)


@cache
def _wide(threads):
    return streaming(noise(10_000, 256), threads=threads)


def _run_wide():
    _wide(1)()


def threads():
    """Each process does all the work, so together they are given twice the time."""
    samples = noise(WINDOW + 2 * HOP, 256)
    check(samples, monitor_for(samples).update(samples), threads=2)
    spawn = multiprocessing.get_context("spawn")
    with ExitStack() as stack:
        pools = [stack.enter_context(ProcessPoolExecutor(1, spawn)) for _ in range(2)]

        def side_by_side():
            for future in [pool.submit(_run_wide) for pool in pools]:
                future.result()

        side_by_side()
        ours, both = race(_wide(2), side_by_side, repeats=21)
    return speedup("256 channels, two threads", "two independent processes", ours, both / 2, 0.95)


ROWS = (
    *(default, distance, lengths, wsmi, transfer_entropy, surrogates, small_blocks),
    *(river, worker, threads),
)
