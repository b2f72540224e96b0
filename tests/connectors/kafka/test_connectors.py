"""The source and the sinks on the real broker."""

import contextlib
import json
import threading
import time

import numpy as np
import pytest
from kafka import KafkaProducer, TopicPartition

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.kafka import sink, writer
from ordstream.connectors.kafka.source import ResultTopic
from ordstream.connectors.options import ConnectorOptions
from ordstream.connectors.payloads import Block, Layout, Rows
from ordstream.connectors.registry import (
    open_event_sink,
    open_row_sink,
    open_sample_sink,
    open_source,
)
from tests.connectors.kafka.formats import as_json, noise
from tests.connectors.kafka.watching import produce_on_new_partition
from tests.support import read_items, read_samples, wait_for

pytestmark = pytest.mark.broker
OPTIONS = ConnectorOptions()
LAYOUT = Layout(("a", "b"))


def counting(numbers):
    return [as_json(a=number) for number in numbers]


def values_in(items):
    return [int(value) for block in items for value in block.samples[:, 0]]


def opened(address):
    return contextlib.closing(open_source(address, OPTIONS))


def take(batches, count):
    found = []
    wait_for(lambda: found.extend(values_in(next(batches))) or len(found) >= count)
    return found


def test_from_and_until_choose_a_stretch(broker, topic, produce):
    hour_ago = int(time.time()) - 3600
    for minute in range(6):
        produce(topic, counting([minute]), timestamp_ms=(hour_ago + 60 * minute) * 1000)
    second = str(np.datetime64(hour_ago + 120 + 3600, "s")) + "+01:00"
    for query, expected in [
        ("until=end", [0, 1, 2, 3, 4, 5]),
        ("from=latest&until=end", []),
        (f"from={second}&until={hour_ago + 240}", [2, 3]),
        ("from=57.5min&until=1s", [3, 4, 5]),
        ("from=1s&until=end", []),
        ("until=2h", []),
    ]:
        assert values_in(read_items(f"{broker.url(topic)}?{query}")) == expected, query


def test_until_in_the_future_is_live_and_then_ends(broker, topic, produce):
    with opened(f"{broker.url(topic)}?until={time.time() + 0.8}") as source:
        produce(topic, counting([1]), timestamp_ms=int(time.time() - 5) * 1000)
        assert source.live
        assert values_in(item for batch in source.read() for item in batch) == [1]


def test_a_position_resumes_and_takes_in_new_partitions(broker, topic, produce):
    produce(topic, counting([0]))
    with opened(f"{broker.url(topic)}?from=latest") as source:
        start, batches = json.dumps(source.position()), source.read()
        produce(topic, counting([1, 2]))
        assert take(batches, 2) == [1, 2]
        produce_on_new_partition(broker, topic, as_json(a=3))
        assert take(batches, 1) == [3]
        assert source.position()["offsets"] == {f"{topic}/0": 3, f"{topic}/1": 1}
    with opened(f"{broker.url(topic)}?from=latest&until=end") as source:
        source.seek(json.loads(start))
        assert source.progress() == 0
        assert source.health()["lag_messages"] == 3
        assert sorted(take(source.read(), 3)) == [1, 2, 3]
        assert (source.progress(), source.health()["lag_messages"]) == (1, 0)


def test_only_committed_messages_are_read(broker, topic):
    producer = KafkaProducer(bootstrap_servers=broker.address(), transactional_id=topic)
    with contextlib.closing(producer):
        producer.init_transactions()
        for number, end in enumerate(["commit", "abort", "commit", "abort"]):
            producer.begin_transaction()
            producer.send(topic, as_json(a=number), b"s").get(30)
            getattr(producer, f"{end}_transaction")()
        producer.begin_transaction()
        producer.send(topic, as_json(a=9), b"s").get(30)
        assert values_in(read_items(f"{broker.url(topic)}?until=end")) == [0, 2]


@pytest.mark.parametrize("codec", ["gzip", "snappy", "lz4", "zstd"])
def test_compressed_topics_are_read(broker, produce, codec):
    topic = broker.create_topic(config={"compression.type": codec})
    produce(topic, counting(range(50)))
    assert values_in(read_items(f"{broker.url(topic)}?until=end")) == list(range(50))


def test_offsets_lost_to_retention_are_reported(broker, topic, produce, caplog):
    produce(topic, counting(range(10)))
    with opened(f"{broker.url(topic)}?until=end") as source:
        with broker.admin() as admin:
            admin.delete_records({TopicPartition(topic, 0): 6})
        assert take(source.read(), 4) == [6, 7, 8, 9]
        assert source.health()["lost_messages"] == 6
    assert "offsets 0 to 5 were deleted" in caplog.text


def test_offsets_that_the_broker_has_lost_are_reported(broker, topic, produce, caplog):
    produce(topic, counting(range(3)))
    with opened(broker.url(topic)) as source:
        source.seek({"version": 1, "topic_id": None, "offsets": {"0": 8}})
        batches = source.read()
        wait_for(lambda: next(batches) or "offsets 3 to 7 were read" in caplog.text)
        produce(topic, counting([3]))
        assert take(batches, 1) == [3]


def test_a_missing_topic_is_an_error_or_is_waited_for(broker, produce, caplog):
    name = f"late-{time.time_ns()}"
    with pytest.raises(ConnectorError, match=f"no topic {name}"):
        read_items(f"{broker.url(name)}?until=end")
    with opened(f"{broker.url(name)}?from=latest") as source:
        batches = source.read()
        assert next(batches) == []
        assert "Waiting for it" in caplog.text
        with broker.admin() as admin:
            assert name not in admin.list_topics()
        produce(broker.create_topic(name), counting([5]))
        assert take(batches, 1) == [5]


