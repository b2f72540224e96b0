from dataclasses import replace

import numpy as np
import pytest

from ordstream.connectors.errors import ConnectorError
from tests.connectors.files.examples import FORMATS, open_sink, read, some_block, write
from tests.support import read_samples


@pytest.fixture(params=FORMATS)
def path(request, tmp_path):
    return tmp_path / f"out.{request.param}"


@pytest.mark.parametrize("dtype", ["f4", "f8", "i2", ">i4", "u1", "?"])
@pytest.mark.parametrize("order", "CF")
def test_samples_keep_their_values(path, dtype, order):
    block = some_block(5)
    samples = block.samples.astype(dtype, order=order)
    records = read(write(path, [replace(block, samples=samples)]))
    assert records == [{"x": x, "y": y} for x, y in samples.tolist()]


@pytest.mark.parametrize("channels", [("x",), ("x", "y")])
@pytest.mark.parametrize("rate", [None, 4])
def test_missing_samples_come_back_through_the_sources(path, channels, rate):
    block = some_block(30, channels, rate=rate)
    block.samples[[0, 7, 8, 29]] = block.samples[3, 0] = np.nan
    layout, samples, times = read_samples(write(path, [block]), channels=channels)
    assert layout.channels == channels
    np.testing.assert_array_equal(samples, block.samples)
    np.testing.assert_array_equal(times, rate and np.arange(30) / rate)


def test_own_times_come_first_and_beside_a_channel_called_time(path):
    block = replace(some_block(1, ("time", "y"), rate=10), times=np.array([7.5]))
    assert [list(record.items()) for record in read(write(path, [block]))] == [
        [("time", 7.5), ("time#2", 0), ("y", 1 / 3)]
    ]


def test_a_rate_gives_times_that_jump_at_gaps(path):
    block = some_block(2, rate=4)
    gaps = [3, None, 2, 0]
    times = [record["time"] for record in read(write(path, [replace(block, gap=g) for g in gaps]))]
    assert times == [0, 0.25, 0.5, 0.75, 1.5, 1.75, 7, 7.25]


def test_a_gap_that_cannot_be_written_is_reported_once(path, caplog):
    write(path, [replace(some_block(2), gap=5)] * 3)
    assert caplog.text.count("cannot show it") == 1


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (replace(some_block(2), stream="pump"), "one stream, but 'pump' came after 'rig'"),
        (some_block(2, ("x", "z")), "changed from x, y to x, z"),
    ],
)
def test_other_streams_and_channels_are_refused_even_after_resuming(path, other, message):
    sink = open_sink(path, other, {})
    sink.write(some_block(2))
    position = sink.commit()
    with pytest.raises(ConnectorError, match=message):
        sink.write(other)
    sink.close()
    with pytest.raises(ConnectorError, match=message):
        write(path, [other], position)
    assert len(read(path)) == 2


def test_events_are_valid_json(tmp_path):
    event = {"stream": "a\udce9", "z": np.inf, "pair": ("a", "b"), "n": np.int64(3)}
    event["band"] = {"low": np.float32(0.5), "all": np.array([1.5, np.nan])}
    band = {"low": 0.5, "all": [1.5, None]}
    expected = {"stream": "a\\udce9", "z": None, "pair": ["a", "b"], "n": 3, "band": band}
    assert read(write(tmp_path / "alerts.jsonl", [event, event])) == [expected] * 2


def test_old_events_go_once_the_run_is_under_way(tmp_path):
    path = write(tmp_path / "alerts.jsonl", [{"stream": "old"}])
    failing = open_sink(path, {}, {})
    failing.commit()
    failing.close()
    assert read(path) == [{"stream": "old"}]
    sink = open_sink(path, {})
    sink.flush()
    sink.close()
    assert read(path) == []
