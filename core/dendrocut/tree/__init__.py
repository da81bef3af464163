"""Hierarchies, and the partitions that are cut from them."""

from dendrocut.tree.cuts import cut
from dendrocut.tree.hierarchy import Hierarchy
from dendrocut.tree.partition import NOISE, Partition

__all__ = ["NOISE", "Hierarchy", "Partition", "cut"]
