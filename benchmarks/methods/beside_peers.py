"""The library's `cluster` beside the fastest peer, both warm and at their defaults, worst first."""

import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from statistics import median
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import ClusterMixin
from sklearn.cluster import DBSCAN, KMeans, SpectralClustering
from sklearn.decomposition import TruncatedSVD
from sklearn.metrics import adjusted_rand_score
from sklearn.mixture import GaussianMixture
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import Normalizer, normalize

import dendrocut
from benchmarks.support.arguments import chosen_rows
from benchmarks.support.fashion import fashion_mnist
from benchmarks.support.generators import documents, labelled_blobs, topics
from benchmarks.support.peers import Labels, Peer, linkage_peer
from benchmarks.support.report import hardware, markdown_table
from dendrocut.methods.warmup import warm_everything

WARM_UP_ROWS = 3000

Sample = tuple[Any, Labels]
"""Rows, dense or sparse, and their classes."""
Quality = Callable[[Sample, Labels, Labels], str]
"""Compares our labels with the peer's."""


def errors(sample: Sample, ours: Labels, theirs: Labels) -> str:
    points = sample[0].astype(np.float64)
    total = (points * points).sum()

    def error(labels: Labels) -> float:
        groups = (points[labels == label] for label in np.unique(labels))
        return float(total - sum(np.square(g.sum(axis=0)).sum() / g.shape[0] for g in groups))

    return f"{error(ours) / error(theirs):.3f} of the peer's squared error"


def recovery(sample: Sample, ours: Labels, theirs: Labels) -> str:
    scores = (adjusted_rand_score(sample[1], labels) for labels in (ours, theirs))
    return "Adjusted Rand {:.3f}, the peer's {:.3f}".format(*scores)


def agreement(_: Sample, ours: Labels, theirs: Labels) -> str:
    return f"Adjusted Rand {adjusted_rand_score(ours, theirs):.3f} with the peer's labels"


class Row(NamedTuple):
    title: str
    generate: Callable[[], Sample]
    options: dict[str, Any]
    peer: Peer
    quality: Quality


def scikit_learn(model: ClusterMixin) -> Peer:
    return Peer("scikit-learn", [model.fit_predict])


def blobs(n: int, d: int, sigma: float) -> Callable[[], Sample]:
    return partial(labelled_blobs, n, d, sigma, seed=1)


def images() -> Sample:
    pixels, classes = fashion_mnist()
    return pixels.astype(np.float32), classes


def unit_documents() -> Sample:
    matrix, classes = documents(50_000, 30_000, entries=40, topic_count=20, exponent=1)
    return normalize(matrix), classes


def k_means(title: str, generate: Callable[[], Sample], k: int) -> Row:
    options, peer = {"method": "kmeans", "k": k}, scikit_learn(KMeans(k, random_state=0))
    return Row(f"`kmeans`, k = {k}, {title}", generate, options, peer, errors)


ROWS = {
    "kmeans-2d": k_means("1,000,000 × 2", blobs(1_000_000, 2, 0.5), 10),
    "kmeans-32d": k_means("500,000 × 32", blobs(500_000, 32, 3.5), 10),
    "kmeans-fashion": k_means("Fashion-MNIST", images, 10),
    "kmeans-500": k_means("topics, 50,000 × 384", partial(topics, 50_000), 500),
    "kmeans-sparse": k_means("50,000 sparse documents", unit_documents, 20),
    "auto-sparse": Row(
        "`auto`, k = 20, those documents, beside 100 SVD components and k-means",
        unit_documents,
        {"method": "auto", "k": 20, "metric": "cosine"},
        scikit_learn(
            make_pipeline(
                TruncatedSVD(100, random_state=0), Normalizer(), KMeans(20, random_state=0)
            )
        ),
        recovery,
    ),
    "spectral": Row(
        "`spectral`, k = 10, 50,000 × 2, beside LOBPCG",
        blobs(50_000, 2, 0.5),
        {"method": "spectral", "k": 10},
        scikit_learn(
            SpectralClustering(
                10, affinity="nearest_neighbors", eigen_solver="lobpcg", random_state=0
            )
        ),
        recovery,
    ),
    "gaussian-mixture": Row(
        "`gaussian_mixture`, k = 10, 200,000 × 10",
        blobs(200_000, 10, 1.5),
        {"method": "gaussian_mixture", "k": 10},
        scikit_learn(GaussianMixture(10, random_state=0)),
        recovery,
    ),
    "average": Row(
        "`average`, 20,000 × 2",
        blobs(20_000, 2, 0.5),
        {"method": "average", "k": 10},
        linkage_peer(10, "average", 20_000),
        agreement,
    ),
    "complete": Row(
        "`complete`, cosine, topics, 10,000 × 384",
        partial(topics, 10_000),
        {"method": "complete", "k": 200, "metric": "cosine"},
        linkage_peer(200, "complete", 10_000, "cosine"),
        agreement,
    ),
    "dbscan": Row(
        "`dbscan`, cosine, topics, 30,000 × 384",
        partial(topics, 30_000),
        {"method": "dbscan", "eps": 0.45, "metric": "cosine"},
        scikit_learn(DBSCAN(0.45, metric="cosine")),
        agreement,
    ),
}


def timed(fit: Callable[[Any], Labels], points: Any, repeats: int) -> tuple[float, Labels]:
    """The median time, after a call on a few rows that pays for imports and loading kernels."""
    fit(points[:: max(1, points.shape[0] // WARM_UP_ROWS)].copy())
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        labels = fit(points)
        seconds.append(time.perf_counter() - start)
    return median(seconds), labels


def measure(row: Row, repeats: int) -> tuple[float, list[str]]:
    """The speed-up, and the line of the table."""

    def fit(points: Any) -> Labels:
        return np.asarray(dendrocut.cluster(points, progress=False, **row.options).labels)

    sample = row.generate()
    ours, labels = timed(fit, sample[0], repeats)
    theirs, peer_labels = min(
        (timed(routine, sample[0], repeats) for routine in row.peer.routines),
        key=lambda run: run[0],
    )
    quality, speed_up = row.quality(sample, labels, peer_labels), theirs / ours
    figures = [f"{ours:.2f} s", row.peer.name, f"{theirs:.2f} s", f"{speed_up:.2f}×", quality]
    print(row.title, *figures, sep="; ", file=sys.stderr)
    return speed_up, [row.title, *figures]


def main() -> None:
    rows, repeats = chosen_rows("benchmarks.methods.beside_peers", __doc__, ROWS, repeats=2)
    warnings.simplefilter("ignore")
    warm_everything()
    lines = [line for _, line in sorted(measure(row, repeats) for row in rows)]
    print(markdown_table(["Job", "Time", "Peer", "Its time", "Speed-up", "Quality"], lines))
    print(f"\nMedians over {repeats} runs. {hardware()}.")


if __name__ == "__main__":
    main()
