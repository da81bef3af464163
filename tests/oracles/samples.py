"""Seeded point sets that are awkward in different ways."""

import numpy as np


def _clusters(random, n, d, count, spread):
    centres = random.normal(size=(count, d))
    return centres[random.integers(count, size=n)] + spread * random.normal(size=(n, d))


def _with_outlier(random, n, d):
    points = random.normal(size=(n, d))
    points[random.integers(n)] = 1e12
    return points


SHAPES = {
    "noise": lambda random, n, d: random.normal(size=(n, d)),
    "blobs": lambda random, n, d: _clusters(random, n, d, 6, 0.05),
    "tiny clusters": lambda random, n, d: _clusters(random, n, d, 1 + n // 9, 0.001),
    "tight and far apart": lambda random, n, d: _clusters(random, n, d, 3, 1e-11),
    "one outlier": _with_outlier,
    "timestamps": lambda random, n, d: 1.7e9 + random.integers(5000, size=(n, d)),
    "small integers": lambda random, n, d: random.integers(4, size=(n, d)).astype(float),
    "binary": lambda random, n, d: random.integers(2, size=(n, d)).astype(float),
    "duplicates": lambda random, n, d: _clusters(random, n, d, 1 + n // 5, 0),
    "identical": lambda random, n, d: np.ones((n, d)),
    "chain": lambda random, n, d: np.outer(np.cumsum(np.arange(1.0, n + 1)), np.ones(d)),
}
EXACT_SHAPES = ["timestamps", "small integers", "binary", "identical", "chain"]
"""Their sums of squares are exact, so every way of computing distances sees the same ties."""


def sample(shape, n, d, seed=0):
    return SHAPES[shape](np.random.default_rng([seed, n, d]), n, d)
