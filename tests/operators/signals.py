import itertools

import numpy as np

from ordstream.operators.results import join_rows


def coupled(samples, channels=2, seed=0, missing=0.0, levels=None):
    """Noise with a shared part; `levels` rounds it coarsely, which makes ties."""
    random = np.random.default_rng(seed)
    values = random.normal(size=(samples, channels)) + random.normal(size=(samples, 1))
    if levels:
        values = np.round(values * levels / 4)
    values[random.random(values.shape) < missing] = np.nan
    return values


def names(count):
    return [f"ch{number + 1}" for number in range(count)]


def feed(operator, samples, cuts=(), gaps=None):
    """All rows from `samples`, cut at `cuts`; `gaps` maps a sample to how many it follows."""
    gaps = gaps or {}
    edges = sorted({0, len(samples), *cuts, *gaps})
    parts = []
    for start, stop in itertools.pairwise(edges):
        if start in gaps:
            operator.gap(gaps[start])
        parts.append(operator.update(samples[start:stop]))
    return join_rows(parts)


def assert_same_bits(a, b):
    assert list(a) == list(b)
    np.testing.assert_array_equal(a.sample, b.sample)
    for column in a:
        np.testing.assert_array_equal(a[column], b[column], err_msg=column, strict=True)


def assert_matches(results, expected, pair=0, skip=("tie_fraction",)):
    """`expected` has, by sample, the defined measures; all other columns must be NaN."""
    assert results.sample.tolist() == list(expected)
    for index, row in enumerate(expected.values()):
        assert set(row) <= set(results)
        for column in set(results) - set(skip):
            np.testing.assert_allclose(
                results[column][index, pair],
                row.get(column, np.nan),
                rtol=0,
                atol=1e-9,
                err_msg=f"{column} at sample {results.sample[index]}",
            )
