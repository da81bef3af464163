"""The kinds of data that can be clustered, each validated when it is made by `of`.

`Data` is any of them, and a `dataset` is one with its names and weights. `cells` keeps a table in
the narrow type that it came in, and `errors` has what every layer raises or warns of.
"""

from typing import get_args

from dendrocut.data.base import as_floats, require_finite
from dendrocut.data.distances import Distances
from dendrocut.data.point_sets import PointSets
from dendrocut.data.points import Points
from dendrocut.data.sparse import Pairs, SparsePoints
from dendrocut.data.strings import Strings
from dendrocut.data.tables import GappedPoints, Mixed
from dendrocut.data.tree import Tree

Data = Points | GappedPoints | SparsePoints | Mixed | Strings | PointSets | Distances | Pairs | Tree


def form_of(kind: str, *, sparse: bool, has_gaps: bool) -> type[Data]:
    """The class that holds such data."""
    forms: tuple[type[Data], ...] = get_args(Data)
    return next(f for f in forms if (f.kind, f.sparse, f.has_gaps) == (kind, sparse, has_gaps))


def densified(data: Data) -> Data:
    """Data other than sparse points stays as it is."""
    return data.dense() if isinstance(data, SparsePoints) else data


__all__ = [
    "Data",
    "Distances",
    "GappedPoints",
    "Mixed",
    "Pairs",
    "PointSets",
    "Points",
    "SparsePoints",
    "Strings",
    "Tree",
    "as_floats",
    "densified",
    "form_of",
    "require_finite",
]
