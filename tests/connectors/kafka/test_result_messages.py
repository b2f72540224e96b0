"""The result and event formats, without a broker."""

import dataclasses
import itertools
import json
import re

import numpy as np
import pytest

from ordstream.connectors.kafka.messages import Message
from ordstream.connectors.kafka.results import ResultDecoder, encode_event, encode_rows
from ordstream.connectors.payloads import Rejected, Rows
from tests.support import ROOT


def some_rows(channels=2, times=None, stream="pump"):
    pairs = tuple(itertools.combinations([f"sensor ü{n}" for n in range(channels)], 2))
    random = np.random.default_rng(1)
    columns = {"n": random.integers(1000, size=(3, len(pairs)))}
    columns |= {f"measure_{n}": random.normal(size=(3, len(pairs))) * 1e-300 for n in range(12)}
    columns["measure_0"][0, 0] = np.nan
    dated = times is not None and times.dtype.kind == "M"
    return Rows(stream, pairs, np.array([10, 20, 30]), times, columns, dated)


def decoded(values):
    return ResultDecoder().decode(Message(b"pump", value) for value in values)


@pytest.mark.parametrize("channels", [2, 80])
@pytest.mark.parametrize(
    "times", [None, np.array([0, 0.1, 0.2]), np.datetime64("2024-01-01", "ns") + np.arange(3)]
)
def test_rows_come_back_exactly_from_messages_under_the_limit(channels, times):
    rows = some_rows(channels, times)
    values = list(encode_rows(rows))
    assert max(map(len, values)) <= 500_000
    assert (len(values) > 3) == (channels == 80)
    back = decoded(values)
    assert [(r.stream, r.pairs, r.utc) for r in back] == [("pump", rows.pairs, rows.utc)] * 3
    assert [r.sample.item() for r in back] == [10, 20, 30]
    assert [r.times and r.times[0] for r in back] == ([None] * 3 if times is None else list(times))
    for name, column in rows.columns.items():
        joined = np.concatenate([r.columns[name] for r in back])
        np.testing.assert_array_equal(joined, column, strict=True)


def test_messages_do_not_depend_on_how_rows_were_batched():
    rows = some_rows(80)
    singly = [
        dataclasses.replace(
            rows, sample=rows.sample[[n]], columns={k: v[[n]] for k, v in rows.columns.items()}
        )
        for n in range(3)
    ]
    assert [value for one in singly for value in encode_rows(one)] == list(encode_rows(rows))


def test_parts_are_gathered_across_streams_and_after_a_crash_of_the_writer():
    ours, theirs = (list(encode_rows(some_rows(80, stream=name))) for name in "xy")
    mixed = [value for both in zip(ours[1:], theirs, strict=False) for value in both]
    found = decoded([*mixed, *theirs[-len(theirs) // 3 :]])
    expected = [("x", 20), ("x", 30), ("y", 10), ("y", 20), ("y", 30)]
    assert sorted((rows.stream, rows.sample.item()) for rows in found) == expected
    assert {len(rows.pairs) for rows in found} == {80 * 79 // 2}


def test_events_come_back_beside_rows():
    event = {"stream": "pump", "kind": "change", "value": np.float64(0.5), "pair": ("a", "b")}
    found = decoded([encode_event(event), *encode_rows(some_rows())])
    assert found[0] == {**event, "pair": ["a", "b"]}
    assert len(found) == 4


def test_the_docs_and_the_first_release_are_understood():
    example = re.findall(r"```json\n(.*?)```", (ROOT / "docs" / "kafka.md").read_text(), re.S)[3]
    stored = json.loads((ROOT / "tests" / "fixtures" / "messages_v1.json").read_text())
    *both, event = decoded(map(str.encode, [example, stored["result"], stored["event"]]))
    assert event == {"stream": "pump", "reason": "why", "offset": 4}
    for rows in both:
        assert (rows.pairs, rows.times[0], rows.columns["n"][0, 0]) == ((("a", "b"),), 3.996, 998)
        assert [json.loads(value) for value in encode_rows(rows)] == [json.loads(example)]


@pytest.mark.parametrize(
    "change",
    [
        {"version": 2},
        {"stream": 1},
        {"sample": 2**70},
        {"time": "soon"},
        {"rows": []},
        {"rows": [1]},
        {"rows": [{"source": "a", "target": "b"}]},
        {"rows": [{"source": 1, "target": "b", "n": 1}]},
        {"rows": [{"source": "a", "target": "b", "n": 1, "entropy": [1]}]},
    ],
)
def test_a_malformed_result_is_rejected(change):
    message = json.loads(next(encode_rows(some_rows()))) | change
    [found] = decoded([json.dumps(message).encode()])
    assert isinstance(found, Rejected)
