"""The value that every spanning tree algorithm returns."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from dendrocut.arrays import Floats, Indexes
from dendrocut.errors import InputError


class Edges(NamedTuple):
    """A spanning tree as an algorithm leaves it, in no order."""

    ends: Indexes
    weights: Floats


@dataclass(frozen=True, eq=False)
class SpanningTree:
    """n - 1 edges (i, j) with i < j, ordered by (weight, i, j)."""

    ends: Indexes
    weights: Floats
    algorithm: str

    @classmethod
    def of(cls, edges: Edges, algorithm: str) -> Self:
        first, second = edges.ends.T
        # One integer for each edge orders as (i, j) does, and moves in one piece.
        pairs = np.minimum(first, second).astype(np.int64) << 32 | np.maximum(first, second)
        order = np.argsort(edges.weights)
        weights, pairs = edges.weights[order], pairs[order]

        equals_next = weights[1:] == weights[:-1]
        if equals_next.any():
            tied = np.flatnonzero(np.append(equals_next, False) | np.append(False, equals_next))
            pairs[tied] = pairs[tied][np.lexsort((pairs[tied], weights[tied]))]

        ends = np.empty((len(pairs), 2), np.int32)
        ends[:, 0], ends[:, 1] = pairs >> 32, pairs & 0xFFFFFFFF
        with np.errstate(over="ignore"):
            if not np.isfinite(weights.sum()):
                raise InputError(
                    f"Distances as large as that between rows {ends[-1, 0]} and {ends[-1, 1]} "
                    "overflow 64-bit floats. Scale the data down.",
                    row=int(ends[-1, 1]),
                )
        return cls(ends, weights, algorithm)

    @property
    def n(self) -> int:
        return len(self.weights) + 1

    @property
    def weight(self) -> float:
        return float(self.weights.sum())
