"""Seeded point sets that are awkward in different ways."""

import numpy as np
from scipy.spatial.distance import pdist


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


def embedding(topics, size, d=64, spread=0.6, seed=0):
    """Clusters in many dimensions, which touch at the default `spread`; and each row's class."""
    random, classes = np.random.default_rng([seed, topics, size]), np.arange(topics * size) % topics
    centres = spread * random.normal(size=(topics, d))
    return centres[classes] + random.normal(size=(len(classes), d)), classes


def mixed_units(seed=0, size=60):
    """Three classes, which a last column in a far smaller unit knows nothing of."""
    random, classes = np.random.default_rng(seed), np.arange(3 * size) % 3
    telling = 12 * np.eye(3)[classes] + random.normal(size=(len(classes), 3))
    return np.column_stack((telling, random.uniform(3000, 6000, len(classes)))), classes


def each_kind(seed=0, size=40):
    """Three clear classes as a job's `data`, by its field; and each row's class."""
    random, (points, classes) = np.random.default_rng(seed), embedding(3, size, 12, 5, seed)
    stems = random.choice(list("acgt"), (3, 40))[classes]
    letters = np.where(random.random(stems.shape) < 0.15, "n", stems)
    sets = random.normal(size=(len(classes), 6, 2)) + 30 * classes[:, None, None]
    kinds = {
        "points": points.tolist(),
        "condensed_distances": pdist(points).tolist(),
        "strings": list(map("".join, letters)),
        "point_sets": sets.tolist(),
    }
    return kinds, classes


def sample(shape, n, d, seed=0):
    return SHAPES[shape](np.random.default_rng([seed, n, d]), n, d)
