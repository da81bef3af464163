"""Finding, for new rows, the nearest among known ones."""

from collections.abc import Callable
from typing import Any

import numpy as np

from dendrocut.data import Data
from dendrocut.distances.metrics.sparse import SparseSpace
from dendrocut.distances.norms import norm_space
from dendrocut.distances.registry import FittedMetric
from dendrocut.distances.space import Space
from dendrocut.neighbors.approximate import ApproximateIndex, can_approximate
from dendrocut.neighbors.duplicates import first_sparse_copies
from dendrocut.neighbors.exact.index_search import IndexSearch
from dendrocut.neighbors.exact.point_index import PointIndex
from dendrocut.neighbors.exact.queries import CLOSED
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.runtime.parallel import execution, map_ranges, raise_if_stopped

# Below this, measuring every pair costs less than building a search.
_FEWEST_FOR_SEARCH = 32
# The searching rows are widened to float64 in blocks of this many values.
_BLOCK_VALUES = 2**22
# Sparse ones enter the index, and so meet each other. Blocks keep that work linear.
_FEWEST_INDEXED = 2**14


class RowSearch:
    """Known rows, ready to be searched many times. Under a norm it keeps an index of them."""

    def __init__(
        self,
        known: Data,
        metric: FittedMetric,
        among: Indexes | None = None,
        *,
        approximate: bool = False,
    ) -> None:
        """Only the rising rows `among` are found. Default: all, and only then is the search
        `approximate` if asked, where the metric allows that."""
        self.known, self.metric = known, metric
        self._targets = np.arange(known.n, dtype=np.int32) if among is None else among
        space = metric.space(known)
        self._form = None if space.norm is None else (space.norm, space.width)
        self._index: PointIndex | ApproximateIndex | None = None
        if approximate and among is None and can_approximate(space):
            self._index = ApproximateIndex(space)
        elif space.norm is not None:
            points = space.coordinates() if among is None else space.coordinates(among)
            self._index = PointIndex(points, space.norm)

    @property
    def is_exact(self) -> bool:
        return not isinstance(self._index, ApproximateIndex)

    def nearest(self, new: Data) -> tuple[Indexes, Floats]:
        """For each new row, the nearest known one (the first of a tie), and how far."""
        # Made in any case, so that a fault is reported under its row in the new data.
        space, index = self.metric.space(new), self._index
        # A gap, or a category that no known row has, gives the new rows other coordinates.
        if index and (space.norm, space.width) == self._form:
            nearest, distances = (
                index.nearest(space)
                if isinstance(index, ApproximateIndex)
                else nearest_points(index, space.coordinates())
            )
            return self._targets[nearest], space.to_units(distances)
        known: Any = self.known
        space = self.metric.space(known.joined(new))
        return nearest_among(space, np.arange(known.n, space.n, dtype=np.int32), self._targets)


def nearest_points(index: PointIndex, new: Floats) -> tuple[Indexes, Floats]:
    """For new rows of any magnitude."""
    nearest, distances, is_sure = index.nearest(new)
    if not is_sure.all():
        space = norm_space(np.vstack((index.points, new[~is_sure])), index.norm)
        targets, sources = np.split(np.arange(space.n, dtype=np.int32), [len(index.points)])
        nearest[~is_sure], distances[~is_sure] = _by_measuring(space, sources, targets)
    return nearest, distances


def nearest_among(space: Space, sources: Indexes, targets: Indexes) -> tuple[Indexes, Floats]:
    """For each source, the nearest of the rising `targets` (the first of a tie), and how far."""
    with execution():
        is_few = min(len(sources), len(targets)) < _FEWEST_FOR_SEARCH
        if isinstance(space, SparseSpace) and not is_few:
            size = max(len(targets), _FEWEST_INDEXED)
            return _in_blocks(lambda rows: _by_inverted_index(space, rows, targets), sources, size)
        if space.norm is None or is_few:
            return _by_measuring(space, sources, targets)
        index = PointIndex(space.coordinates(targets), space.norm)
        nearest, distances = _in_blocks(
            lambda rows: nearest_points(index, space.coordinates(rows)),
            sources,
            1 + _BLOCK_VALUES // space.width,
        )
        return targets[nearest], space.to_units(distances)


def _in_blocks(
    search: Callable[[Indexes], tuple[Indexes, Floats]], sources: Indexes, size: int
) -> tuple[Indexes, Floats]:
    found = [search(sources[start : start + size]) for start in range(0, len(sources), size)]
    nearest, distances = zip(*found, strict=True)
    return np.concatenate(nearest), np.concatenate(distances)


def _by_inverted_index(
    space: SparseSpace, sources: Indexes, targets: Indexes
) -> tuple[Indexes, Floats]:
    targets = targets[first_sparse_copies(space.matrix()[targets]) == np.arange(len(targets))]
    search = IndexSearch(space, np.append(targets, sources))
    queries, count = search.queries(1), len(targets)
    queries.components[:count], queries.components[count:] = 0, 1
    queries.reach[:count] = CLOSED
    search.run(queries)
    return targets[queries.neighbours[count:, 0]], space.to_units(queries.distances[count:, 0])


def _by_measuring(space: Space, sources: Indexes, targets: Indexes) -> tuple[Indexes, Floats]:
    nearest, distances = np.empty_like(sources), np.empty(len(sources))

    def task(start: int, stop: int) -> None:
        for slot in range(start, stop):
            raise_if_stopped()
            measured = space.distances(int(sources[slot]), targets)
            nearest[slot], distances[slot] = targets[measured.argmin()], measured.min()

    map_ranges(task, len(sources))
    return nearest, distances
