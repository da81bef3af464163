"""Fast, exact hierarchical clustering. The names here are the public ones; modules are internal."""

from dendrocut.errors import InputError
from dendrocut.mst import SpanningTree
from dendrocut.notebook import (
    a_ward,
    classical_linkage,
    compare,
    cut,
    genie,
    silhouette,
    spanning_tree,
)
from dendrocut.tree import Hierarchy

__all__ = [
    "Hierarchy",
    "InputError",
    "SpanningTree",
    "a_ward",
    "classical_linkage",
    "compare",
    "cut",
    "genie",
    "silhouette",
    "spanning_tree",
]
