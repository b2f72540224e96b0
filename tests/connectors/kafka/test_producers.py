"""Messages as other people's producers write them, without a broker."""

import json
import sys

import numpy as np
import pytest

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.kafka import memory
from ordstream.connectors.kafka.memory import Memory
from ordstream.connectors.kafka.messages import Message
from ordstream.connectors.payloads import Block, Rejected
from tests.connectors.kafka.formats import as_bytes, decoded, decoder, noise
from tests.support import read_items

T, ISO = 1706702400, "2024-01-31T12:00:00Z"
MS = T * 1000
LATER = MS + 7000
"""Kafka's timestamp of every message here."""


def cells(items):
    """Every value that is there, as (stream, channel, seconds after T, value)."""
    found = []
    for item in items:
        assert not isinstance(item, Rejected), item.reason
        times = item.times
        seconds = times.view("i8") / 1e9 if times.dtype.kind == "M" else times
        if isinstance(item, Block):
            rows = [zip(item.layout.channels, row, strict=True) for row in item.samples]
        else:
            rows = [[(item.sensors[s], v)] for s, v in zip(item.sensor, item.values, strict=True)]
        for time, row in zip(seconds, rows, strict=True):
            found += [(item.stream, n, round(time - T, 3), v) for n, v in row if v == v]
    return sorted(found)


def pair(a="a", b="b", time=0, stream="s"):
    return [(stream, a, time, 1.5), (stream, b, time, 2)]


AB = {"a": 1.5, "b": 2}
METRIC = {"fields": AB, "name": "pump", "tags": {"device": "p1"}, "timestamp": T}
CHANGE = {
    "before": {"a": 0},
    "after": {"id": 4, "device": "p1", "taken": MS * 1000, **AB},
    "source": {"lsn": 9, "ts_ms": MS + 1},
    "op": "u",
    "ts_ms": LATER,
}
OPC = {"MessageType": "ua-data", "MessageId": "x", "PublisherId": "p1"}
SHAPES = {
    "t and seq": ([{"t": T, "seq": 3, **AB}], {}, pair()),
    "quoted numbers": ([{"time": ISO, "id": "7", "a": "1.5", "b": "2"}], {}, pair()),
    "date and time": ([{"date": "2024-01-31", "time": "12:00:00", **AB}], {}, pair()),
    "a time by any name": ([{"seen": ISO, **AB}], {}, pair()),
    "an epoch by a hint": ([{"created_at": MS, **AB}], {}, pair()),
    "no time": ([AB], {}, pair(time=7)),
    "t as a signal": ([{"t": 1.5, "u": 2}], {"channels": ("t", "u")}, pair("t", "u", 7)),
    "a counter asked for": (
        [{"a": 1.5, "seq": 2}],
        {"channels": ("a", "seq")},
        pair("a", "seq", 7),
    ),
    "vector": ([{"ts": MS, "v": [1.5, 2], "fft": [0] * 5}], {}, pair("v.1", "v.2")),
    "details in an array": ([{"ts": MS, **AB, "hops": [{"rssi": 1}]}], {}, pair()),
    "array": ([[{"ts": MS, **AB}, {"ts": LATER, **AB}]], {}, pair() + pair(time=7)),
    "JSON Lines": ([f'{{"ts":{MS},"a":1.5}}\n{{"ts":{MS},"b":2}}\n'], {}, pair()),
    "rows": ([[[T, 1.5, 2]]], {}, pair("ch1", "ch2")),
    "columns": ([{"t": [T, T + 7], "a": [1.5] * 2, "b": [2] * 2}], {}, pair() + pair(time=7)),
    "batch with a header": (
        [{"device": "p1", "time": LATER, "battery": 3, "samples": [{"t": T, **AB}]}],
        {"stream_column": "device"},
        pair(stream="p1"),
    ),
    "Telegraf batch": (
        [{"metrics": [METRIC]}],
        {"stream_column": "tags.device"},
        pair("fields.a", "fields.b", stream="p1"),
    ),
    "Telegraf from MQTT": (
        [METRIC | {"fields": {"value": v}, "tags": {"topic": n}} for n, v in AB.items()],
        {},
        pair("pump.a", "pump.b"),
    ),
    "line protocol": (
        [f'# note\npump\\ 1,device=p\\,1 a=1.5,b=2i,on=t,say="x, y=\\"1\\"" {T}000000000\r\n'],
        {"stream_column": "device"},
        pair("fields.a", "fields.b", stream="p,1"),
    ),
    "line protocol without a time": (["m a=1.5,b=2u"], {}, pair("fields.a", "fields.b", 7)),
    "Connect": (
        [{"schema": {"version": 1}, "payload": {"time": MS, **AB}}],
        {},
        pair("payload.a", "payload.b"),
    ),
    "Debezium": ([CHANGE], {}, pair("after.a", "after.b")),
    "Debezium without a time": ([CHANGE | {"after": AB}], {}, pair("after.a", "after.b", 7)),
    "Debezium in Connect": (
        [{"schema": {}, "payload": CHANGE | {"op": "c"}}],
        {"stream_column": "after.device", "time_column": "after.taken"},
        pair("payload.after.a", "payload.after.b", stream="p1"),
    ),
    "SenML": (
        [
            [{"bn": "d:", "bt": T - 1, "bv": 1}, {"n": "a", "t": 1, "v": 0.5}, {"vs": "text"}],
            [{"bn": "d:b", "t": -7, "v": 2, "u": "Pa"}],
        ],
        {},
        pair("d.a", "d:b"),
    ),
    "OPC UA": (
        [
            OPC
            | {
                "Messages": {
                    "MetaDataVersion": {"MajorVersion": 1},
                    "DataSetWriterId": 1,
                    "Timestamp": ISO,
                    "Payload": {
                        "a": {"Value": {"Type": 11, "Body": 1.5}, "SourceTimestamp": ISO},
                        "b": 2,
                        "c": {"Value": 0, "StatusCode": {"Code": 0x80000000}},
                    },
                }
            }
        ],
        {},
        pair("Payload.a.Value", "Payload.b"),
    ),
    "readings with details": (
        [{"ts": MS, "sensor": n, "value": v, "battery": 3, "device": n} for n, v in AB.items()],
        {},
        pair(),
    ),
    "readings by other names": (
        [{"ts": MS, "p": n, "x": v, "quality": "Good"} for n, v in AB.items()]
        + [{"ts": MS, "p": "c", "x": 0, "quality": "Bad"}],
        {"sensor_column": "p", "value_column": "x"},
        pair(),
    ),
    "CSV": ([f"{ISO},1.5,2"], {}, pair("ch1", "ch2")),
    "CSV with an epoch": ([f"{MS}\t1.5\t2\n"], {}, pair("ch1", "ch2")),
    "CSV without a time": (["1.5 2"], {}, pair("ch1", "ch2", 7)),
    "CSV after a header": (["\ufefftime;a;b", f"{ISO};1,5;2"], {}, pair()),
    "CSV after a title": ([f"Pump log,,\rtime,a,b\r{ISO},1.5,2"], {}, pair()),
    "CSV after a new header": (["time,a,b", f'b,"a",time\r\n2,1.5,{ISO}'], {}, pair()),
    "CSV in a code page": (
        ["ä,ö\n1.5,2".encode("cp1252")],
        {"encoding": "cp1252"},
        pair("ä", "ö", 7),
    ),
    "a word for missing": (["a,b,c", "1.5,2,ERR"], {"missing": ("ERR",)}, pair(time=7)),
}


