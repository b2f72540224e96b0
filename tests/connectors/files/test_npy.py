import os
import tracemalloc

import numpy as np
import pytest

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.options import ConnectorOptions
from ordstream.connectors.registry import open_source
from tests.support import read_samples


@pytest.fixture
def path(tmp_path):
    return tmp_path / "signals.npy"


@pytest.mark.parametrize("dtype", ["f8", "f4", "f2", ">f8", "i2", ">u4", "?", "g"])
@pytest.mark.parametrize("order", "CF")
def test_samples_equal_the_array(path, dtype, order):
    array = (np.random.default_rng(0).random((50_000, 3)) * 100).round(1).astype(dtype, order=order)
    np.save(path, array)
    layout, samples, times = read_samples(path)
    assert (layout.channels, layout.rate, times) == (("ch1", "ch2", "ch3"), None, None)
    np.testing.assert_array_equal(samples, array)
    layout, samples, _ = read_samples(path, channels=("3", "CH1"))
    assert (layout.channels, layout.offered) == (("ch3", "ch1"), ("ch1", "ch2", "ch3"))
    np.testing.assert_array_equal(samples, array[:, [2, 0]])


@pytest.mark.parametrize("order", "CF")
def test_seeking_goes_on_after_the_last_batch(path, order):
    array = np.arange(400_000).reshape((-1, 2), order=order)
    np.save(path, array)
    first, second = (open_source(str(path), ConnectorOptions()) for _ in range(2))
    head = next(first.read())
    assert 0 < first.progress() < 1
    second.seek(first.position())
    blocks = head + [block for batch in second.read() for block in batch]
    np.testing.assert_array_equal(np.concatenate([block.samples for block in blocks]), array)
    assert second.progress() == 1


@pytest.mark.parametrize("by_column", [False, True])
def test_memory_does_not_grow_with_the_file(path, by_column):
    np.lib.format.open_memmap(path, "w+", "f8", (2_000_000, 4), fortran_order=by_column)
    source = open_source(str(path), ConnectorOptions())
    tracemalloc.start()
    try:
        assert sum(len(batch[0].samples) for batch in source.read()) == 2_000_000
        assert tracemalloc.get_traced_memory()[1] < path.stat().st_size / 10
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (np.zeros(9), "column_stack"),
        (np.zeros((9, 2, 2)), "two dimensions"),
        (np.zeros((0, 2)), "no samples"),
        (np.zeros((9, 2), object), "Python objects"),
        (np.zeros((9, 2), complex), "complex128"),
        (np.zeros(9, [("x", "f8"), ("y", "f8")]), "plain array of real numbers"),
        (np.zeros((8, 5000)), "transpose"),
    ],
)
def test_other_arrays_are_refused(path, array, message):
    np.save(path, array)
    with pytest.raises(ConnectorError, match=message):
        read_samples(path)


@pytest.mark.parametrize(("size", "message"), [(0, "header"), (30, "header"), (200, "cut short")])
def test_a_truncated_file_is_refused(path, size, message):
    np.save(path, np.zeros((9, 2)))
    os.truncate(path, size)
    with pytest.raises(ConnectorError, match=message):
        read_samples(path)


def test_a_file_that_shrinks_while_it_is_read_is_an_error(path):
    np.save(path, np.zeros((9, 2)))
    source = open_source(str(path), ConnectorOptions())
    os.truncate(path, 200)
    with pytest.raises(ConnectorError, match="became shorter"):
        list(source.read())
