"""`send` and `run` on the real broker."""

import json
import os
import time

import numpy as np
import pytest

from ordstream import Monitor
from tests.connectors.kafka.formats import as_json, binary, noise, numbered_blocks
from tests.connectors.kafka.watching import (
    json_lines,
    produce_on_new_partition,
    read_values,
    results_in,
    started,
)
from tests.support import csv_rows, invoke, ordstream, wait_for

pytestmark = pytest.mark.broker
SMALL = ["--window", 100, "--hop", 50]


def rows_of(broker, topic, *options):
    return csv_rows(invoke("run", f"{broker.url(topic)}?until=end", *SMALL, *options).stdout)


def entropies(rows, stream="s"):
    return [float(row["entropy"]) for row in rows if row["stream"] == stream]


def expected(*stretches):
    """The entropies of samples, with a number wherever so many are missing."""
    monitor, found = Monitor(["a", "b"], window=100, hop=50), []
    for stretch in stretches:
        if isinstance(stretch, int):
            monitor.gap(stretch)
        else:
            found += monitor.update(stretch)["entropy"][:, 0].tolist()
    return found


@pytest.mark.parametrize(
    ("name", "format_name", "window"),
    [
        *(("sensors/skab_valve.csv", name, "60s") for name in ("binary", "json")),
        ("sensors/skab_valve.csv", "plain", "200"),
        *(("formats/edfPlusD.edf", name, "2s") for name in ("binary", "json")),
        ("sensors/v102s.hea", "binary", "60s"),
        ("reference/pair.csv", "plain", "200"),
    ],
)
def test_file_to_kafka_to_rows_equals_file_to_rows(broker, topic, data, name, format_name, window):
    options = ["--window", window, "--measures", "all"]
    invoke("send", data / name, "--to", f"{broker.url(topic)}?format={format_name}")
    direct = invoke("run", data / name, *options).stdout
    assert len(csv_rows(direct)) > 10
    assert invoke("run", f"{broker.url(topic)}?until=end", *options).stdout == direct


def test_results_in_a_topic_equal_those_in_a_file(broker, topic, tmp_path):
    file = tmp_path / "rows.jsonl"
    invoke("run", "henon:?samples=2000", "--to", broker.url(topic), "--to", file)
    rows = [
        {name: result[name] for name in ("stream", "sample", "time")} | row
        for result in results_in(broker, topic).values()
        for row in result["rows"]
    ]
    assert len(rows) == 11
    assert rows == json_lines(file)


def test_malformed_messages_go_to_dead_letters_and_touch_nothing(broker, topic, produce, tmp_path):
    samples, letters = noise(400), broker.create_topic()
    blocks = numbered_blocks(samples, 100)
    produce(topic, [*blocks[:2], b"{oops", blocks[2][:-3], None])
    produce(topic, [as_json(lonely=1)], key=b"one channel")
    produce(topic, blocks[2:])
    for sink in (tmp_path / "dead.jsonl", broker.url(letters)):
        assert entropies(rows_of(broker, topic, "--dead-letters", sink)) == expected(samples)
    dead = json_lines(tmp_path / "dead.jsonl")
    assert [(d["stream"], d.get("offset")) for d in dead] == [
        *(("s", offset) for offset in (2, 3, 4)),
        ("one channel", 5),
    ]
    assert (dead[0]["excerpt"], "not valid JSON" in dead[0]["reason"]) == ("{oops", True)
    assert list(map(json.loads, read_values(broker, letters))) == [{"version": 1} | d for d in dead]


def test_repeated_missing_and_late_blocks(broker, topic, produce):
    samples = noise(400)
    blocks = numbered_blocks(samples, 40)
    produce(topic, [blocks[n] for n in (0, 1, 1, 2, 1, 2, 3, 5, 6, 4, 7, 8, 9, 9)])
    done = invoke("run", f"{broker.url(topic)}?until=end", *SMALL)
    assert entropies(csv_rows(done.stdout)) == expected(samples[:160], 40, samples[200:])
    assert "gap of about 40 samples" in done.stderr
    assert "40 samples from number 160 came late" in done.stderr


