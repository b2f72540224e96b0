"""Seeded signals for judging the scan. Each maker takes a generator, a length and a width."""

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter


def white(random, samples, channels):
    return random.normal(size=(samples, channels))


def filtered(random, samples, channels, poles):
    return lfilter([1], poles, white(random, samples + 1000, channels), axis=0)[1000:]


def sluggish(random, samples, channels):
    return filtered(random, samples, channels, [1, -0.99])


def resonant(random, samples, channels):
    return filtered(random, samples, channels, [1, -2 * 0.98 * np.cos(2 * np.pi / 25), 0.98**2])


def walks(random, samples, channels):
    return white(random, samples, channels).cumsum(axis=0)


def tied(random, samples, channels):
    """Rounded so coarsely that nine in ten samples equal the one before."""
    return np.round(sluggish(random, samples, channels) / 8)


def held(random, samples, channels):
    """All channels update at the same moments, evenly spaced or not."""
    every = random.choice([3, 10, 40])
    updates = random.random(samples) < 1 / every if random.random() < 0.5 else None
    latest = np.arange(samples) // every if updates is None else updates.cumsum()
    return (white if random.random() < 0.5 else walks)(random, samples + 1, channels)[latest]


def spikes(random, samples, channels):
    return (random.random((samples, channels)) < 0.005).astype(float)


def interrupted(random, samples, channels):
    """Slow signals that all lack the same half of their samples, in a few long stretches."""
    values = sluggish(random, samples, channels)
    values[np.repeat(random.permutation(10) < 5, -(-samples // 10))[:samples]] = np.nan
    return values


def smooth(random, samples, channels):
    """As slow as the record allows: it holds 100 time constants."""
    values = gaussian_filter1d(white(random, samples, channels), samples / 200, axis=0)
    return values / values.std(axis=0)


def drifting(random, samples, channels):
    """The same time constant, but rough."""
    values = filtered(random, samples, channels, [1, -np.exp(-100 / samples)])
    return values / values.std(axis=0)


INDEPENDENT = {
    "white": white,
    "AR(1) at 0.99": sluggish,
    "resonant": resonant,
    "random walks": walks,
    "heavily tied": tied,
    "held between updates": held,
    "rare spikes": spikes,
    "half missing": interrupted,
    "smooth": smooth,
}


def twins(random, samples, maker=smooth, *, sign=1, lag=0, noise=0.3):
    """Two sensors on one signal, each with noise of its own; the second is `lag` samples late."""
    shared = maker(random, samples + abs(lag), 1)[:, 0]
    early, late = shared[abs(lag) :], shared[:samples]
    first, second = (early, late) if lag >= 0 else (late, early)
    return np.column_stack([first, sign * second]) + noise * white(random, samples, 2)
