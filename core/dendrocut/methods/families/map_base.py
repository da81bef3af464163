"""What the maps share: their outputs, the tree over their units, and placing new rows."""

from abc import abstractmethod
from dataclasses import replace

import numpy as np

from dendrocut.algorithms.agglomerative import ward_top
from dendrocut.algorithms.maps.atlas import MOST_UNITS, TOP, Atlas, Charted, Grid, member_rows
from dendrocut.data.errors import Caveat
from dendrocut.features.rescaling import unit_variance
from dendrocut.methods.base import BaseMethod, Fit, KnownClusters, Traits
from dendrocut.methods.context import Context
from dendrocut.methods.predicting.placers import OnMaps
from dendrocut.methods.strict import Model
from dendrocut.resources.structures import Needs, Scratch, Stored
from dendrocut.resources.task import Task
from dendrocut.runtime.arrays import Floats
from dendrocut.runtime.blas import serial_blas
from dendrocut.runtime.parallel import execution

_TRUNCATED = Caveat(
    "maps_truncated",
    f"The maps reached their limit of about {MOST_UNITS:,} units, or two for each row, so some "
    "units did not get the map that they were due. Raise `tau2`, or lower `max_depth`.",
)


class MapGrid(Model):
    rows: int
    columns: int
    parent: int | None
    """The unit that this map fills. Null for the top map."""


class MapOutputs(Model):
    maps: list[MapGrid] | None = None
    """With a map: the top one, and any within its units. Units are numbered from 0 through these
    maps in turn, row by row."""


class MapRowOutputs(Model):
    units: list[int] | None = None
    """With a map: each row's unit, the innermost where maps are nested. No cut changes it."""
    places: list[list[float]] | None = None
    """With a map: each row's [row, column] on the top map, whose units lie at whole numbers. A
    nested map divides the square around its parent."""


def atlas_of(maps: list[MapGrid]) -> Atlas:
    return Atlas([Grid(m.rows, m.columns, TOP if m.parent is None else m.parent) for m in maps])


class MapMethod(BaseMethod):
    traits = Traits(
        reads="coordinates",
        most_columns=20_000,
        settles_for_fewer=True,
        outputs=MapOutputs,
        row_outputs=MapRowOutputs,
        row_outputs_outlast_cuts=True,
    )

    @abstractmethod
    def _most_units(self, n: int, k: int | None) -> int: ...

    @abstractmethod
    def _chart(self, points: Floats, k: int | None) -> Charted: ...

    def _largest_map(self, n: int, k: int | None) -> int:
        return self._most_units(n, k)

    def needs(self, task: Task) -> Needs:
        units, largest = self._most_units(task.n, task.k), self._largest_map(task.n, task.k)
        training = Scratch(per_row=9, tables=3, numbers=task.d * (units + 5 * largest))
        # Beside its centre, a unit has one of its rows and its share of the list of maps.
        return [training, Stored(per_row=2.5, numbers=(1 + units) * (task.d + 2))]

    def fit(self, context: Context) -> Fit:
        points = context.space.coordinates()
        frame = unit_variance(points)
        with serial_blas(), execution():
            found = self._chart(frame.apply(points), context.k)
        tree = ward_top(points, found.units + 1, np.insert(found.atlas.parents() + 1, 0, 0))
        maps = [
            MapGrid(rows=rows, columns=columns, parent=None if parent == TOP else parent)
            for rows, columns, parent in found.atlas.grids
        ]
        members = member_rows(found.units, found.atlas.size)
        return Fit(
            replace(tree, heights=tree.heights * context.space.units.factor),
            warnings=[_TRUNCATED] * found.is_truncated,
            outputs={"maps": maps},
            row_outputs={"units": found.units, "places": found.places},
            state={
                **found.model,
                "half_origin": frame.mean,
                "half_unit": frame.divisor,
                "members": members,
            },
        )

    def placer(self, known: KnownClusters) -> OnMaps:
        """In the cluster of its unit, which is chosen from those that hold rows."""
        state, atlas = known.state.arrays, atlas_of(known.state.outputs["maps"])
        members = state["members"]
        is_open = members >= 0
        is_open[[grid.parent for grid in atlas.grids[1:]]] = True
        labels, frame = known.partition.labels[members], (state["half_origin"], state["half_unit"])
        return OnMaps(labels, list(atlas.grids), *frame, is_open, state["centres"])
