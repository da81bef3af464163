"""Maps within maps: how their units are numbered, where they lie, and the way down to one."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dendrocut.runtime.arrays import Floats, Indexes, Longs
from dendrocut.runtime.groups import rows_by_label

TOP = -1
"""The parent of the top map."""
MOST_UNITS = 20_000


class Grid(NamedTuple):
    rows: int
    columns: int
    parent: int = TOP
    """The unit that it fills."""

    @property
    def size(self) -> int:
        return self.rows * self.columns

    def positions(self) -> Floats:
        """Each unit's row and column."""
        return np.stack(np.divmod(np.arange(self.size, dtype=np.float64), self.columns), axis=1)


class Atlas:
    """Units are numbered map by map, and row by row in each. A map comes after its parent's."""

    def __init__(self, grids: Sequence[Grid]) -> None:
        self.grids = grids
        self._starts = np.cumsum([0, *(grid.size for grid in grids)]).tolist()
        self.size: int = self._starts[-1]

    def units_of(self, index: int) -> slice:
        return slice(self._starts[index], self._starts[index + 1])

    def parents(self) -> Indexes:
        """For each unit, the one that its map fills."""
        parents = np.array([grid.parent for grid in self.grids], np.int32)
        return parents.repeat(np.diff(self._starts))

    @cached_property
    def boxes(self) -> Floats:
        """Each unit's middle (row, column), height and width, measured in the top map's units."""
        boxes = np.empty((self.size, 4))
        for index, grid in enumerate(self.grids):
            shape = np.array([grid.rows, grid.columns])
            outer = boxes[grid.parent] if index else np.append((shape - 1) / 2, shape)
            own = boxes[self.units_of(index)]
            own[:, 2:] = outer[2:] / shape
            own[:, :2] = outer[:2] + (grid.positions() - (shape - 1) / 2) * own[:, 2:]
        return boxes

    def descend(self, points: Floats, choose: Callable[[int, Floats], Longs]) -> Indexes:
        """Each row's innermost unit. `choose` gives rows their units within one map."""
        units, held = np.empty(len(points), np.int32), {TOP: np.arange(len(points))}
        for index, grid in enumerate(self.grids):
            if (rows := held.pop(grid.parent, None)) is not None:
                units[rows] = self._starts[index] + choose(index, points[rows])
                held |= {unit: rows[at] for unit, at in rows_by_label(units[rows]).items()}
        return units


class Charted(NamedTuple):
    """Rows on an atlas."""

    atlas: Atlas
    units: Indexes
    """Each row's innermost unit."""
    places: Floats
    """Each row's row and column, measured as `Atlas.boxes` are."""
    model: dict[str, Floats]
    """What places new rows."""
    is_truncated: bool = False
    """Whether a limit on their number left units without the map that they were due."""


def member_rows(units: Indexes, count: int) -> Indexes:
    """A row from each of `count` units, or -1 where no row has it as its innermost."""
    members = np.full(count, -1, np.int32)
    np.maximum.at(members, units, np.arange(len(units), dtype=np.int32))
    return members
