"""Clustering by the eigenvectors of the neighbour graph."""

from dataclasses import replace
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from dendrocut.algorithms.graph.laplacian import block_width
from dendrocut.algorithms.graph.spectral import components_of, spectral, spectral_tree
from dendrocut.data.errors import Caveat, InputError
from dendrocut.methods.base import Fit
from dendrocut.methods.choosing_k import shortfall
from dendrocut.methods.context import Context
from dendrocut.methods.families.graph import OnGraph
from dendrocut.methods.strict import WHOLE
from dendrocut.neighbors.graph import NeighbourGraph
from dendrocut.resources.structures import KnnGraph, Needs, Scratch
from dendrocut.resources.task import Task
from dendrocut.tree import Partition

_MOST_VECTORS = 256
# How many times over the solver holds its block of vectors.
_BLOCK_COPIES = 9


class Spectral(OnGraph):
    """Cuts the neighbour graph where few links cross, by the eigenvectors of its Laplacian."""

    name: Literal["spectral"]
    hierarchy: bool | None = None
    """Split in two again and again, which gives a dendrogram, in place of k-means on k
    eigenvectors. Default: unless `cut.k` is a number."""
    max_clusters: Annotated[int, Field(ge=1, le=10_000), WHOLE] = 64
    """With `hierarchy`: the number of leaves, and so the largest k."""

    traits = replace(OnGraph.traits, has_heights=False)

    def check(self, task: Task) -> None:
        if (k := task.k) is None:
            if self.hierarchy is False:
                raise InputError(
                    "Without `hierarchy`, the method 'spectral' needs a number in `cut.k`. "
                    "Give one, or leave `hierarchy` out."
                )
        elif self.hierarchy and k > self.max_clusters:
            raise InputError(
                f"cut.k is {k}, but the tree stops at {self.max_clusters} clusters. "
                "Raise `max_clusters`."
            )
        elif not self.hierarchy and k > _MOST_VECTORS:
            raise InputError(
                f"cut.k is {k}, but the method 'spectral' finds at most {_MOST_VECTORS} "
                "eigenvectors. Lower k, or set `hierarchy` and raise `max_clusters`."
            )

    def needs(self, task: Task) -> Needs:
        width = block_width(2 if self.hierarchy else task.k or 2)
        laplacian = 7.5 * min(self.neighbors, task.n)
        # Few rows are solved as a dense matrix, which is then about as large as four blocks.
        vectors = _BLOCK_COPIES * width * (2 if task.n <= 4 * width else 1)
        return [KnnGraph(self.neighbors), Scratch(per_row=laplacian + vectors)]

    def fit(self, context: Context) -> Fit:
        graph, k = context.graph(self.neighbors), context.k
        warnings = _piece_warnings(graph, k or self.max_clusters)
        # No tree of the distinct rows has a cut into more clusters than those.
        if k and (not self.hierarchy or k > graph.weighted.n):
            labels = spectral(graph.weighted, k, graph.copies.astype(np.float64), context.seed)
            partition = Partition.of(labels[graph.node_of])
            return Fit(None, partition, [*warnings, *shortfall(partition, k)], graph=graph)
        tree = spectral_tree(graph.weighted, self.max_clusters, context.seed)
        assert tree.leaf_of is not None
        tree = replace(tree, leaf_of=tree.leaf_of[graph.node_of])
        return Fit(tree, warnings=warnings, graph=graph)


def _piece_warnings(graph: NeighbourGraph, clusters: int) -> list[Caveat]:
    pieces = int(components_of(graph.weighted).max()) + 1
    message = (
        f"The neighbour graph falls into {pieces} pieces, more than the {clusters} clusters. The "
        "largest pieces stand alone and the rest are one cluster, however far apart they lie. Ask "
        "for more clusters or more `neighbors`, or use genie."
    )
    return [Caveat("disconnected_graph", message)] if pieces > clusters > 1 else []
