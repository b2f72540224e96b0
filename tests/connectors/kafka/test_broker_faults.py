"""What brokers really do: freeze, lose leaders, compact, and hand out more than they hold."""

import contextlib
import socket
import time
from types import SimpleNamespace

import pytest
from kafka import KafkaProducer, TopicPartition, codec
from kafka.cluster import ClusterMetadata
from kafka.consumer.fetcher import IsolationLevel
from kafka.record import MemoryRecords
from kafka.record.default_records import DefaultRecordBatchBuilder
from kafka.record.util import calc_crc32c

from deploy.cluster import Cluster
from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.kafka import compression, connection, fetching, reader, watch
from ordstream.connectors.kafka.messages import MalformedError
from ordstream.connectors.kafka.options import KafkaOptions
from ordstream.connectors.options import ConnectorOptions
from ordstream.connectors.registry import open_event_sink
from tests.support import wait_for


def reading(address):
    return contextlib.closing(reader.TopicReader(address, KafkaOptions()))


def take(polls, count):
    found = []
    wait_for(lambda: found.extend(each.value for each in next(polls)) or len(found) >= count)
    return sorted(found)


def read_all(address):
    with reading(f"{address}?until=end") as topic:
        return [message for poll in topic.polls() for message in poll]


@pytest.fixture
def leaderless(monkeypatch):
    """The partitions in this set have no leader in what the real broker tells of them."""
    numbers, update = set(), ClusterMetadata.update_metadata

    def altered(cluster, response):
        for topic in response.topics:
            for partition in topic.partitions:
                if partition.partition_index in numbers:
                    partition.leader_id = -1
        return update(cluster, response)

    monkeypatch.setattr(ClusterMetadata, "update_metadata", altered)
    monkeypatch.setitem(connection._COMMON, "metadata_max_age_ms", 200)
    return numbers


@pytest.mark.broker
def test_a_partition_without_a_leader_is_waited_for(
    broker, produce, leaderless, caplog, monkeypatch
):
    topic = broker.create_topic(partitions=2)
    for partition in range(2):
        produce(topic, [b"old"], partition=partition)
    leaderless.add(1)
    with reading(f"{broker.url(topic)}?from=latest") as first:
        position = first.position()
    monkeypatch.setattr(watch, "LEADERLESS_SECONDS", 0.2)
    with pytest.raises(ConnectorError, match=f"partition 1 of {topic} has no leader"):
        read_all(broker.url(topic))
    with reading(f"{broker.url(topic)}?from=latest") as resumed:
        resumed.seek(position)
        polls = resumed.polls()
        produce(topic, [b"new 0"], partition=0)
        assert take(polls, 1) == [b"new 0"]
        assert resumed.health()["leaderless_partitions"] == 1
        leaderless.clear()
        produce(topic, [b"new 1"], partition=1)
        assert take(polls, 1) == [b"new 1"]
    assert "has no leader. Waiting" in caplog.text


@pytest.mark.broker
def test_a_frozen_first_contact_does_not_stop_the_start(broker, topic, produce, monkeypatch):
    produce(topic, [b"1"])
    monkeypatch.setattr(connection, "START_SECONDS", 1.5)
    monkeypatch.setattr("random.shuffle", lambda hosts: None)
    with socket.create_server(("127.0.0.1", 0)) as frozen:
        servers = f"127.0.0.1:{frozen.getsockname()[1]},{broker.address()}"
        assert len(read_all(f"kafka://{servers}/{topic}")) == 1


@pytest.mark.broker
def test_an_idle_topic_has_no_lag_whatever_its_transactions(broker, topic):
    producer = KafkaProducer(bootstrap_servers=broker.address(), transactional_id=topic)
    with contextlib.closing(producer), reading(broker.url(topic)) as live:
        producer.init_transactions()
        for end in (producer.commit_transaction, lambda: None):
            producer.begin_transaction()
            producer.send(topic, b"1", timestamp_ms=int(time.time() - 600) * 1000).get(30)
            end()
        polls = live.polls()
        assert take(polls, 1) == [b"1"]
        next(polls)
        health = live.health()
    assert (health["connected"], health["lag_messages"], health["lag_seconds"]) == (1, 0, 0)


