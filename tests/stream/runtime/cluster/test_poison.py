"""Poison messages in a worker's partition, without Kafka."""

import numpy as np

from ordstream.pipeline.stage import Stream
from tests.stream.runtime.cluster.offline import Offline
from tests.stream.runtime.cluster.poison import POISON, odd_streams
from tests.stream.runtime.cluster.rig import block_message

BLOCK = block_message(np.random.default_rng(0).normal(size=(70, 2)), None)


def test_poison_costs_the_same_in_any_transactions_and_through_restarts():
    random, messages = np.random.default_rng(0), []
    for number, poison in enumerate(POISON):
        messages += [("sound", BLOCK), ("sound", poison), *odd_streams(number, random)]
    messages = [(key.encode(), value) for key, value in messages]
    whole, cut = Offline(window="70", hop="70"), Offline(window="70", hop="70")
    whole.feed(messages)
    for message in messages:
        cut.feed([message])
        cut.take_over()
    for output in ("rows", "rejected"):
        assert sorted(map(str, getattr(cut, output))) == sorted(map(str, getattr(whole, output)))
    rounds = len(POISON)
    sound = [row["sample"] for row in cut.rows if row["stream"] == "sound"]
    assert sound == [70 * (n + 1) for n in range(rounds)]
    names = [letter["stream"] for letter in cut.rejected]
    assert (names.count("sound"), names.count("unequal rates")) == (rounds, 2 * rounds)
    assert whole._outputs.totals["failed"] == 2 * rounds


def test_a_stream_that_cannot_be_saved_leaves_nothing_behind(monkeypatch):
    usual, worker = Stream.get_state, Offline(window="70")
    monkeypatch.setattr(Stream, "get_state", lambda s: 1 / 0 if s.name == "bad" else usual(s))
    worker.feed([(b"bad", BLOCK), (b"good", BLOCK)])
    assert [letter["stream"] for letter in worker.rejected] == ["bad"]
    assert b"stream/good" in worker.store and not any(b"bad" in key for key in worker.store)
