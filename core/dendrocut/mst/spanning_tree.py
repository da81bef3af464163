"""The value that every spanning tree algorithm returns."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from dendrocut.data.errors import OVERFLOW, InputError
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.runtime.sorting import sorting_order


class Edges(NamedTuple):
    """A spanning tree as an algorithm leaves it, in no order."""

    ends: Indexes
    weights: Floats


@dataclass(frozen=True, eq=False)
class SpanningTree:
    """n - 1 edges (i, j) with i < j, ordered by (weight, i, j).

    With `min_samples` above 1 the weights are mutual reachabilities, and the tree keeps what
    they came from, as `Neighbourhoods` describes it.

    Attributes
    ----------
    ends : ndarray of shape (n - 1, 2)
    weights : ndarray of shape (n - 1,)
        The property `weight` is their sum.
    algorithm, distance_evaluations
        How the tree was found, and at what cost.

    Examples
    --------
    >>> dendrocut.spanning_tree([[0], [9], [1]]).weights.tolist()
    [1.0, 8.0]
    """

    ends: Indexes
    weights: Floats
    algorithm: str
    distance_evaluations: int = 0
    cores: Floats | None = None
    neighbours: Indexes | None = None
    neighbour_distances: Floats | None = None

    @classmethod
    def of(cls, ends: Indexes, weights: Floats, algorithm: str) -> Self:
        """Put edges in order.

        Parameters
        ----------
        ends, weights, algorithm
            The attributes, with the edges in any order.

        Returns
        -------
        SpanningTree

        Examples
        --------
        >>> dendrocut.SpanningTree.of(np.array([[1, 0]]), np.array([2.0]), "mine").ends.tolist()
        [[0, 1]]
        """
        first, second = ends.T
        # One integer for each edge orders as (i, j) does, and moves in one piece.
        pairs = np.minimum(first, second).astype(np.int64) << 32 | np.maximum(first, second)
        order = sorting_order(weights, pairs)
        weights, pairs = weights.take(order), pairs.take(order)

        ends = np.empty((len(pairs), 2), np.int32)
        ends[:, 0], ends[:, 1] = pairs >> 32, pairs & 0xFFFFFFFF
        with np.errstate(over="ignore"):
            if not np.isfinite(weights.sum()):
                raise InputError(OVERFLOW)
        return cls(ends, weights, algorithm)

    @property
    def n(self) -> int:
        return len(self.weights) + 1

    @property
    def weight(self) -> float:
        return float(self.weights.sum())
