"""Clustering by the eigenvectors of the neighbour graph."""

from dataclasses import replace
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from dendrocut.algorithms.graph.laplacian import block_width
from dendrocut.algorithms.graph.spectral import components_of, spectral, spectral_tree
from dendrocut.data.dataset import DataSummary
from dendrocut.data.errors import Caveat, InputError
from dendrocut.data.samples import sample_points
from dendrocut.methods.base import ClusterCount, Fit
from dendrocut.methods.context import Context, Linking
from dendrocut.methods.counting import shortfall
from dendrocut.methods.families.graph import OnGraph
from dendrocut.methods.memory import Memory, Workload
from dendrocut.methods.strict import WHOLE
from dendrocut.neighbors.graph import NeighbourGraph
from dendrocut.tree import Partition

_MOST_VECTORS = 256
# How many times over the solver holds its block of vectors.
_BLOCK_COPIES = 9
# Too many for the dense solver.
_WARM_UP_ROWS = 300


class Spectral(OnGraph):
    """Cuts the neighbour graph where few links cross, by the eigenvectors of its Laplacian."""

    name: Literal["spectral"]
    hierarchy: bool | None = None
    """Split in two again and again, which gives a dendrogram, in place of k-means on k
    eigenvectors. Default: unless `cut.k` is a number."""
    max_clusters: Annotated[int, Field(ge=1, le=10_000), WHOLE] = 64
    """With `hierarchy`: the number of leaves, and so the largest k."""

    default_search = "auto"

    def takes_height(self) -> bool:
        return False

    def check_cut(self, k: ClusterCount | None, dataset: DataSummary) -> None:
        if not isinstance(k, int):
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

    def memory_needed(self, load: Workload) -> Memory:
        width = block_width(2 if self.hierarchy else load.k or 2)
        laplacian = 60 * min(self.neighbors, load.n)
        # Few rows are solved as a dense matrix, which is then about as large as four blocks.
        vectors = _BLOCK_COPIES * 8 * width * (2 if load.n <= 4 * width else 1)
        return load.graph(Linking(self.neighbors)) + load.rows(passing=laplacian + vectors)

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

    def warm_up(self) -> None:
        self.fit(Context.of(sample_points(_WARM_UP_ROWS), k=3))


def _piece_warnings(graph: NeighbourGraph, clusters: int) -> list[Caveat]:
    pieces = int(components_of(graph.weighted).max()) + 1
    message = (
        f"The neighbour graph falls into {pieces} pieces, more than the {clusters} clusters. The "
        "largest pieces stand alone and the rest are one cluster, however far apart they lie. Ask "
        "for more clusters or more `neighbors`, or use genie."
    )
    return [Caveat("disconnected_graph", message)] if pieces > clusters > 1 else []
