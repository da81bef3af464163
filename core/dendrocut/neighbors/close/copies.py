"""Identical rows in data of any kind. A thousand of them would be half a million close pairs."""

from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import numpy as np
import xxhash
from numpy.typing import NDArray

from dendrocut.data import Data, GappedPoints, Mixed, Points, PointSets, Strings
from dendrocut.distances.metrics.sparse import SparseSpace
from dendrocut.distances.space import Space
from dendrocut.neighbors.duplicates import first_copies_in, first_sparse_copies
from dendrocut.runtime.arrays import Indexes


def first_copies_of(data: Data, space: Space) -> Indexes:
    """For each row, the first that equals it. Rows that are known only by distances have none."""
    if space.norm is not None:
        return first_copies_in(space.without_units())
    if isinstance(space, SparseSpace):
        return first_sparse_copies(space.matrix())
    if isinstance(data, Strings | PointSets):
        values = data.symbols if isinstance(data, Strings) else data.values
        return _first_equal(values[start:stop] for start, stop in pairwise(data.offsets.tolist()))
    if isinstance(data, Points | GappedPoints | Mixed):
        return _first_equal(data.cells if isinstance(data, Points) else data.values)
    return np.arange(space.n, dtype=np.int32)


def _first_equal(rows: Iterable[NDArray[Any]]) -> Indexes:
    seen: dict[bytes, int] = {}
    digests = (xxhash.xxh3_128_digest(row.tobytes()) for row in rows)
    return np.array([seen.setdefault(each, row) for row, each in enumerate(digests)], np.int32)
