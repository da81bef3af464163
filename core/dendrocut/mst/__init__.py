"""Exact minimum spanning trees."""

from dendrocut.mst.dispatch import Algorithm, minimum_spanning_tree
from dendrocut.mst.spanning_tree import SpanningTree

__all__ = ["Algorithm", "SpanningTree", "minimum_spanning_tree"]
