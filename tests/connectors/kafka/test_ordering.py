"""Streams that lie in several partitions come in order of time, however those are read."""

import contextlib
import json

import numpy as np
import pytest

from ordstream.connectors.kafka import fetching, reader, source
from ordstream.connectors.kafka.messages import Message
from ordstream.connectors.kafka.ordering import Lane, release
from ordstream.connectors.payloads import Readings, Rejected
from ordstream.connectors.registry import open_source
from tests.connectors.kafka.formats import as_json, binary, decoder, options_of
from tests.support import ROOT, wait_for


def merged(times, random):
    """The (lane, time) that leave, if the lanes are filled in turns of random length."""
    reading, found = decoder(), []
    lanes = {("t", number): Lane() for number in range(len(times))}
    left, arrival = dict(zip(lanes, map(list, map(enumerate, times)), strict=True)), 0
    while left:
        place = list(left)[random.integers(len(left))]
        for offset, time in left[place][: (count := random.integers(30))]:
            parts = reading.read(Message(None, as_json(time=time, a=1), *place, offset))
            lanes[place].add(offset, arrival := arrival + 1, parts)
        del left[place][:count]
        if not left[place]:
            lanes[place].vouched = np.inf
            del left[place]
        found += release(lanes, random.integers(1, 50))
    return [(part.message.partition, part.seconds()) for part in found + release(lanes, 10**6)]


@pytest.mark.parametrize("seed", range(5))
def test_the_order_is_that_of_sorting(seed):
    random = np.random.default_rng(seed)
    times = [np.sort(random.integers(100, size=size)).tolist() for size in (0, 3, 90, 200)]
    expected = sorted((time, lane) for lane, own in enumerate(times) for time in own)
    assert merged(times, random) == [(lane, time) for time, lane in expected]


def test_wild_times_hold_up_nothing():
    times = [[*range(20), 1e9, 1e9, *range(20, 40), -1e9, *range(40, 60)], range(60)]
    first, *others = (merged(times, np.random.default_rng(seed)) for seed in range(5))
    assert others == [first] * 4
    sound = np.array([time for _, time in first if abs(time) < 1e9])
    assert (np.maximum.accumulate(sound) - sound).max() <= 8


def test_a_lane_that_may_have_more_is_waited_for():
    lanes = {("t", 0): Lane(), ("t", 1): Lane()}
    for offset in range(20):
        lanes["t", 0].add(offset, offset, decoder().read(Message(None, as_json(time=offset, a=1))))
    assert release(lanes, 99) == []
    lanes["t", 1].vouched = 5
    assert len(release(lanes, 99)) == 5


def flat(batch):
    found = []
    for item in batch:
        if isinstance(item, Rejected):
            found.append(item.details["offset"])
        elif isinstance(item, Readings):
            found += [(item.sensors[s], t) for s, t in zip(item.sensor, item.times, strict=True)]
        else:
            found += [(item.layout.channels, time) for time in item.times]
    return found


def opened(address, **options):
    return contextlib.closing(open_source(address, options_of(**options)))


@pytest.mark.broker
def test_two_topics_resume_anywhere_even_within_a_block(broker, produce, monkeypatch):
    monkeypatch.setattr(source, "MOST_PARTS", 7)
    for module in (fetching, reader):
        monkeypatch.setattr(module, "MOST_RECORDS", 5)
    one, two = sorted(broker.create_topic(partitions=2) for _ in range(2))
    produce(one, [b"time,x", *(b"%d,1" % n for n in range(9)), b"junk"], partition=0)
    produce(one, [b"%d,1" % n for n in range(9, 24)], partition=0)
    times = np.arange(24.0).reshape(2, 12).tolist()
    produce(two, [binary(["y"], [[1]] * 12, times=some) for some in times], partition=1)
    address, steps = f"{broker.url(one)},{two}?until=end", []
    with opened(address) as whole:
        steps = [(flat(batch), json.dumps(whole.position())) for batch in whole.read() if batch]
    everything = [each for found, _ in steps for each in found]
    expected = [(name, time) for time in range(24) for name in (f"{one}.x", f"{two}.y")]
    assert [each for each in everything if each != 10] == expected
    assert everything.count(10) == 1
    for done in range(1, len(steps)):
        with opened(address) as resumed:
            resumed.seek(json.loads(steps[done - 1][1]))
            rest = [each for batch in resumed.read() for each in flat(batch)]
        before = [each for found, _ in steps[:done] for each in found]
        assert sorted(before + rest, key=str) == sorted(everything, key=str)
        assert [each for each in before + rest if each != 10] == expected


@pytest.mark.broker
def test_live_messages_without_a_key_are_ordered_and_an_empty_partition_stalls_nothing(
    broker, produce
):
    topic, found = broker.create_topic(partitions=3), []
    for partition in range(2):
        values = [as_json(time=n, a=n) for n in range(partition, 40, 2)]
        produce(topic, values, key=None, partition=partition)
    with opened(broker.url(topic)) as live:
        batches = live.read()
        wait_for(lambda: found.extend(flat(next(batches))) or len(found) == 40)
        produce(topic, [as_json(time=40, a=1)], key=None, partition=2)
        wait_for(lambda: found.extend(flat(next(batches))) or len(found) == 41)
    assert [time for _, time in found] == list(range(41))


@pytest.mark.broker
def test_a_position_of_version_2_still_opens(broker, produce):
    topic = broker.create_topic(partitions=2)
    produce(topic, [b"time,x", b"0,1", b"1,1\n2,1\n3,1"], partition=0)
    stored = (ROOT / "tests/fixtures/topic_position_v2.json").read_text().replace("TOPIC", topic)
    with opened(f"{broker.url(topic)}?until=end", pair_across="keys") as resumed:
        resumed.seek(json.loads(stored))
        assert [each for batch in resumed.read() for each in flat(batch)] == [("s.x", 3)]
