"""The sample formats, without a broker."""

import base64
import json
import re
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.kafka.messages import Message
from ordstream.connectors.kafka.samples import FORMATS, encode_samples
from ordstream.connectors.payloads import Block, Layout, Readings, Rejected
from tests.connectors.kafka.formats import as_json, binary, decoded, decoder, noise, numbered_blocks
from tests.support import ROOT

DOCS = (ROOT / "docs" / "kafka.md").read_text()
GOOD = binary(["a", "b"], [[1, 2]])


def decode_samples(messages):
    return decoder().decode(messages)


@st.composite
def blocks(draw):
    names = draw(st.lists(st.text(max_size=5), min_size=1, max_size=4, unique=True))
    length = draw(st.integers(1, 6))
    kind = draw(st.sampled_from(["f8", "f4", "i2", "i4", ">f8", "u1", "f2"]))
    times = draw(
        st.none()
        | arrays.arrays("f8", length, elements=st.floats(-1e10, 1e10) | st.just(np.nan))
        | arrays.arrays("M8[ns]", length)
    )
    utc = times is not None and times.dtype.kind == "M" and draw(st.booleans())
    rate = draw(st.none() | st.floats(1e-6, 1e9))
    count = st.none() | st.integers(0, 2**53)
    return Block(
        "s",
        Layout(
            tuple(names),
            rate=rate,
            utc=utc,
            gaps_marked=draw(st.booleans()),
            jitter=draw(st.floats(0, 9)),
        ),
        np.asarray(
            draw(arrays.arrays(kind, (length, len(names)))), order=draw(st.sampled_from("CF"))
        ),
        times,
        draw(count),
        draw(count),
        draw(st.integers(-(2**63), 2**63 - 1)),
    )


@pytest.mark.parametrize("format_name", ["binary", "json"])
@given(block=blocks())
def test_a_block_comes_back_exactly(format_name, block):
    [back] = decoded(*encode_samples(block, format_name))
    assert (back.layout, back.gap, back.first) == (block.layout, block.gap, block.first)
    assert back.sender == block.sender
    np.testing.assert_array_equal(back.samples, block.samples)
    np.testing.assert_array_equal(back.times, block.times, strict=True)


@given(block=blocks())
@example(block=Block("s", Layout(("", "b")), np.array([[1.0, np.nan], [np.nan, np.nan]])))
def test_plain_messages_keep_values_and_known_times(block):
    back = decoded(*encode_samples(block, "plain"))
    np.testing.assert_array_equal(np.concatenate([b.samples for b in back]), block.samples)
    if block.times is not None:
        known = [time for b in back if b.times is not None for time in b.times if time == time]
        assert known == [time for time in block.times if time == time]


@pytest.mark.parametrize("kind", "dfhiq")
@pytest.mark.parametrize("times", [None, [0.5, 0.75], [1706702400 * 10**9 + 1, -(2**63)]])
def test_an_encoder_written_from_the_docs_is_understood(kind, times):
    details = {"flags": 3, "rate": 4.0, "first": 7, "sender": -5, "gap": 0}
    [block] = decoded(binary(["a", "ü", "c"], [[1, 2, 3], [4, 5, -6]], kind, times, **details))
    dated = times is not None and isinstance(times[0], int)
    assert block.layout == Layout(("a", "ü", "c"), rate=4.0, utc=dated, gaps_marked=True)
    assert (block.first, block.sender, block.gap) == (7, -5, 0)
    assert block.samples.tolist() == [[1, 2, 3], [4, 5, -6]]
    if dated:
        assert list(map(str, block.times)) == ["2024-01-31T12:00:00.000000001", "NaT"]
    else:
        np.testing.assert_array_equal(block.times, times)


def test_the_examples_in_the_docs_are_true():
    dump = bytes.fromhex(re.search(r"```text\n(.*?)```", DOCS, re.S)[1])
    samples = np.array([[1, 2], [3, -1]], np.int16)
    block = Block("s", Layout(("a", "b"), rate=250.0), samples, first=1000)
    assert list(encode_samples(block)) == [dump]
    examples = re.findall(r"```json\n(.*?)```", DOCS, re.S)[:3]
    plain, reading, json_block = decoded(*map(str.encode, examples))
    assert plain.layout == Layout(("pressure", "flow"), utc=True)
    assert (reading.sensors, reading.times[0]) == (("pressure",), 1706702400.25)
    assert (json_block.layout, json_block.first) == (block.layout, 1000)


def test_messages_of_the_first_release_still_open():
    stored = json.loads((ROOT / "tests" / "fixtures" / "messages_v1.json").read_text())
    for format_name in FORMATS:
        [block] = decoded(*map(base64.b64decode, stored[format_name]))
        assert (block.layout.channels, block.layout.utc) == (("a", "b"), True)
        np.testing.assert_array_equal(block.samples, [[0.1, np.nan], [np.inf, -2]])
        assert str(block.times[1]) == "2024-01-31T12:00:00.004000001"
        if format_name != "plain":
            assert (block.layout.rate, block.gap, block.first, block.sender) == (250, 3, 10, 77)


