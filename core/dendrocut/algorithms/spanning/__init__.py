"""Algorithms that merge along, or cut, the edges of a minimum spanning tree."""

from dendrocut.algorithms.spanning.genie import genie as genie_tree
from dendrocut.algorithms.spanning.linked_groups import group_linkage, side_masses

__all__ = ["genie_tree", "group_linkage", "side_masses"]
