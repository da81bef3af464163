"""A sparse grid of cubic cells, and the groups that its touching cells form.

A cell is a row of whole numbers, one for each axis. They are held as floats, so that no outlier can
overflow them. Beyond 2^53 sides from the origin, the data itself is coarser than the cells.
"""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple, Self

import numpy as np

from dendrocut.neighbors.duplicates import first_copies, nodes_of
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.runtime.disjoint_sets import find, unite
from dendrocut.runtime.jit import inline, int64, kernel
from dendrocut.runtime.parallel import raise_if_stopped
from dendrocut.tree import NOISE

ABSENT = -1

_FARTHEST_CELL = 1e300
_FARTHEST_ORIGIN = 2.0**32
_ROWS_FOR_MIDDLE = 1000


def is_line(points: Floats) -> bool:
    """Whether only one column varies. One sparse cell cuts a line, so chance does that easily."""
    return sum(column.min() < column.max() for column in points.T) == 1


class Frame(NamedTuple):
    """Where the cells lie: cell c runs from `origin` + c * `side` up to the next."""

    origin: Floats
    side: float

    @classmethod
    def around(cls, points: Floats, side: float) -> Self:
        """From each column's least value, unless that is so far out as to blur the other rows."""
        least = np.array([column.min() for column in points.T])
        middle = np.median(points[:: 1 + len(points) // _ROWS_FOR_MIDDLE], axis=0)
        return cls(np.where(middle - least < _FARTHEST_ORIGIN * side, least, middle), side)

    def cells_of(self, points: Floats) -> Floats:
        with np.errstate(over="ignore"):
            cells = points - self.origin
            cells /= self.side
        np.floor(cells, out=cells)
        return cells.clip(-_FARTHEST_CELL, _FARTHEST_CELL, out=cells)


class Grid(NamedTuple):
    cells: Floats
    """Distinct, and in lexicographic order."""
    values: Floats

    @classmethod
    def gather(cls, cells: Floats, values: Floats | None = None) -> tuple[Self, Indexes]:
        """Sum the values (default: ones) of equal cells. Also gives the place of each."""
        firsts, node_of = nodes_of(first_copies(cells))
        order = np.lexsort(cells[firsts].T[::-1])
        rank = np.empty(len(order), np.int32)
        rank[order] = np.arange(len(order))
        places = rank[node_of]
        return cls(cells[firsts[order]], np.bincount(places, values).astype(np.float64)), places

    def places_of(self, cells: Floats) -> Indexes:
        """Of any cells, in any order. One that the grid lacks is `ABSENT`."""
        firsts = first_copies(np.vstack((self.cells, cells)))[len(self.cells) :]
        return np.where(firsts < len(self.cells), firsts, ABSENT)

    def touching(self) -> Iterator[Indexes]:
        """For one of each two opposite directions, each cell's neighbour there, or `ABSENT`.

        Cells touch at faces and corners, so there are (3^d - 1) / 2 passes over the cells.
        """
        width = self.cells.shape[1]
        for step in list(product((1.0, 0.0, -1.0), repeat=width))[: 3**width // 2]:
            raise_if_stopped()
            neighbours = np.empty(len(self.cells), np.int32)
            _find_neighbours(self.cells, np.array(step), neighbours)
            yield neighbours

    def groups(self, thresholds: Floats) -> Indexes:
        """For each of the rising thresholds, the groups of touching cells that reach it.

        A group goes by the place of one of its cells. The cells that fall short are `NOISE`.
        """
        reached = np.searchsorted(thresholds, self.values, side="right").astype(np.int32)
        passing = np.flatnonzero(reached).astype(np.int32)
        reached = reached[passing]
        sets = np.full((len(thresholds), len(passing)), -1, np.int32)
        for neighbours in Grid(self.cells[passing], self.values[passing]).touching():
            _unite_neighbours(neighbours, reached, sets)
        groups = np.full((len(thresholds), len(self.cells)), NOISE, np.int32)
        _name_groups(sets, reached, passing, groups)
        return groups


@inline
def _excess(cells: Floats, place: int, other: int, step: Floats) -> float:
    """Has the sign of one cell less (another plus `step`), in lexicographic order.

    The cells are subtracted first, as adding 1 to a huge one would be lost.
    """
    for axis in range(cells.shape[1]):
        excess: float = cells[place, axis] - cells[other, axis] - step[axis]
        if excess:
            return excess
    return 0.0


@kernel
def _find_neighbours(cells: Floats, step: Floats, neighbours: Indexes) -> None:
    """Merge the ordered cells with themselves moved by `step`, in O(cells)."""
    ahead = int64(0)
    for place in range(len(cells)):
        while ahead < len(cells) - 1 and _excess(cells, ahead, place, step) < 0:
            ahead += 1
        neighbours[place] = ABSENT if _excess(cells, ahead, place, step) else ahead


@kernel
def _unite_neighbours(neighbours: Indexes, reached: Indexes, sets: Indexes) -> None:
    """Join each cell to its neighbour in the sets of every threshold that both have reached."""
    for place in range(len(neighbours)):
        other = neighbours[place]
        if other == ABSENT:
            continue
        for level in range(min(reached[place], reached[other]) - 1, -1, -1):
            first, second = find(sets[level], place), find(sets[level], other)
            if first == second:  # Then they are joined at all lower thresholds too.
                break
            unite(sets[level], first, second)


@kernel
def _name_groups(sets: Indexes, reached: Indexes, places: Indexes, groups: Indexes) -> None:
    """Write the root of each passing cell's set, with both at their `places` in the whole grid."""
    for cell in range(len(places)):
        for level in range(reached[cell]):
            groups[level, places[cell]] = places[find(sets[level], cell)]