def test_plain_objects_whose_fields_vary(broker, topic, produce):
    samples = noise(200)
    objects = [{"time": n, "a": a, "b": b} for n, (a, b) in enumerate(samples.tolist())]
    objects[20] = dict(reversed(objects[20].items()))
    objects[40]["battery"] = 3
    objects[60]["time"] = None
    del objects[80]["b"]
    samples[80, 1] = np.nan
    produce(topic, [as_json(**fields) for fields in objects])
    assert entropies(rows_of(broker, topic)) == expected(samples)


def test_single_sensor_messages_equal_the_same_long_table(broker, topic, produce, tmp_path):
    readings = [(n // 2 + 0.1 * (n % 2), "ab"[n % 2], x) for n, x in enumerate(noise(300).ravel())]
    produce(topic, [as_json(time=t, sensor=s, value=x) for t, s, x in readings])
    table = tmp_path / "s.csv"
    table.write_text("time,sensor,value\n" + "".join(f"{t},{s},{x}\n" for t, s, x in readings))
    direct = csv_rows(invoke("run", table, *SMALL).stdout)
    assert len(direct) >= 4
    assert rows_of(broker, topic) == direct


def test_a_stretch_in_time(broker, topic, produce):
    samples, start = noise(600), int(time.time()) - 100
    for second, block in enumerate(numbered_blocks(samples, 100)):
        produce(topic, [block], timestamp_ms=(start + second) * 1000)
    done = invoke("run", f"{broker.url(topic)}?from={start + 1}&until={start + 4}", *SMALL)
    assert entropies(csv_rows(done.stdout)) == expected(samples[100:400])


def test_a_thousand_streams_keep_apart_and_the_cap_holds(broker, produce, tmp_path):
    topic, samples = broker.create_topic(partitions=4), noise(1200)
    for start in (0, 75):
        for stream in range(1001):
            block = binary(["a", "b"], samples[stream + start :][:75].tolist(), first=start)
            produce(topic, [block], key=b"%d" % stream, wait=stream == 1000)
    rows = rows_of(broker, topic, "--max-streams", 1000, "--dead-letters", tmp_path / "dead.jsonl")
    [refused] = {letter["stream"] for letter in json_lines(tmp_path / "dead.jsonl")}
    assert len(rows) == 2000
    for stream in set(range(0, 1001, 10)) - {int(refused)}:
        assert entropies(rows, str(stream)) == expected(samples[stream:][:150])


def test_a_live_run_drops_idle_streams_and_reads_new_partitions(broker, topic, produce, tmp_path):
    output, samples = tmp_path / "rows.csv", noise(200)
    first, second = numbered_blocks(samples, 100)
    produce(topic, [first])
    with started("run", broker.url(topic), *SMALL, "--idle", "0.3s", "--to", output) as run:
        assert "s: idle" in run.stderr.readline()
        produce_on_new_partition(broker, topic, second)
        wait_for(lambda: len(csv_rows(output.read_text())) == 2)
        run.terminate()
        assert "Traceback" not in run.stderr.read()
    assert entropies(csv_rows(output.read_text())) == expected(samples[:100]) + expected(
        samples[100:]
    )


def test_sasl_from_the_environment_and_from_a_config(broker, topic, tmp_path, monkeypatch):
    address, config = broker.url(topic, "SASL_PLAINTEXT"), tmp_path / "config.toml"
    config.write_text(f'kafka_username = "{broker.username}"\nkafka_password = "{broker.password}"')
    invoke("send", "henon:?samples=1000", "--to", address, "--config", config)
    monkeypatch.setenv("ORDSTREAM_KAFKA_USERNAME", broker.username)
    monkeypatch.setenv("ORDSTREAM_KAFKA_PASSWORD", broker.password)
    done = invoke("run", f"{address}?until=end", "--checkpoint", tmp_path / "state")
    assert done.stdout == invoke("run", "henon:?samples=1000").stdout
    refused = ordstream(
        "run", address, expect=2, env=os.environ | {"ORDSTREAM_KAFKA_PASSWORD": "hunter2"}
    )
    assert "refused the user or password" in refused.stderr
    assert "hunter2" not in refused.stderr
    assert len(refused.stderr.splitlines()) == 1
    assert "--kafka-password" not in invoke("run", "--help").stdout