@pytest.mark.broker
def test_polls_and_batches_are_bounded_when_unpacked(broker, produce, monkeypatch):
    monkeypatch.setattr(fetching, "MOST_POLLED_BYTES", 25_000)
    monkeypatch.setattr(compression, "MOST_UNPACKED", 50_000)
    topic = broker.create_topic(config={"compression.type": "zstd"})
    for size in [*[10_000] * 7, 60_000, 5]:
        produce(topic, [b" " * size])
    with reading(f"{broker.url(topic)}?until=end") as source:
        polls = [poll for poll in source.polls() if poll]
    assert [[each.offset for each in poll] for poll in polls] == [[0, 1, 2], [3, 4, 5], [6, 7, 8]]
    assert "offsets 7 to 7 cannot be read: it unpacks to more" in polls[2][1].fault


@pytest.mark.parametrize(
    ("number", "pack"),
    [
        (1, codec.gzip_encode),
        (2, codec.snappy_encode),
        (2, lambda data: codec.snappy_encode(data, xerial_compatible=False)),
        (3, codec.lz4_encode),
        (4, codec.zstd_encode),
    ],
)
def test_every_codec_stops_at_the_limit(number, pack, monkeypatch):
    monkeypatch.setattr(compression, "MOST_UNPACKED", 600_000)
    data = b"0123456789" * 60_000
    assert compression.unpacked(number, pack(data)) == data
    with pytest.raises(MalformedError, match="unpacks to more"):
        compression.unpacked(number, pack(data + b"!"))
    with pytest.raises(MalformedError):
        compression.unpacked(number, b"\x05junk" * 9)


def batch(offset, records, producer=-1, control=False):
    builder = DefaultRecordBatchBuilder(2, 0, producer >= 0, producer, 0, 0, 1 << 20)
    for number, (key, value, *headers) in enumerate(records):
        builder.append(number, 0, key, value, headers)
    data = builder.build().replace(b"NAME", b"\xff\xff\xff\xff")
    data[:8] = offset.to_bytes(8)
    data[22] |= 32 * control
    data[17:21] = calc_crc32c(data[21:]).to_bytes(4)
    return bytes(data)


def test_an_emptied_marker_and_an_unreadable_batch_are_passed():
    abort = (b"\0\0\0\0", b"\0" * 6)
    log = [
        batch(0, [], producer=7, control=True),  # as compaction leaves it
        batch(1, [(b"k", b"aborted")], producer=7),
        batch(2, [abort], producer=7, control=True),
        batch(3, [(b"k", b"kept")], producer=7),
        batch(4, [(b"k", b"lost", ("NAME", b""))]),
        batch(5, [(b"k", b"last")]),
    ]
    part = fetching._Batches(
        *(None, 0, TopicPartition("t", 0), MemoryRecords(b"".join(log))),
        isolation_level=IsolationLevel.READ_COMMITTED,
        aborted_transactions=[SimpleNamespace(producer_id=7, first_offset=1)],
    )
    found = [(each.offset, each.value, bool(each.fault)) for each in part.record_iterator]
    assert found == [(3, b"kept", False), (4, None, True), (5, b"last", False)]


@pytest.mark.soak
def test_one_frozen_broker_among_three():
    def write(sink, numbers):
        for number in numbers:
            sink.write({"stream": str(number)})
        sink.commit()

    with Cluster() as cluster, contextlib.ExitStack() as stack:
        address = cluster.url(cluster.create_topic(partitions=6))
        with cluster.brokers[0].admin() as admin:
            alone = {"assignments": {0: [1], 1: [3]}}
            admin.create_topics({"alone": alone}, wait_for_metadata=True)
        sink = stack.enter_context(contextlib.closing(open_event_sink(address, ConnectorOptions())))
        polls = stack.enter_context(reading(address)).polls()
        write(sink, range(30))
        assert len(take(polls, 30)) == 30
        cluster.brokers[2].freeze()
        began = time.monotonic()
        assert len(read_all(address)) == 30
        write(sink, range(30))
        assert len(take(polls, 30)) == 30
        assert time.monotonic() - began < 29  # before the client's own time limit for a request
        for _ in range(4):
            with contextlib.closing(open_event_sink(address, ConnectorOptions())) as fresh:
                write(fresh, range(6))
        assert len(read_all(address)) == 84
        half = stack.enter_context(reading(cluster.url("alone")))
        polls = half.polls()
        wait_for(lambda: next(polls) or half.health()["leaderless_partitions"] == 1)
        cluster.brokers[2].thaw()
        wait_for(lambda: next(polls) or len(half.cursors) == 2)
