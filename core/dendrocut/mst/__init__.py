"""Minimum spanning trees.

`dispatch` picks one of the `routes`: `boruvka` over a neighbour search, `prim` over all pairs, or
`kruskal` over given edges. All break ties by `edge_order`, and so give the same tree.
`neighbourhoods` has the core distances, and `from_graph` makes a tree of an approximate graph.
"""

from dendrocut.mst.dispatch import Algorithm, minimum_spanning_tree
from dendrocut.mst.spanning_tree import SpanningTree

__all__ = ["Algorithm", "SpanningTree", "minimum_spanning_tree"]
