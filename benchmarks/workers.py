"""`ordstream worker` on the real broker: throughput, recovery, and what a stream costs.

The settings are the defaults: window 1,000, hop 100. The broker shares the machine.
"""

import json
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.harness import Result, race, speedup
from deploy.broker import Broker
from tests.stream.runtime.cluster.rig import COMMAND, Rig, block_message
from tests.support import invoke

WINDOW, HOP, PARTITIONS = 1000, 100, 8
RUN, WORKER = (*COMMAND, "run"), (*COMMAND, "worker")
FORWARDER = (sys.executable, Path(__file__).with_name("forwarder.py"))
Messages = Iterable[tuple[str, bytes]]


def measure() -> Iterator[Result]:
    with Broker() as broker:
        yield from throughput(broker, streams=200, length=50_000, block=1000)
        yield from recovery(broker)
        yield from footprint(broker)


@contextmanager
def _rig(broker: Broker, **settings: Any) -> Iterator[Rig]:
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(Rig(broker, Path(folder, "rig"), PARTITIONS, ("to",), **settings)) as rig,
    ):
        yield rig


def _blocks(streams: range, start: int, stop: int, size: int, channels: int = 2) -> Messages:
    for first in range(start, stop, size):
        value = block_message(np.random.default_rng(first).normal(size=(size, channels)), first)
        yield from ((f"stream {stream}", value) for stream in streams)


