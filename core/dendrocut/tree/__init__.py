"""Hierarchies, and the partitions that are cut from them.

Every method ends in a `hierarchy`, a `partition` or both, and `cuts` leads from the first to the
second. `splitting` grows a hierarchy from the top; `views` and `optimal_order` arrange one to show.
"""

from dendrocut.tree.cuts import cut
from dendrocut.tree.hierarchy import Hierarchy
from dendrocut.tree.partition import NOISE, Partition

__all__ = ["NOISE", "Hierarchy", "Partition", "cut"]
