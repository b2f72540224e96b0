"""`ordstream run` on a topic of the real broker: throughput, latency and memory.

Every stream has one pair, and the settings are the defaults: window 1,000, hop 100.
"""

import contextlib
import csv
import json
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from kafka import KafkaConsumer, KafkaProducer, TopicPartition
from numpy.typing import NDArray

from benchmarks.harness import Result, race, speedup
from deploy.broker import Broker
from ordstream import Monitor
from ordstream.cli import main
from ordstream.connectors.kafka.samples import encode_samples
from ordstream.connectors.payloads import Block, Layout

WINDOW, HOP, STREAMS = 1000, 100, 8
LAYOUT = Layout(("a", "b"), rate=1000.0, gaps_marked=True)
Messages = Iterable[tuple[bytes, bytes]]


def measure() -> Iterator[Result]:
    with Broker() as broker, tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "rows.csv")
        for block in (250, 10_000):
            yield _binary(broker, output, block)
        yield _plain(broker, output)
        yield _latency(broker)
        yield _memory(broker)


def _noise(length: int) -> NDArray[np.float64]:
    return np.random.default_rng(0).normal(size=(length, 2))


def _blocks(samples: NDArray[np.float64], size: int, streams: Iterable[int]) -> Messages:
    keys = [b"%d" % stream for stream in streams]
    for start in range(0, len(samples), size):
        [value] = encode_samples(Block("", LAYOUT, samples[start : start + size], first=start))
        yield from ((key, value) for key in keys)


def _send(broker: Broker, topic: str, messages: Messages) -> int:
    with KafkaProducer(bootstrap_servers=broker.address(), batch_size=1 << 18) as producer:
        sent = [producer.send(topic, value, key) for key, value in messages]
    assert all(future.succeeded() for future in sent)
    return len(sent)


def _consumer(broker: Broker, topic: str) -> Any:
    """A bare one, with the same large fetches as ours and without the cost of its metrics."""
    consumer = KafkaConsumer(
        bootstrap_servers=broker.address(),
        metrics_enabled=False,
        max_poll_records=20_000,
        max_partition_fetch_bytes=4 << 20,
    )
    consumer.assign([TopicPartition(topic, 0)])
    consumer.seek(TopicPartition(topic, 0), 0)
    return consumer


def _values(consumer: Any, count: int) -> Iterator[list[bytes]]:
    deadline = time.monotonic() + 300
    while count > 0:
        assert time.monotonic() < deadline, "messages are missing"
        for records in consumer.poll(timeout_ms=200).values():
            count -= len(records)
            yield [record.value for record in records]


def _race(
    broker: Broker, messages: Messages, output: Path, use: Callable[[list[bytes]], object]
) -> list[float]:
    topic = broker.create_topic()
    count = _send(broker, topic, messages)

    def ours() -> None:
        try:
            main(["run", f"{broker.url(topic)}?until=end", "--to", str(output)])
        except SystemExit as ended:
            assert ended.code == 0

    def bare() -> None:
        with _consumer(broker, topic) as consumer:
            for values in _values(consumer, count):
                use(values)

    return race(ours, bare, repeats=3)


def _check(output: Path, samples: NDArray[np.float64]) -> None:
    expected = Monitor(LAYOUT.channels).update(samples)["entropy"][:, 0].tolist()
    found: dict[str, list[float]] = {}
    with output.open(newline="") as file:
        for row in csv.DictReader(file):
            found.setdefault(row["stream"], []).append(float(row["entropy"]))
    assert list(found.values()) == [expected] * STREAMS


def _binary(broker: Broker, output: Path, block: int) -> Result:
    samples = _noise(2_000_000)
    ours, bare = _race(broker, _blocks(samples, block, range(STREAMS)), output, len)
    _check(output, samples)
    work = f"Kafka to CSV, {STREAMS} streams × {len(samples):,} samples, binary blocks of {block:,}"
    return speedup(work, "kafka-python only reading", ours, bare, 0.5)


def _plain(broker: Broker, output: Path) -> Result:
    samples = _noise(25_000)
    times = 1.7e9 + np.arange(len(samples)) / 100
    values = encode_samples(Block("", LAYOUT, samples, times), "plain")
    messages = ((b"%d" % stream, value) for value in values for stream in range(STREAMS))
    ours, bare = _race(broker, messages, output, lambda some: list(map(json.loads, some)))
    _check(output, samples)
    work = f"Kafka to CSV, {STREAMS} streams × {len(samples):,} single-sample JSON messages"
    return speedup(work, "kafka-python and json.loads", ours, bare, 0.5)


@contextlib.contextmanager
def _live_run(broker: Broker) -> Iterator[tuple[int, str, Any]]:
    """A process of its own between two topics: its id, the first topic, a reader of the second."""
    samples, results = broker.create_topic(), broker.create_topic()
    command = ["-m", "ordstream", "run", broker.url(samples), "--to", broker.url(results)]
    with subprocess.Popen([sys.executable, *command]) as run, _consumer(broker, results) as reader:
        try:
            _send(broker, samples, _blocks(_noise(WINDOW), WINDOW, [0]))
            list(_values(reader, 1))
            yield run.pid, samples, reader
        finally:
            run.terminate()


def _latency(broker: Broker, hops: int = 1000) -> Result:
    blocks = list(_blocks(_noise(WINDOW + hops * HOP), HOP, [0]))[WINDOW // HOP :]
    sent: dict[int, float] = {}

    def send_hops() -> None:
        with KafkaProducer(bootstrap_servers=broker.address()) as producer:
            producer.partitions_for(topic)
            for hop, (key, value) in enumerate(blocks, 1):
                time.sleep(0.02)
                sent[WINDOW + hop * HOP] = time.perf_counter()
                producer.send(topic, value, key)

    with _live_run(broker) as (_, topic, reader):
        sender = threading.Thread(target=send_hops)
        sender.start()
        delays = [
            time.perf_counter() - sent[json.loads(value)["sample"]]
            for values in _values(reader, hops)
            for value in values
        ]
        sender.join()
    median, p99 = np.percentile(delays, [50, 99]) * 1000
    work = f"Kafka to Kafka, from sending a hop to reading its row, {hops:,} hops 20 ms apart"
    return Result(work, "", f"p99 {p99:.1f} ms (median {median:.1f} ms)", "p99 < 50 ms", p99 < 50)


def _memory(broker: Broker, streams: int = 1000) -> Result:
    with _live_run(broker) as (process, topic, reader):
        before = _resident_kib(process)
        # In small groups, so that the growth is the streams' state and not one large fetch.
        for group in np.split(np.arange(1, streams + 1), 50):
            _send(broker, topic, _blocks(_noise(2 * WINDOW), WINDOW, group))
            values = _values(reader, len(group) * (1 + WINDOW // HOP))
            assert len({json.loads(v)["stream"] for some in values for v in some}) == len(group)
        after = _resident_kib(process)
    outcome = f"{(after - before) / streams:.0f} KiB a stream ({after / 1024:.0f} MiB in all)"
    return Result(f"Kafka to Kafka, resident memory with {streams:,} streams", "", outcome)


def _resident_kib(process: int) -> int:
    return int(subprocess.check_output(["ps", "-o", "rss=", "-p", str(process)]))
