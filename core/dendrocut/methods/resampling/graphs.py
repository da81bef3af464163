"""The neighbour graphs of drawn rows, cut from one search of all rows for longer lists."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from dendrocut.methods.cache import Structure
from dendrocut.methods.context import Context
from dendrocut.neighbors.approximate import approximate_graph
from dendrocut.neighbors.graph import NeighbourGraph
from dendrocut.neighbors.graph_search import neighbour_graph
from dendrocut.runtime.arrays import Longs
from dendrocut.tree import Partition


def wide_graph(whole: Context, neighbours: int) -> NeighbourGraph:
    """It serves only the draws, and so stays out of the job's cache."""
    if whole.is_approximate:
        return approximate_graph(whole.space, neighbours, whole.seed)
    return neighbour_graph(whole.space, neighbours)


@dataclass(frozen=True)
class DrawnGraphs:
    """The cache of a draw's context. Where too few of a row's list were drawn, it searches anew."""

    wide: NeighbourGraph
    rows: Longs

    def fetch(
        self,
        kind: type[Structure],
        settings: Mapping[str, object] | None,
        compute: Callable[[], Structure],
    ) -> Structure:
        neighbours = (settings or {}).get("neighbours")
        found = self._graph(neighbours) if isinstance(neighbours, int) else None
        return found if isinstance(found, kind) else compute()

    def _graph(self, neighbours: int) -> NeighbourGraph | None:
        wide, old_nodes = self.wide, self.wide.node_of[self.rows]
        drawn = Partition.of(old_nodes)
        nodes, new_nodes = np.empty(drawn.k, np.int32), np.full(len(wide.neighbours), -1, np.int32)
        nodes[drawn.labels], new_nodes[old_nodes] = old_nodes, drawn.labels
        lists, shape = new_nodes[wide.neighbours[nodes]], (drawn.k, min(neighbours, drawn.k) - 1)
        is_kept = lists >= 0
        is_kept &= is_kept.cumsum(axis=1, dtype=np.int16) <= shape[1]
        if np.count_nonzero(is_kept) < shape[0] * shape[1]:
            return None
        return replace(
            wide,
            node_of=drawn.labels,
            neighbours=lists[is_kept].reshape(shape),
            distances=wide.distances[nodes][is_kept].reshape(shape),
        )
