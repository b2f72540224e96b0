"""The default measures as an experienced NumPy user would write them for a whole recording."""

import itertools
import math

import numpy as np

_CELLS_AT_ONCE = 2**16  # so that the arrays between the steps stay in the cache


def default_measures(samples, length, window, hop):
    """Counts every hop once, a few pairs at a time, and takes windows from cumulative sums."""
    permutations = np.array(list(itertools.permutations(range(length))))
    size, hops = len(permutations), len(samples) // hop
    places = length ** np.arange(length)[::-1]
    number = np.zeros(length**length, dtype=np.intp)
    number[permutations @ places] = np.arange(size)
    inverses = np.argsort(permutations, axis=1)
    transcripts = number[inverses[:, permutations] @ places].ravel()
    codes = number[inverses @ places][_rank_codes(samples[: hops * hop].T, length)]
    hop_of_pattern = np.arange(length - 1, hops * hop) // hop
    count = _by_joint_table if size**2 <= 4 * hop else _by_transcript
    measures, parts = _measures(permutations), []
    together = max(_CELLS_AT_ONCE // (hops * size), 1)
    for source in range(len(codes) - 1):
        for first in range(source + 1, len(codes), together):
            targets = codes[first : first + together]
            totals = count(codes[source], targets, hop_of_pattern, transcripts).cumsum(axis=1)
            windows = totals[:, window // hop - 1 :].copy()
            windows[:, 1:] -= totals[:, : -(window // hop)]
            parts.append(measures(windows))
    return {column: np.concatenate([part[column] for part in parts]).T for column in parts[0]}


def _by_joint_table(source, targets, hop_of_pattern, transcripts):
    """(targets, hops, transcripts). An addition and a count for each sample, then a product."""
    size, hops = math.isqrt(len(transcripts)), hop_of_pattern[-1] + 1
    cells, keys = (hop_of_pattern * size + source) * size, np.empty_like(source)
    joint = np.empty((len(targets), hops * size**2), dtype=np.float32)
    for table, target in zip(joint, targets, strict=True):
        table[:] = np.bincount(np.add(cells, target, out=keys), minlength=len(table))
    folded = joint.reshape(-1, size**2) @ np.eye(size, dtype=np.float32)[transcripts]
    return folded.reshape(-1, hops, size).astype(float)


def _by_transcript(source, targets, hop_of_pattern, transcripts):
    """The same, where a joint table would have far more cells than a hop has samples."""
    size, hops = math.isqrt(len(transcripts)), hop_of_pattern[-1] + 1
    rows, cells = source * size, hop_of_pattern * size
    keys = (transcripts.take(rows + target) + cells for target in targets)
    tables = [np.bincount(each, minlength=hops * size) for each in keys]
    return np.array(tables, dtype=float).reshape(-1, hops, size)


def _rank_codes(channels, length):
    """The Lehmer code of each pattern's ranks, from comparisons: far quicker than argsort."""
    channels, count = np.ascontiguousarray(channels), channels.shape[1] - length + 1
    codes = np.zeros((len(channels), count), dtype=np.int16)
    for i, j in itertools.combinations(range(length), 2):
        larger = channels[:, i : i + count] > channels[:, j : j + count]
        codes += larger * np.int16(math.factorial(length - 1 - i))
    return codes


def _measures(permutations):
    size, length = permutations.shape
    kendall = sum(
        permutations[:, i] > permutations[:, j] for i, j in itertools.combinations(range(length), 2)
    )
    orders, power = np.zeros(size, dtype=int), permutations
    for exponent in range(1, 16):
        orders[(orders == 0) & (power == np.arange(length)).all(axis=1)] = exponent
        power = np.take_along_axis(permutations, power, axis=1)
    classes = {f"order_class_{m}": (orders == m).astype(float) for m in np.unique(orders)}
    ones = np.ones(size)

    def bits(p):
        return -(p * np.log2(np.maximum(p, 1e-300))) @ ones

    def of(counts):
        p = counts / (counts @ ones)[..., None]
        entropy = bits(p)
        divergence = bits((p + 1 / size) / 2) - (entropy + math.log2(size)) / 2
        return {
            "similarity_distance": p @ (kendall / kendall.max()),
            "entropy": entropy / math.log2(size),
            "js_distance": np.sqrt(np.maximum(divergence, 0)),
            **{name: p @ members for name, members in classes.items()},
        }

    return of
