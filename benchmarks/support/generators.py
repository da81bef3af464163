"""Synthetic data sets."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from dendrocut.runtime.arrays import Floats, Singles

Noise = Literal["none", "features", "blur"]

_SMALLEST_CLUSTER = 20
# The share of a document's words that are on its topic, and the number of such words.
_TOPICAL, _TOPIC_WORDS = 0.6, 500


def gaussian_blobs(n: int, d: int, sigma: float, seed: int, clusters: int = 10) -> Floats:
    return labelled_blobs(n, d, sigma, seed, clusters)[0]


def labelled_blobs(
    n: int, d: int, sigma: float, seed: int, clusters: int = 10
) -> tuple[Floats, NDArray[np.intp]]:
    """The generator of the Genie paper (Gagolewski, Bartoszuk and Cena, 2016), section 4.3.

    Centres are uniform on [0, 10]^d. Each row is a random centre plus N(0, sigma²) in every column.
    """
    random = np.random.default_rng(seed)
    centres = random.uniform(0.0, 10.0, (clusters, d))
    classes = random.integers(clusters, size=n)
    points: Floats = centres[classes]
    points += random.normal(0.0, sigma, (n, d))
    return points, classes


def documents(
    n: int, d: int, entries: int, topic_count: int, exponent: float
) -> tuple[csr_array, NDArray[np.intp]]:
    """TF-IDF, and each row's topic. Off its topic, word r is drawn with odds of r ** -exponent."""
    random = np.random.default_rng(1)
    classes, odds = random.integers(topic_count, size=n), np.arange(1.0, d + 1) ** -exponent
    words = random.choice(d, (n, 2 * entries), p=odds / odds.sum())
    own = d - 1 - _TOPIC_WORDS * classes[:, None] - random.integers(_TOPIC_WORDS, size=words.shape)
    words = np.where(random.random(words.shape) < _TOPICAL, own, words)
    columns = np.array([list(dict.fromkeys(row))[:entries] for row in words.tolist()], np.int32)
    columns = columns.ravel()
    values = random.geometric(0.7, len(columns)) * np.log(n / np.bincount(columns)[columns])
    starts = np.arange(n + 1, dtype=np.int32) * entries
    return csr_array((values, columns, starts), (n, d)), classes


def topics(n: int, seed: int = 0) -> tuple[Singles, NDArray[np.intp]]:
    """Like sentence embeddings: unit rows of 384 columns in float32, and each row's topic.

    Topic c of 200 has a share in proportion to 1 / (c + 5). A row is its topic's centre, plus 12
    factors through the topic's own matrix, plus noise.
    """
    random = np.random.default_rng(seed)
    shares = 1 / (np.arange(200) + 5)
    classes = random.choice(len(shares), n, p=shares / shares.sum())
    points = np.empty((n, 384), np.float32)
    for topic in range(len(shares)):
        centre, loadings = random.normal(size=384), random.normal(0, 0.4, (12, 384))
        members = np.flatnonzero(classes == topic)
        rows = centre + random.normal(size=(len(members), 12)) @ loadings
        rows += random.standard_normal(rows.shape, np.float32)
        points[members] = rows / np.linalg.norm(rows, axis=1, keepdims=True)
    return points, classes


def noisy_clusters(
    n: int, d: int, k: int, noise: Noise, seed: int
) -> tuple[Floats, NDArray[np.intp]]:
    """Section 2.2 of de Amorim, Makarenkov and Mirkin (2016): the points and their clusters.

    `features` adds d / 2 columns of uniform noise. `blur` replaces half of the pairs of a cluster
    and a column by such noise. The paper does not say over what range; the column's own
    reproduces its scores for Ward.
    """
    random = np.random.default_rng([seed, d, k])
    shares = random.uniform(size=k)
    sizes = _SMALLEST_CLUSTER + random.multinomial(n - _SMALLEST_CLUSTER * k, shares / shares.sum())
    classes = np.repeat(np.arange(k), sizes)
    deviations = np.sqrt(random.uniform(0.5, 1.5, k))[classes, None]
    points = random.normal(size=(k, d))[classes] + deviations * random.normal(size=(n, d))
    uniform = random.uniform(points.min(axis=0), points.max(axis=0), (n, d))
    if noise == "features":
        points = np.hstack((points, uniform[:, : d // 2]))
    elif noise == "blur":
        is_blurred = random.permutation(k * d).reshape(k, d) < k * d // 2
        points = np.where(is_blurred[classes], uniform, points)
    return points, classes
