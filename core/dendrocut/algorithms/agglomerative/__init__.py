"""Algorithms that merge the closest clusters: the classical and the generalized linkages."""

from dendrocut.algorithms.agglomerative.geometric import geometric_merges
from dendrocut.algorithms.agglomerative.rules import WARD

__all__ = ["WARD", "geometric_merges"]
