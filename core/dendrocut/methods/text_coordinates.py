"""Euclidean coordinates of texts, for the methods that need some.

They serve only to fit. The verdict, the scores and every answer about the result measure the texts'
own vectors, so a projection cannot flatter its clusters and need not be stored.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse.linalg import svds

from dendrocut.algorithms.graph.layout import graph_layout
from dendrocut.data import Data, Points, SparsePoints
from dendrocut.distances import Space
from dendrocut.neighbors.graph import NeighbourGraph
from dendrocut.resources.task import Projection
from dendrocut.runtime.arrays import Floats
from dendrocut.runtime.blas import serial_blas

# The axes are found in a sample.
_MOST_SAMPLED_ROWS = 20_000


@dataclass(frozen=True)
class Embedding:
    """How texts were made points."""

    model: str | None
    """The sentence model. Null for `tfidf`, which has none."""
    revision: str | None
    width: int
    """The columns of a text's vector."""
    projection: Projection | None
    """What the method was given instead, if it takes only few columns, or only dense ones."""


def projected(
    vectors: Data,
    projection: Projection,
    neighbours: Callable[[], tuple[NeighbourGraph, Space]],
    seed: int,
) -> Points:
    """`neighbours` are those of the vectors."""
    if projection.kind == "neighbors":
        graph, space = neighbours()
        return Points(graph_layout(graph, space, projection.columns, seed=seed)[graph.node_of])
    assert isinstance(vectors, Points | SparsePoints)
    with serial_blas():
        return Points(_on_leading_axes(vectors, projection.columns))


def _on_leading_axes(vectors: Points | SparsePoints, columns: int) -> Floats:
    """Latent semantic analysis: along the leading singular vectors, and of unit length again.

    Columns beyond the rank stay 0, as does a row that shares nothing with the axes.
    """
    rows: Any = vectors.matrix() if isinstance(vectors, SparsePoints) else vectors.cells
    random = np.random.default_rng(0)
    sample = rows[np.sort(random.permutation(vectors.n)[:_MOST_SAMPLED_ROWS])].astype(np.float64)
    if (side := min(sample.shape)) > 2 * columns:
        _, strengths, axes = svds(sample, columns, v0=random.normal(size=side))
    else:
        dense = sample.toarray() if vectors.sparse else sample
        _, strengths, axes = np.linalg.svd(dense, full_matrices=False)
    leading = np.argsort(-strengths, kind="stable")[:columns]
    axes = axes[leading[strengths[leading] > 1e-6 * strengths.max()]]
    points = np.zeros((vectors.n, columns))
    # Unlike BLAS, this gives copies of a row the same coordinates to the last bit.
    points[:, : len(axes)] = rows @ axes.T if vectors.sparse else np.einsum("ij,kj", rows, axes)
    lengths = np.linalg.norm(points, axis=1, keepdims=True)
    points /= np.where(lengths > 1e-6, lengths, np.inf)
    return points
