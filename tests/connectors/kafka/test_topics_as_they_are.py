"""`run` and `inspect` on topics that were not written for them."""

import json
import sys

import pytest

from ordstream import Monitor
from ordstream.connectors.files.output import StandardOutput
from tests.connectors.kafka.formats import as_json, noise
from tests.support import csv_rows, invoke

ANALYSIS = ("--window", 100, "--hop", 50, "--measures", "entropy")
SAMPLES = noise(200)


@pytest.fixture
def filled(broker, produce):
    """Takes (key, value) and returns the address. A key keeps to a partition of its own."""

    def fill(messages, partitions=1):
        topic, keys = broker.create_topic(partitions=partitions), {}
        for key, value in messages:
            partition = keys.setdefault(key, len(keys)) % partitions
            produce(topic, [value], key, wait=False, partition=partition)
        produce(topic, [])
        return f"{broker.url(topic)}?until=end"

    return fill


def assert_right(done):
    expected = Monitor(["a", "b"], window=100, hop=50, measures="entropy").update(SAMPLES)
    found = [float(row["entropy"]) for row in csv_rows(done.stdout)]
    assert found == expected["entropy"].ravel().tolist()


@pytest.mark.broker
@pytest.mark.parametrize("field", ["note", "sensor"])
def test_a_key_for_each_sensor_is_paired_or_told_how(filled, field):
    readings = [
        (name.encode(), as_json(ts=n, value=value, **{field: name}))
        for name, values in zip("ab", SAMPLES.T.tolist(), strict=True)
        for n, value in enumerate(values)
    ]
    address = filled(readings, partitions=3)
    assert_right(invoke("run", address, *ANALYSIS, "--pair-across", "keys"))
    error = invoke("run", address, *ANALYSIS, expect=2).stderr.splitlines()[-1]
    assert "every message was rejected" in error
    assert "--pair-across keys" in error
    assert field == "sensor" or '{"ts": 0, "value": ' in error


@pytest.mark.broker
def test_heartbeats_and_a_message_without_its_time_leave_a_stream_whole(filled):
    values = [as_json(time=n, a=a, b=b) for n, (a, b) in enumerate(SAMPLES.tolist())]
    values[120] = as_json(a=SAMPLES[120, 0], b=SAMPLES[120, 1])
    values[60:60] = [as_json(battery=3, rssi=-80), b"42", b"<offline/>"]
    done = invoke("run", filled((b"s", value) for value in [b"1", *values]), *ANALYSIS)
    assert_right(done)
    assert "rejected messages: 4" in done.stderr


@pytest.mark.broker
def test_a_key_for_each_message_is_noticed(filled):
    rows = enumerate(SAMPLES.tolist())
    address = filled([(b"id-%d" % n, as_json(time=n, a=a, b=b)) for n, (a, b) in rows], 2)
    assert "--pair-across partitions" in invoke("run", address, *ANALYSIS).stderr
    assert_right(invoke("run", address, *ANALYSIS, "--pair-across", "partitions"))


@pytest.mark.broker
def test_inspect_shows_a_message_its_roles_and_what_was_rejected(filled):
    lines = [b"m,device=p%d a=%d,b=1 %d" % (n % 2, n, n // 2) for n in range(20)]
    address = filled((b"hub\n\x1b[2J", line) for line in lines)
    text = invoke("inspect", address).stdout
    assert "read as  line protocol, into the stream hub\\n\\x1b[2J" in text
    assert "give --stream-column tags.device" in text
    assert "\x1b" not in text
    found = json.loads(invoke("inspect", address, "--stream-column", "device", "--json").stdout)
    assert [each["excerpt"] for each in found["messages"]] == [lines[0].decode()]
    roles = {column["name"]: column["role"] for column in found["columns"]}
    assert (roles["tags.device"], roles["timestamp"]) == ("stream id", "time")
    assert "--schema-registry" in invoke("inspect", filled([(None, b"\0" * 9)]), expect=2).stdout


def test_a_file_has_no_keys_to_pair():
    assert "is for topics" in invoke("run", "henon:", "--pair-across", "keys", expect=2).stderr


def test_rows_on_a_terminal_cannot_command_it(monkeypatch, capsysbinary):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    StandardOutput(None).write("k\x1b[2J\x9bé,1\n".encode())
    assert capsysbinary.readouterr().out.decode() == "k\\x1b[2J\\xc2\\x9bé,1\n"
