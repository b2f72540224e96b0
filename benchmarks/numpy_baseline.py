"""The default measures as an experienced NumPy user would write them for a whole recording."""

import itertools
import math

import numpy as np


def default_measures(samples, length, window, hop):
    """One bincount for each hop over all pairs, then cumulative sums for the windows."""
    permutations = np.array(list(itertools.permutations(range(length))))
    size = len(permutations)
    places = length ** np.arange(length)[::-1]
    number = np.zeros(length**length, dtype=np.int16)
    number[permutations @ places] = np.arange(size)
    inverses = np.argsort(permutations, axis=1)
    transcripts = number[inverses[:, permutations] @ places].ravel()

    codes = number[inverses @ places][_rank_codes(samples.T, length)]
    source, target = np.triu_indices(samples.shape[1], 1)
    offsets = np.arange(len(source))[:, None] * size
    hops = np.zeros((len(samples) // hop + 1, len(source), size), dtype=np.int32)
    for index in range(len(samples) // hop):
        part = codes[:, max(index * hop - length + 1, 0) : (index + 1) * hop - length + 1]
        keys = transcripts.take((part * size)[source] + part[target]) + offsets
        hops[index + 1] = np.bincount(keys.ravel(), minlength=hops[0].size).reshape(-1, size)
    np.cumsum(hops, axis=0, out=hops)
    counts = hops[window // hop :] - hops[: -(window // hop)]
    return _measures(counts, permutations)


def _rank_codes(channels, length):
    """The Lehmer code of each pattern's ranks, from comparisons: far quicker than argsort."""
    channels, count = np.ascontiguousarray(channels), channels.shape[1] - length + 1
    codes = np.zeros((len(channels), count), dtype=np.int16)
    for i, j in itertools.combinations(range(length), 2):
        larger = channels[:, i : i + count] > channels[:, j : j + count]
        codes += larger * np.int16(math.factorial(length - 1 - i))
    return codes


def _measures(counts, permutations):
    size, length = permutations.shape
    kendall = sum(
        permutations[:, i] > permutations[:, j] for i, j in itertools.combinations(range(length), 2)
    )
    orders, power = np.zeros(size, dtype=int), permutations
    for exponent in range(1, 16):
        orders[(orders == 0) & (power == np.arange(length)).all(axis=1)] = exponent
        power = np.take_along_axis(permutations, power, axis=1)

    def bits(p):
        return -np.einsum("...i,...i", p, np.log2(np.maximum(p, 1e-300)))

    p = counts / counts.sum(axis=-1, keepdims=True)
    entropy = bits(p)
    divergence = bits((p + 1 / size) / 2) - (entropy + math.log2(size)) / 2
    return {
        "similarity_distance": p @ (kendall / kendall.max()),
        "entropy": entropy / math.log2(size),
        "js_distance": np.sqrt(np.maximum(divergence, 0)),
        **{f"order_class_{m}": p @ (orders == m).astype(float) for m in np.unique(orders)},
    }
