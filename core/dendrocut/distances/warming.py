"""Running every metric's kernels on tiny input."""

import numpy as np

from dendrocut.data import Data, Distances, Points, PointSets, Strings
from dendrocut.distances.kendall import WIDEST_PACKED
from dendrocut.distances.registry import make_space


def warm_up() -> None:
    points = Points.of([[0, 1], [1, 0], [2, 2]])
    strings = Strings.of(["ab", "ba"])
    samples: list[tuple[Data, str]] = [
        *((strings, name) for name in ("levenshtein", "hamming", "dinu")),
        *((points, name) for name in ("cosine", "mahalanobis", "minkowski")),
        *((points, name) for name in ("hamming", "jaccard", "kendall")),
        (Points.of(np.zeros((1, WIDEST_PACKED + 1))), "kendall"),
        (PointSets.of([[[0]]]), "hausdorff"),
        (Distances.of([[0]]), "precomputed"),
    ]
    for data, metric in samples:
        make_space(data, metric, minkowski_p=3).distances(0, np.zeros(1, np.int32))