def test_a_position_in_an_earlier_topic_of_that_name_is_refused(broker, topic):
    with opened(broker.url(topic)) as source:
        position = source.position()
    with broker.admin() as admin:
        admin.delete_topics([topic])
        wait_for(lambda: topic not in admin.list_topics())
    broker.create_topic(topic)
    with opened(broker.url(topic)) as source, pytest.raises(ConnectorError, match="created again"):
        source.seek(position)


def test_the_sample_sink_creates_its_topic_and_resumes_its_numbering(broker):
    address, samples = broker.url(f"new-{time.time_ns()}"), noise(30)
    with contextlib.closing(open_sample_sink(f"{address}?key=pump%201", OPTIONS, {})) as first:
        first.write(Block("file", LAYOUT, samples[:10]))
        position = json.loads(json.dumps(first.commit()))
        first.write(Block("file", LAYOUT, samples[10:20]))
    with contextlib.closing(
        open_sample_sink(f"{address}?key=pump%201", OPTIONS, position)
    ) as again:
        again.write(Block("file", LAYOUT, samples[10:]))
        with pytest.raises(ConnectorError, match="names one stream"):
            again.write(Block("other", LAYOUT, samples))
    found = [
        (b.stream, b.sender, b.first, len(b.samples)) for b in read_items(f"{address}?until=end")
    ]
    assert found == [("pump 1", position["sender"], start, 20) for start in (0, 10)]


def test_a_stream_whose_numbering_was_forgotten_gets_a_new_sender(broker, topic, monkeypatch):
    monkeypatch.setattr(sink, "MOST_NUMBERED_STREAMS", 2)
    with contextlib.closing(open_sample_sink(broker.url(topic), OPTIONS)) as samples:
        for stream in "xyzx":
            samples.write(Block(stream, LAYOUT, noise(1)))
        assert len(samples.commit()["streams"]) == 2
    before, after = (b for b in read_items(f"{broker.url(topic)}?until=end") if b.stream == "x")
    assert before.sender != after.sender


def test_keys_go_to_the_partitions_that_other_producers_choose(broker, produce):
    topic = broker.create_topic(partitions=5)
    with contextlib.closing(open_event_sink(broker.url(topic), OPTIONS)) as events:
        for number in range(10):
            events.write({"stream": f"s{number}"})
            produce(topic, [b"bad"], key=f"s{number}".encode())
    found = read_items(f"{broker.url(topic)}?until=end")
    texts = {(item.stream, item.details["partition"]) for item in found if hasattr(item, "reason")}
    with opened(f"{broker.url(topic)}?until=end") as source:
        list(source.read())
        offsets = source.position()["offsets"]
    assert offsets == {f"{topic}/{p}": 2 * sum(at == p for _, at in texts) for p in range(5)}


def test_thousands_of_pairs_and_events_are_watched_on_one_topic(broker, topic):
    pairs = tuple((f"source {n}", f"target {n}") for n in range(8000))
    columns = {"n": np.ones((2, 8000), np.int64), "entropy": noise(2, channels=8000)}
    with contextlib.closing(open_row_sink(broker.url(topic), OPTIONS)) as rows:
        rows.write(Rows("s", pairs, np.array([5, 10]), None, columns))
    with contextlib.closing(open_event_sink(broker.url(topic), OPTIONS)) as events:
        events.write({"stream": "s", "kind": "change"})
    with contextlib.closing(ResultTopic(f"{broker.url(topic)}?until=end", OPTIONS)) as results:
        _, second, event = (item for batch in results.read() for item in batch)
    assert (second.pairs, event) == (pairs, {"stream": "s", "kind": "change"})
    np.testing.assert_array_equal(second.columns["entropy"], columns["entropy"][1:])


def test_a_topic_that_refuses_a_message_fails_the_commit(broker):
    topic = broker.create_topic(config={"max.message.bytes": "2000"})
    with contextlib.closing(open_sample_sink(broker.url(topic), OPTIONS)) as samples:
        samples.write(Block("s", LAYOUT, noise(1000)))
        for _ in range(2):
            with pytest.raises(ConnectorError, match=r"max\.message\.bytes"):
                samples.commit()


def test_a_killed_broker_holds_up_the_sink_and_nothing_is_lost(broker, topic, monkeypatch):
    monkeypatch.setattr(writer, "MOST_BUFFERED", 50_000)
    samples, written = noise(20_000), []

    def write_all():
        for block in np.split(samples[100:], 199):
            target.write(Block("s", LAYOUT, block))
            written.append(block)

    target = open_sample_sink(broker.url(topic), OPTIONS)
    with contextlib.closing(target), opened(broker.url(topic)) as source:
        target.write(Block("s", LAYOUT, samples[:100]))
        batches = source.read()
        found = wait_for(lambda: next(batches))
        broker.kill()
        writing = threading.Thread(target=write_all, daemon=True)
        writing.start()
        assert [next(batches) for _ in range(3)] == [[]] * 3
        assert len(written) < 25
        broker.start()
        writing.join()
        target.commit()
        wait_for(lambda: found.extend(next(batches)) or len(values_in(found)) >= len(samples))
        assert source.health()["reconnects"] == 1
    np.testing.assert_array_equal(np.concatenate([block.samples for block in found]), samples)
    np.testing.assert_array_equal(read_samples(f"{broker.url(topic)}?until=end")[1], samples)