@pytest.mark.parametrize("name", SHAPES)
def test_the_same_values_from_every_producer(name):
    values, options, expected = SHAPES[name]
    assert cells(decoded(*values, stamp=LATER, **options)) == sorted(expected)


@pytest.mark.parametrize("value", ["1.5", '{"value": 1.5}', '{"id": "x-7", "value": "1.5"}'])
def test_keys_name_sensors(value):
    found = decoded(value, stamp=MS, pair_across="keys")
    assert cells(found) == [("t", "s", 0, 1.5)]


def test_the_readings_of_a_batch_come_in_order_of_time():
    [readings] = decoded([{"n": name, "t": T + time, "v": 1} for name in "ab" for time in range(2)])
    assert (readings.sensor.tolist(), list(readings.times - T)) == ([0, 1, 0, 1], [0, 0, 1, 1])


def test_topics_name_sensors_and_keys_their_streams():
    block = {"channels": ["x", "y"], "samples": [[1, 2]], "times": [T]}
    messages = [
        Message(None, b"5", "a", timestamp=MS),
        Message(b"k", b"6", "a", timestamp=MS),
        Message(b"k", as_bytes(block), "b"),
    ]
    assert cells(decoder("a,b").decode(messages)) == [
        ("a,b", "a", 0, 5),
        *[("k", "a", 0, 6), ("k", "b.x", 0, 1), ("k", "b.y", 0, 2)],
    ]


@pytest.mark.parametrize(
    "fields",
    [
        lambda n: {"t": n / 10, "seq": n},
        lambda n: {"time": T + n, "quality": 192, "device_id": 7, "state": "warm"},
        lambda n: {"meta": {"timestamp": MS + n}, "v": [n % 3, -n % 7], "c": str(n % 5)},
    ],
)
def test_a_record_means_the_same_in_a_file(fields, tmp_path):
    objects = [fields(n) | {"a": a, "b": b} for n, (a, b) in enumerate(noise(200).tolist())]
    (path := tmp_path / "s.jsonl").write_text("\n".join(map(json.dumps, objects)))
    assert cells(decoded(*objects)) == cells(read_items(path))


