"""Hierarchies, and the partitions that are cut from them."""

from dendrocut.tree.cuts import cut
from dendrocut.tree.hierarchy import Hierarchy
from dendrocut.tree.partition import Partition

__all__ = ["Hierarchy", "Partition", "cut"]
