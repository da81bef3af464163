"""Finding, for some rows of a space, the nearest among others."""

import numpy as np

from dendrocut.distances.space import Space
from dendrocut.distances.sparse import SparseSpace
from dendrocut.neighbors.choice import choose_search, working_scale
from dendrocut.neighbors.duplicates import first_copies, first_sparse_copies
from dendrocut.neighbors.index_search import IndexSearch
from dendrocut.neighbors.queries import CLOSED, Search
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.runtime.parallel import execution, map_ranges

# Below this, measuring every pair costs less than building a search.
_FEWEST_FOR_SEARCH = 32


def nearest_among(space: Space, sources: Indexes, targets: Indexes) -> tuple[Indexes, Floats]:
    """For each source, the nearest of the rising `targets` (the first of a tie), and how far."""
    with execution():
        is_few = min(len(sources), len(targets)) < _FEWEST_FOR_SEARCH
        search: Search
        if isinstance(space, SparseSpace) and not is_few:
            firsts = first_sparse_copies(space.matrix()[targets])
            targets = targets[firsts == np.arange(len(targets))]
            search, scale = IndexSearch(space, np.append(targets, sources)), 1.0
        elif space.norm is not None and not is_few:
            points = space.operands.values
            targets = targets[first_copies(points[targets]) == np.arange(len(targets))]
            together = points[np.append(targets, sources)]
            scale = working_scale(together)
            search = choose_search(together, scale, space.norm)
        else:
            return _by_measuring(space, sources, targets)
        is_source = search.rows >= len(targets)
        queries = search.queries(1)
        queries.components[: len(is_source)] = is_source
        queries.reach[: len(is_source)][~is_source] = CLOSED
        search.run(queries)
    positions = np.argsort(search.rows)[len(targets) :]
    with np.errstate(over="ignore"):
        distances = space.to_units(queries.distances[positions, 0] / scale)
    return targets[search.rows[queries.neighbours[positions, 0]]], distances


def _by_measuring(space: Space, sources: Indexes, targets: Indexes) -> tuple[Indexes, Floats]:
    nearest, distances = np.empty_like(sources), np.empty(len(sources))

    def task(start: int, stop: int) -> None:
        for slot in range(start, stop):
            measured = space.distances(int(sources[slot]), targets)
            nearest[slot], distances[slot] = targets[measured.argmin()], measured.min()

    map_ranges(task, len(sources))
    return nearest, distances