@pytest.mark.parametrize(
    ("value", "options", "reason"),
    [
        (b"\0\0\0\0\7\2", {}, "--schema-registry URL"),
        (CHANGE | {"op": "c"}, {}, "--stream-column"),
        (CHANGE | {"after": None}, {}, "deletion"),
        (AB, {"stream_column": "device"}, "--stream-column 'device' matches no column"),
        (AB | {"device": None}, {"stream_column": "device"}, "is empty"),
        (AB, {"pair_across": "keys", "key": None}, "no key"),
        ({"channels": ["a"], "samples": [[1]]}, {"pair_across": "keys"}, "without times"),
        ([{"n": "a", "v": "1"}], {}, "SenML"),
        ("m a=1\nm a", {}, "not in line protocol"),
        ("m a=1x", {}, "no value of the line protocol"),
        ("error 404", {}, "neither JSON"),
        ("1,234;5", {}, "--decimal"),
        ("1\n" * 100_001, {}, "100,000 records"),
        ("1," * 9000, {}, "8,192 fields"),
        ({f"f{n}": "x" for n in range(2000)} | {"data": [AB] * 2000}, {}, "2,000,000 in all"),
    ],
    ids=range(15),
)
def test_what_cannot_be_used_says_why(value, options, reason):
    [bad] = decoded(value, stamp=MS, **options)
    assert reason in bad.reason


def test_a_bad_record_or_line_takes_no_other_along():
    block, bad = decoded([{"ts": MS, **AB}, {"ts": "soon", **AB}, {"ts": "never", **AB}])
    assert (len(block.samples), "soon" in bad.reason) == (1, True)
    assert [count for count, _ in block.origins()] == [1]
    block, bad = decoded("1,2", "sensor, offline", "3,4")
    assert (block.samples.tolist(), bad.details["offset"]) == ([[1, 2], [3, 4]], 1)


def test_samples_do_not_keep_a_long_message_alive():
    value = as_bytes(AB) + b" " * 9000
    references = sys.getrefcount(value)
    [block] = decoded(value)
    assert sys.getrefcount(value) == references
    assert [details["bytes"] for _, details in block.origins()] == [len(value)]


def test_options_that_a_topic_cannot_obey_are_refused():
    for options in ({"labels": "state"}, {"encoding": "none"}, {"schema_registry": "http://a:b@c"}):
        with pytest.raises(ConnectorError, match=next(iter(options)).replace("_", "-")):
            decoder(**options)


TURNS = {
    "named": (lambda n: {"time": n, "device": f"p{n % 2}"}, "device"),
    "numbered": (lambda n: {"time": n, "pump_id": n % 50}, "pump_id"),
    "in batches": (lambda n: {"time": n, "device": f"p{n // 20 % 2}"}, "device"),
    "at the same times": (lambda n: {"time": n // 3, "where": "xyz"[n % 3]}, "where"),
    "many at the same times": (lambda n: {"time": n // 40, "where": f"w{n % 40}"}, "where"),
    "hinted": (lambda n: {"time": n, "id": "xy"[n % 2]}, "id"),
    "replaced": (lambda n: {"time": n, "device": f"p{n // 100}"}, None),
    "a state": (lambda n: {"time": n, "pump": ["idle", "busy"][n // 3 % 2]}, None),
    "a state and a coarse clock": (lambda n: {"time": n // 10, "phase": "xy"[n // 2 % 2]}, None),
    "an id for each message": (lambda n: {"time": n, "id": f"m{n}"}, None),
}


@pytest.mark.parametrize("name", TURNS)
def test_devices_that_share_a_key_are_never_one_series(name):
    fields, mixed = TURNS[name]
    messages = [Message(b"s", as_bytes(fields(n) | AB), offset=n) for n in range(200)]

    def refused(items):
        return [item.details["offset"] for item in items if isinstance(item, Rejected)]

    whole = decoder().decode(messages)
    assert bool(refused(whole)) == bool(mixed)
    if mixed:
        assert f"--stream-column {mixed};" in whole[-1].reason
        assert refused(whole) == list(range(refused(whole)[0], 200))
        assert not refused(decoder(stream_column="none").decode(messages))
    restarted, stored, found = decoder(), {}, []
    for message in messages:
        restarted.memory = Memory(json.loads(json.dumps(stored)))
        found += restarted.decode([message])
        stored |= (changes := restarted.memory.changes())
    assert refused(found) == refused(whole)
    assert not changes or name.startswith("a state")


def test_the_memory_is_bounded(monkeypatch):
    monkeypatch.setattr(memory, "MOST_ENTRIES", 2)
    reading = decoder()
    reading.decode(Message(key, b"a,b") for key in (b"x", b"y", b"z"))
    assert list(reading.memory.entries.values()) == [["a", "b"]] * 2
    assert list(reading.memory.changes().values()).count(None) == 1


def test_damaged_messages_of_any_producer_never_raise():
    random, kinds = np.random.default_rng(5), set()
    for values, options, _ in SHAPES.values():
        reading = decoder(**options)
        for _ in range(40):
            value = bytearray(as_bytes(values[-1]))
            value[random.integers(len(value))] = random.choice(list(b'019-.e"[]{},:=\\ \n\0\xff'))
            kinds.update(type(each) for each in reading.decode([Message(b"s", bytes(value))]))
    assert {Block, Rejected} <= kinds