@pytest.mark.parametrize("format_name", ["binary", "json"])
@pytest.mark.parametrize("channels", [1, 4096])
def test_long_blocks_are_cut_under_the_limit_and_joined_again(format_name, channels):
    length = 100_000 // channels
    samples = noise(length, channels=channels) * -1e-300
    times = np.datetime64("2024-01-01", "ns") + np.arange(length) * 10 + 1
    layout = Layout(tuple(f"channel {n}" for n in range(channels)), utc=True)
    values = list(encode_samples(Block("s", layout, samples, times, 4, 9), format_name))
    assert len(values) > 1
    assert max(map(len, values)) <= 500_000
    [back] = decoded(*values)
    assert (back.gap, back.first) == (4, 9)
    np.testing.assert_array_equal(back.samples, samples)
    np.testing.assert_array_equal(back.times, times)


def test_too_many_channels_are_refused_when_writing():
    block = Block("s", Layout(tuple(map(str, range(4097)))), np.zeros((1, 4097)))
    with pytest.raises(ConnectorError, match=r"4,096 channels.*--channels"):
        list(encode_samples(block))


def test_only_blocks_that_continue_each_other_are_joined():
    one, two, _, four = numbered_blocks(noise(40), 10)
    after_gap = binary(["a", "b"], [[0, 0]], first=40, gap=2)
    new_sender = binary(["a", "b"], [[0, 0]], first=41, sender=1)
    found = decoded(one, two, two, four, after_gap, new_sender, GOOD, GOOD)
    spans = [(0, 20), (10, 10), (30, 10), (40, 1), (41, 1), (None, 2)]
    assert [(block.first, len(block.samples)) for block in found] == spans


def test_interleaved_streams_are_joined_apart():
    keys = [b"x", b"y", None]
    messages = [Message(keys[n % 3], as_json(time=n, a=n)) for n in range(9)]
    found = {block.stream: block.samples.ravel().tolist() for block in decode_samples(messages)}
    assert found == {"x": [0, 3, 6], "y": [1, 4, 7], "t": [2, 5, 8]}


def test_fields_that_devices_really_send():
    value = (
        b'\xef\xbb\xbf{"id":"7","ok":true,"Timestamp":1706702400500,"samples":3,"acc":{"x":NaN}}\0'
    )
    [block] = decoded(value, channels=("samples", "x"))
    assert (block.layout.channels, block.times[0]) == (("samples", "acc.x"), 1706702400.5)
    np.testing.assert_array_equal(block.samples, [[3, np.nan]])


@pytest.mark.parametrize(
    ("fields", "options", "time"),
    [
        ({"ts": 1706702400250000}, {}, "1706702400.25"),
        ({"time_ms": 1500}, {}, "1.5"),
        ({"time": "1706702400500"}, {}, "1706702400.5"),
        ({"time": "2024-01-31T13:00:00+01:00"}, {}, "2024-01-31T12:00:00.000000000"),
        ({"date": "01/02/2024 10:00"}, {"date_order": "dmy"}, "2024-02-01T10:00:00.000000000"),
        ({"uptime": 4}, {"time_column": "uptime"}, "4.0"),
    ],
)
def test_times_of_plain_messages(fields, options, time):
    [block] = decoded(as_json(a=1, **fields), **options)
    assert (block.layout.channels, str(block.times[0])) == (("a",), time)


def test_single_sensors_become_readings():
    values = [("p", 1.5), ("q", "2.5"), ("p", None), (7, 4)]
    [found] = decoded(*(as_json(time=n, sensor=s, value=v) for n, (s, v) in enumerate(values)))
    assert isinstance(found, Readings)
    assert (found.sensors, found.sensor.tolist()) == (("p", "q", "7"), [0, 1, 0, 2])
    assert found.times.tolist() == [0, 1, 2, 3]
    np.testing.assert_array_equal(found.values, [1.5, 2.5, np.nan, 4])


