"""kill -9, broker restarts and Ctrl-C, through the command and on the real broker."""

import contextlib
import random
import signal
import sys
import time

import pytest

from tests.connectors.kafka.formats import noise, numbered_blocks
from tests.connectors.kafka.watching import json_lines, read_values, results_in, started
from tests.support import COMMAND, csv_rows, invoke, wait_for

pytestmark = pytest.mark.broker
SMALL = ["--window", 100, "--hop", 25]
# The command with frequent checkpoints, so that many kills fall within one.
HASTY = [
    sys.executable,
    "-c",
    "from ordstream.runtime import runner; runner.CHECKPOINT_SECONDS = 0.05\n"
    "from ordstream.cli import main; main()",
]


def by_stream(text):
    return sorted(text.splitlines(), key=lambda line: line.partition(",")[0])


def changed(path):
    """A condition that holds once `path` has been written anew."""

    def stamp():
        return path.stat().st_mtime_ns if path.exists() else None

    before = stamp()
    return lambda: stamp() != before


def assert_finishes_like_an_unbroken_run(run, broker, topic, output, results):
    unbroken = invoke("run", f"{broker.url(topic)}?until=end", *SMALL).stdout
    wait_for(lambda: output.stat().st_size >= len(unbroken))
    run.terminate()
    assert "Traceback" not in run.stderr.read()
    assert by_stream(output.read_text()) == by_stream(unbroken)
    sent = {
        key: result["rows"][0]["entropy"] for key, result in results_in(broker, results).items()
    }
    rows = csv_rows(unbroken)
    assert sent == {(row["stream"], int(row["sample"])): float(row["entropy"]) for row in rows}


def test_a_run_from_kafka_survives_kills(broker, produce, tmp_path):
    topic, results = broker.create_topic(partitions=3), broker.create_topic()
    output, letters, state = tmp_path / "rows.csv", tmp_path / "dead.jsonl", tmp_path / "state"
    command = ["run", broker.url(topic), *SMALL, "--to", output, "--to", broker.url(results)]
    command += ["--dead-letters", letters, "--checkpoint", state]
    rounds = zip(*(numbered_blocks(noise(20_000, seed), 37) for seed in range(4)), strict=True)
    chance, kills = random.Random(4), 3

    def feed(count):
        for _, blocks in zip(range(count), rounds, strict=False):
            for stream, block in enumerate(blocks):
                produce(topic, [block], key=b"s%d" % stream, wait=stream == 3)

    for _ in range(kills):
        saved = changed(state / "checkpoint")
        with started(*command, command=HASTY) as run:
            produce(topic, [b"oops"])
            wait_for(saved)
            feed(chance.randint(10, 60))
            assert run.poll() is None
    assert csv_rows(output.read_text())
    feed(20)
    with started(*command) as run:
        assert_finishes_like_an_unbroken_run(run, broker, topic, output, results)
    assert [letter["excerpt"] for letter in json_lines(letters)] == ["oops"] * kills


def test_samples_of_a_sender_that_was_killed_count_once(broker, topic, tmp_path):
    source, chance = "henon:?samples=3000", random.Random(4)
    command = ["send", source, "--rate", 1000, "--to", broker.url(topic), "--checkpoint", tmp_path]
    for start in (HASTY, COMMAND):
        before = len(read_values(broker, topic))
        with started(*command, "--speed", 1, command=start):
            wait_for(lambda before=before: len(read_values(broker, topic)) > before + 5)
            time.sleep(chance.uniform(0.1, 0.3))
    invoke(*command)
    sent = sum(int.from_bytes(value[8:12], "little") for value in read_values(broker, topic))
    assert sent > 3000
    direct = invoke("run", source, "--rate", 1000, *SMALL).stdout
    assert invoke("run", f"{broker.url(topic)}?until=end", *SMALL).stdout == direct


def test_a_broker_restart_is_ridden_out_and_ctrl_c_works_meanwhile(broker, topic, tmp_path):
    results, spare = broker.create_topic(), broker.create_topic()
    output, copy, source = tmp_path / "rows.csv", tmp_path / "copy.csv", "henon:?samples=4000"
    paced = ["--rate", 1000, "--speed", 1]
    with contextlib.ExitStack() as stack:
        run, reader, writer = (
            stack.enter_context(started(*command))
            for command in [
                ["run", broker.url(topic), *SMALL, "--to", output, "--to", broker.url(results)],
                ["run", broker.url(topic), *SMALL, "--to", copy],
                ["send", "henon:?samples=1000000", *paced, "--to", broker.url(spare)],
            ]
        )
        wait_for(lambda: read_values(broker, spare))
        sender = stack.enter_context(started("send", source, *paced, "--to", broker.url(topic)))
        wait_for(
            lambda: copy.exists() and csv_rows(copy.read_text()) and read_values(broker, results)
        )
        broker.stop()
        assert "does not answer" in reader.stderr.readline()
        for stopped in (reader, writer):
            stopped.send_signal(signal.SIGINT)
        assert "Traceback" not in reader.communicate(timeout=30)[1]
        assert "may not have arrived" in writer.communicate(timeout=30)[1]
        assert writer.returncode == 2
        broker.start()
        assert sender.wait(60) == 0
        assert_finishes_like_an_unbroken_run(run, broker, topic, output, results)
    assert output.read_text() == invoke("run", source, "--rate", 1000, *SMALL).stdout
