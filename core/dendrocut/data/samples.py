"""Tiny data of every kind, on which kernels are run to compile or load them."""

import numpy as np

from dendrocut.data import Data, Distances, Pairs, Points, PointSets, SparsePoints, Strings


def sample_points(rows: int = 100, columns: int = 2) -> Points:
    """Two groups far apart, with a duplicate."""
    values = np.random.default_rng(0).random((rows, columns))
    values[::2, 0] += 100
    values[1] = values[0]
    return Points.of(values)


def sample_distances() -> Distances:
    line = sample_points(columns=1).values
    return Distances.of(np.abs(line - line.T))


def samples_of_each_kind() -> list[Data]:
    """Points are there both narrow and wide, for which some metrics have kernels of their own."""
    return [
        sample_points(5),
        sample_points(3, 200),
        Strings.of(["ab", "ba"]),
        PointSets.of([[[0]]]),
        Distances.of([[0]]),
        SparsePoints.of(np.eye(2)),
        Pairs.of(2, [[0, 1]], [1]),
    ]