MALFORMED = [
    (None, "tombstone"),
    (b"\xff\xfe{", "neither JSON"),
    (b'{"a": 1', "not valid JSON"),
    (b'{"a": 1, "b": "\xff"}', "not valid JSON"),
    (b"[]", "no field with a number"),
    (b"[" * 100_000, "nested"),
    (b'{"a":' * 9 + b"1" + b"}" * 9, "nested"),
    (b" " * (17 << 20), "larger than 16 MiB"),
    (as_json(sample=1, parts=1, rows=[]), "holds results"),
    (b"{}", "no field with a number"),
    (b'{"a": 1' + b"0" * 400 + b"}", "too large"),
    (b'{"a": 1' + b"0" * 9000 + b"}", "not valid JSON"),
    (b'{"\\ud800": 1}', "Unicode"),
    (as_json(**dict.fromkeys(map(str, range(5000)), 1)), "4,096"),
    (as_json(**{"n" * 200_000: 1}), "128 KiB"),
    (as_json(time="soon", a=1), "not a time"),
    (as_json(time="9999-01-01", a=1), "out of range"),
    (as_json(time=10**400, a=1), "out of range"),
    (as_json(time="2024-02-30", a=1), "calendar"),
    (as_json(time="01/02/2024", a=1), "--date-order"),
    (as_json(time=True, a=1), "neither a number nor text"),
    (as_json(sensor="p", value=1), "needs a time"),
    (as_json(time=1, sensor="p", value="open"), "not a number"),
    (as_json(channels=["a"], samples=[[1]], version=2), "version"),
    (as_json(samples=[[1]]), "channels"),
    (as_json(channels=[], samples=[]), "1 to 4,096"),
    (as_json(channels=["a", "a"], samples=[[1, 2]]), "same name"),
    (as_json(channels=["a", "b"], samples=[[1, 2], [3]]), "2 values"),
    (as_json(channels=["a"], samples=[["1"]]), "not valid"),
    (as_json(channels=["a"], samples=[[10**400]]), "not valid"),
    (as_json(channels=["a"], samples=[[1]], times=[1, 2]), "2 times for 1"),
    (as_json(channels=["a"], samples=[[1], [2]], times=[1, "2024-01-01"]), "like the others"),
    (as_json(channels=["a"], samples=[[1], [2]], times=["2024-01-01", "2024-01-01T01Z"]), "zone"),
    (as_json(channels=["a"], samples=[[1]], rate=0), "rate"),
    (as_json(channels=["a"], samples=[[1]], rate=1e308), "1e12"),
    (as_json(channels=["a"], samples=[[1]], jitter=-1), "jitter"),
    (as_json(channels=["a"], samples=[[1]], first=2**64), "first"),
    (GOOD[:20], "within its header"),
    (GOOD[:-1], "header says"),
    (GOOD + b"\0", "header says"),
    (GOOD[:4] + b"\2" + GOOD[5:], "version 2"),
    (GOOD[:5] + b"\x09" + GOOD[6:], "unknown sample type"),
    (GOOD[:8] + b"\xff" * 4 + GOOD[12:], "header says"),
    (GOOD[:12] + b"\xff" * 4 + GOOD[16:], "too long"),
    (binary([1], [[1]]), "array of strings"),
    (binary(["a"], [[1]], rate=float("nan")), "rate"),
    (binary(["a"], [[1]], gap=-2), "gap"),
]


@pytest.mark.parametrize(("value", "reason"), MALFORMED, ids=[reason for _, reason in MALFORMED])
def test_a_malformed_message_is_rejected_alone(value, reason):
    messages = [Message(b"s", v, "t", 3, offset) for offset, v in enumerate([GOOD, value, GOOD])]
    block, bad = decode_samples(messages)
    assert len(block.samples) == 2
    assert reason in bad.reason
    assert [bad.details[name] for name in ("topic", "partition", "offset")] == ["t", 3, 1]
    assert len(json.dumps([bad.reason, bad.details], ensure_ascii=False).encode()) < 2000


@pytest.mark.parametrize(("key", "reason"), [(b"\xff", "UTF-8"), (b"k" * 5000, "1,024 bytes")])
def test_a_bad_key_is_rejected(key, reason):
    [bad] = decode_samples([Message(key, GOOD)])
    assert reason in bad.reason
    assert len(bad.stream.encode()) <= 1024


def test_damaged_messages_never_raise():
    random = np.random.default_rng(4)
    times = np.datetime64("2024-01-01", "ns") + np.arange(3)
    block = Block("s", Layout(("a", "b"), rate=2.0, utc=True), noise(3), times, 1, 2, 3)
    values = [next(encode_samples(block, name)) for name in FORMATS]
    kinds = set()
    for trial in range(6000):
        value = bytearray(values[trial % 3])
        for place in random.integers(len(value), size=random.integers(1, 3)):
            value[place] = random.choice(list(b'0123456789-.e"[]{},:\\ \x00\x01\xff'))
        kinds.update(map(type, decoded(bytes(value))))
    assert kinds == {Block, Rejected}


def test_the_codec_needs_no_kafka_client():
    modules = ", ".join(
        f"ordstream.connectors.kafka.{m}" for m in ("decoder", "samples", "results", "security")
    )
    check = f"import sys, {modules}; assert 'kafka' not in sys.modules"
    subprocess.run([sys.executable, "-c", check], check=True)
