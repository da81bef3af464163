"""Hierarchies, and the partitions that are cut from them.

Every method ends in a `hierarchy`, a `partition` or both, and `cuts` leads from the first to the
second. `views` and `optimal_order` arrange a hierarchy for showing.
"""

from dendrocut.tree.cuts import cut
from dendrocut.tree.hierarchy import Hierarchy
from dendrocut.tree.partition import NOISE, Partition

__all__ = ["NOISE", "Hierarchy", "Partition", "cut"]
