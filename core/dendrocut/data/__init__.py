"""The kinds of data that can be clustered, each validated when it is made by `of`."""

from dendrocut.data.base import as_floats, require_finite
from dendrocut.data.distances import Distances
from dendrocut.data.point_sets import PointSets
from dendrocut.data.points import Points
from dendrocut.data.strings import Strings
from dendrocut.data.tree import Tree

Data = Points | Strings | PointSets | Distances | Tree
KINDS: dict[str, type[Data]] = {
    each.kind: each for each in (Points, Strings, PointSets, Distances, Tree)
}

__all__ = [
    "KINDS",
    "Data",
    "Distances",
    "PointSets",
    "Points",
    "Strings",
    "Tree",
    "as_floats",
    "require_finite",
]