def _rows(streams: int, length: int) -> int:
    return streams * ((length - WINDOW) // HOP + 1)


def throughput(broker: Broker, streams: int, length: int, block: int) -> Iterator[Result]:
    work = f"{streams} streams × {length:,} samples, binary blocks of {block:,}"
    sizes = streams, length, block
    alone, expected = _backlog(broker, [RUN], *sizes)
    one, found = _backlog(broker, [WORKER], *sizes)
    two, shared = _backlog(broker, [WORKER, WORKER], *sizes)
    assert found == shared == expected
    samples = streams * (length - WINDOW)
    first = f"one worker, {samples / one:,.0f} samples/s: {work}"
    yield speedup(first, "run, to the same topic", one, alone, 0.5)
    to_file = _run_to_file(broker, *sizes)
    yield Result(first, "run, to a CSV file", _ratio(one, to_file))
    yield Result(f"two workers, {samples / two:,.0f} samples/s: {work}", "one", _ratio(two, one))


def against_forwarding(broker: Broker, streams: int = 10_000, hops: int = 5) -> Result:
    """Messages of one hop. With so many streams, few polls have two of one, as in live traffic."""
    rates = []
    for command in (WORKER, FORWARDER):
        seconds, found = _backlog(broker, [command], streams, WINDOW + hops * HOP, HOP)
        assert [len(values) for values in found.values()] == [1 + hops] * streams
        rates.append(streams * hops / seconds)
    ours, theirs = rates
    return Result(
        f"a worker, {streams:,} streams, messages of {HOP} samples",
        "Quix Streams only forwarding them",
        f"{ours / theirs:.2f}× ({ours:,.0f} against {theirs:,.0f} messages/s)",
        "≥ 0.5×",
        ours / theirs >= 0.5,
    )


def _ratio(ours: float, theirs: float) -> str:
    return f"{theirs / ours:.2f}× ({ours:.3g} s against {theirs:.3g} s)"


def _backlog(
    broker: Broker, commands: list[tuple], streams: int, length: int, block: int
) -> tuple[float, dict[str, list[bytes]]]:
    """The backlog is one transaction, so it appears all at once to processes that are ready."""
    with _rig(broker) as rig:
        for command in commands:
            rig.start(command=command)
        if len(commands) == 2:
            _await_halves(rig)
        rig.send(_blocks(range(streams), 0, WINDOW, WINDOW))
        rig.await_count(streams)
        rig.producer = rig.new_producer(**{"transactional.id": f"backlog-{rig.group}"})
        rig.producer.init_transactions()
        rig.producer.begin_transaction()
        rig.send(_blocks(range(streams), WINDOW, length, block))
        rig.producer.commit_transaction()
        began = time.perf_counter()
        rig.await_count(_rows(streams, length))
        return time.perf_counter() - began, rig.out["to"].all()


def _await_halves(rig: Rig) -> None:
    halves = ("partitions 0, 1, 2, 3, with", "partitions 4, 5, 6, 7, with")
    rig.until(lambda: all(any(half in each.log for each in rig.workers) for half in halves))


def _run_to_file(broker: Broker, streams: int, length: int, block: int) -> float:
    """In this process, so that starting Python is left out here too."""
    with _rig(broker) as rig:
        rig.send(_blocks(range(streams), WINDOW, length, block))
        source, output = f"{broker.url(rig.topics['source'])}?until=end", rig.folder / "rows.csv"
        [seconds] = race(lambda: invoke("run", source, "--to", output), repeats=2)
        assert output.read_text().count("\n") == 1 + _rows(streams, length - WINDOW)
        return seconds


def recovery(broker: Broker, streams: int = 1000) -> Iterator[Result]:
    """From kill -9 until every stream has a new row."""
    work = f"recovery of {streams:,} streams after kill -9, --failover 10s"
    for how in ("the other worker takes over", "the only worker returns with an empty disk"):
        with _rig(broker) as rig:
            doomed = rig.start("--state-dir", "doomed")
            if takeover := "other" in how:
                rig.start()
                _await_halves(rig)
            rig.send(_blocks(range(streams), 0, 2 * WINDOW, WINDOW))
            rig.await_count(_rows(streams, 2 * WINDOW))
            doomed.kill()
            began = time.perf_counter()
            if not takeover:
                doomed.wait()
                shutil.rmtree(rig.folder / "doomed")
                rig.start("--state-dir", "doomed")
            rig.send(_blocks(range(streams), 2 * WINDOW, 2 * WINDOW + HOP, HOP))
            rig.await_count(rows := _rows(streams, 2 * WINDOW + HOP))
            seconds = time.perf_counter() - began
            assert len({(row["stream"], row["sample"]) for row in rig.out["to"].objects()}) == rows
        yield Result(f"{work}: {how}", "", f"{seconds:.1f} s")


def footprint(broker: Broker) -> Iterator[Result]:
    for channels, streams, baseline in (
        (2, 4000, None),
        (2, 2000, 6000),
        (64, 40, None),
        (64, 40, 6000),
    ):
        yield _footprint(broker, channels, streams, baseline)


def _footprint(broker: Broker, channels: int, streams: int, baseline: int | None) -> Result:
    """Memory is the growth over the second half of the streams, when the buffers have filled."""
    length, half = (baseline or 0) + WINDOW, streams // 2
    with _rig(broker, hop=WINDOW, **({"baseline": baseline} if baseline else {})) as rig:
        worker, resident = rig.start(), []
        # In small groups, so that the growth is the streams' state and not one large fetch.
        for start in range(0, streams, step := streams // 20):
            rig.send(_blocks(range(start, start + step), 0, length, 500, channels))
            rig.await_count(_messages(rig, start + step, length))
            resident.append(_resident_kib(worker.pid))
        stored = rig.reader(rig.changelog).all()
    snapshots = sum(len(values[-1]) for key, values in stored.items() if key.startswith("snapshot"))
    each = (resident[-1] - resident[9]) / half
    outcome = (
        f"{each:,.0f} KiB in memory, over {(resident[-1] - each * streams) / 1024:.0f} MiB; "
        f"a snapshot of {snapshots / streams / 1024:.1f} KiB"
    )
    alerts = "with" if baseline else "without"
    return Result(
        f"a stream of {channels} channels, all pairs, {alerts} change alerts", "", outcome
    )


def _messages(rig: Rig, streams: int, length: int) -> int:
    """Many pairs take several messages a row."""
    rig.await_count(1)
    first = json.loads(next(iter(rig.out["to"].values.values()))[0])
    return int(streams * length // WINDOW * first["parts"])


def _resident_kib(process: int) -> int:
    return int(subprocess.check_output(["ps", "-o", "rss=", "-p", str(process)]))
