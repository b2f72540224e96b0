"""A fault costs one message or one stream, and never the others."""

import numpy as np
import pytest

from ordstream import Pipeline
from ordstream.connectors import Block, Layout
from ordstream.operators import Operator
from ordstream.pipeline.plan import Plan
from ordstream.pipeline.state_format import pack_state
from ordstream.runtime.checkpoint import PackedStreams
from ordstream.runtime.host import Host
from tests.operators.signals import coupled
from tests.stream.pipeline.guests import measuring
from tests.stream.plans import Kept, plan

AB = Layout(("a", "b"))


def hosted(plan, items, packed=None, **options):
    outputs = Kept()
    host = Host(plan, PackedStreams(packed or {}), outputs, **options)
    for item in items:
        host.feed(item)
    rows = [
        (each.stream, int(sample), int(n[0]), float(value[0]))
        for each in outputs.kept["rows"]
        for sample, n, value in zip(
            each.sample, each.columns["n"], each.columns["entropy"], strict=True
        )
    ]
    return rows, outputs.kept["rejected"], host


def test_one_unsuitable_stream_is_rejected_and_the_others_go_on():
    layouts = {"good": AB, "wrong": Layout(("x", "y")), "second": AB, "third": AB}
    items = [Block(name, layout, coupled(50)) for name, layout in layouts.items()]
    rows, (wrong, third), _ = hosted(plan(pair=("a:b",), window="50", max_streams=2), items)
    assert [row[0] for row in rows] == ["good", "second"]
    assert "no channel 'a'" in wrong["reason"] and "--max-streams" in third["reason"]


class Fussy(Operator):
    def update(self, block):
        return block * (1 // int(block.max() < 99))


def test_whatever_an_operator_raises_ends_only_its_stream():
    fussy, samples = Plan(Pipeline() | Fussy() | measuring(50, 50)), coupled(50)
    items = [
        Block(name, AB, samples + add) for name, add in zip("abaab", [0, 0, 999, 0, 0], strict=True)
    ]
    rows, (letter,), _ = hosted(fussy, items)
    assert [row[:2] for row in rows] == [("a", 50), ("b", 50), ("a", 50), ("b", 100)]
    assert letter["stream"] == "a" and "ZeroDivisionError" in letter["reason"]
    with pytest.raises(ZeroDivisionError):
        hosted(fussy, items, keyed=False)


@pytest.mark.parametrize("poll", [1, 7, 300])
@pytest.mark.parametrize(("options", "bad"), [({"group": "z4"}, 9), ({}, 2**60)])
def test_a_bad_value_costs_its_message_whatever_the_poll(options, bad, poll):
    samples = np.random.default_rng(0).integers(0, 4, (300, 3))
    samples[:, 2], samples[[0, 150, 151], 1] = bad, bad  # the third channel is not analysed
    settings, layout = plan(window="50", channels=("a,b",), **options), Layout(("a", "b", "c"))

    def joined(numbers):
        return Block(
            "s", layout, samples[numbers], origins=lambda: [(1, {"offset": n}) for n in numbers]
        )

    rows, letters, _ = hosted(
        settings, [joined(range(300)[n : n + poll]) for n in range(0, 300, poll)]
    )
    assert [letter["offset"] for letter in letters] == [0, 150, 151]
    assert rows == hosted(settings, [Block("s", layout, np.delete(samples, [0, 150, 151], 0))])[0]


@pytest.mark.parametrize(
    "news", [{"first": 700}, {"gap": 500}, {"gap": 0}, {"first": 0, "sender": 2}]
)
def test_the_gap_of_an_empty_block_passes_on_even_through_a_restart(news):
    before, after = np.split(coupled(400), 2)
    first, settings = Block("s", AB, before, first=0), plan(window="400")
    host = hosted(settings, [first, Block("s", AB, after[:0], **news)])[2]
    packed = {name: pack_state(stream.get_state()) for name, stream in host.take_changed()}
    rows = hosted(settings, [Block("s", AB, after, **news | {"gap": None})], packed)[0]
    assert rows == hosted(settings, [first, Block("s", AB, after, **news)])[0]
    assert rows[0][2] < 398


def test_a_stream_that_cannot_be_restored_keeps_its_state(tmp_path):
    files, samples = str(tmp_path / "{stream}.json"), coupled(700)
    items = [Block(name, AB, samples) for name in ("gone", "kept")]
    hosted(plan(window="100", baseline="600", save_baseline=files), items)
    settings = plan(window="100", hop="700", baseline=files)
    host = hosted(settings, items)[2]
    packed = {name: pack_state(stream.get_state()) for name, stream in host.take_changed()}
    (tmp_path / "gone.json").rename(tmp_path / "away")
    rows, (letter,), host = hosted(settings, items, packed)
    assert [row[:2] for row in rows] == [("kept", 800)] and "gone.json" in letter["reason"]
    (tmp_path / "away").rename(tmp_path / "gone.json")
    host.feed(items[0])
    assert dict(host.take_changed())["gone"].status().samples == 1400
