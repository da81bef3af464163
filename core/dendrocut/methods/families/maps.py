"""Methods that lay a map through the data, give each row a place on it, and join its units."""

import math
from typing import Annotated, Literal

from pydantic import Field

from dendrocut.algorithms.maps.atlas import MOST_UNITS, Charted, Grid
from dendrocut.algorithms.maps.ghsom import Growth, growing_maps
from dendrocut.algorithms.maps.gtm import Design
from dendrocut.algorithms.maps.gtm_hierarchy import topographic_maps
from dendrocut.algorithms.maps.som import self_organising_map
from dendrocut.data.errors import InputError
from dendrocut.methods.base import KnownClusters
from dendrocut.methods.families.map_base import MapMethod
from dendrocut.methods.predicting.placers import OnSheets
from dendrocut.methods.strict import WHOLE
from dendrocut.resources.structures import Needs, RoundGaussians, Scratch, Together
from dendrocut.resources.task import Task
from dendrocut.runtime.arrays import Floats

_LONGEST_SIDE, _LONGEST_USUAL_SIDE = 128, 32
# Some units fall between clusters, and Ward's rule needs several in each to find their borders.
_UNITS_PER_CLUSTER = 4
_USUAL_TAU1, _USUAL_K, _USUAL_GRID = 0.05, 10, 16

Side = Annotated[int, Field(ge=1, le=_LONGEST_SIDE), WHOLE]
Steps = Annotated[int, Field(ge=1, le=10_000), WHOLE]


class Som(MapMethod):
    """Kohonen's self-organising map: a grid on which near units hold similar rows.

    Each row gets a place on the map, and Ward's rule joins the units into a tree.
    """

    name: Literal["som"]
    rows: Side | None = None
    """The map's height in units. Default: enough for 5√n units on a square map, at most 32."""
    columns: Side | None = None
    """The map's width in units, with the same default."""
    epochs: Steps = 30
    """The passes over the data, in which the neighbourhood shrinks."""

    def _grid(self, n: int, k: int | None) -> Grid:
        usual = min(_LONGEST_USUAL_SIDE, math.ceil(math.sqrt(5 * math.sqrt(n))))
        side = max(usual, _side_for(k))
        return Grid(self.rows or side, self.columns or side)

    def _most_units(self, n: int, k: int | None) -> int:
        return self._grid(n, k).size

    def _chart(self, points: Floats, k: int | None) -> Charted:
        return self_organising_map(points, self._grid(len(points), k), self.epochs)


class Ghsom(MapMethod):
    """A self-organising map that grows to fit the data, with more maps inside its coarse units.

    Each row gets a place on the maps, and Ward's rule joins the units within each.
    """

    name: Literal["ghsom"]
    tau1: Annotated[float, Field(gt=0, le=1)] | None = None
    """A map grows until its units' mean error is under this share of its parent's. Default: 0.05,
    and the top map also grows until four units for each cluster hold rows."""
    tau2: float = Field(default=0.005, ge=0, le=1)
    """A unit with at least this share of the whole data's error gets a map of its own."""
    max_depth: Annotated[int, Field(ge=1, le=16), WHOLE] = 5
    """The most levels of maps."""
    epochs: Annotated[int, Field(ge=1, le=1000), WHOLE] = 10
    """The passes over a map's rows after each step of growth."""
    grow: bool = True
    """If false, every map stays at 2 × 2 units."""

    def _most_units(self, n: int, k: int | None) -> int:
        return self._growth(k).most_units(n)

    def _largest_map(self, n: int, k: int | None) -> int:
        return self._growth(k).largest_map()

    def _chart(self, points: Floats, k: int | None) -> Charted:
        return growing_maps(points, self._growth(k))

    def _growth(self, k: int | None) -> Growth:
        wanted = min(_UNITS_PER_CLUSTER * (k or _USUAL_K), _LONGEST_USUAL_SIDE**2)
        tau1, least_occupied = (self.tau1, 0) if self.tau1 else (_USUAL_TAU1, wanted)
        return Growth(tau1, self.tau2, self.max_depth, self.epochs, self.grow, least_occupied)


class Gtm(MapMethod):
    """The generative topographic mapping: a smooth sheet of Gaussians, fitted by likelihood.

    Each row gets a place on the map, and Ward's rule joins the nodes into a tree.
    """

    name: Literal["gtm"]
    grid: Annotated[int, Field(ge=2, le=_LONGEST_SIDE), WHOLE] | None = None
    """The nodes along each side of the map. Default: 16, or more for a k above 64."""
    basis: Annotated[int, Field(ge=2, le=20), WHOLE] = 4
    """The basis functions along each side. More let the sheet bend more."""
    width: float = Field(default=0.3, ge=0.01, le=100)
    """The variance of a basis function, in squared spacings. Wider ones stiffen the sheet."""
    regularization: float = Field(default=0.1, ge=0, le=1e6)
    """The penalty on the squares of the functions' weights."""
    max_iter: Steps = 200
    """The most steps of EM. It stops sooner once the likelihood settles."""
    max_depth: Annotated[int, Field(ge=1, le=8), WHOLE] = 1
    """The levels of maps. Above 1, each map hands its rows to `children` others."""
    children: Annotated[int, Field(ge=2, le=16), WHOLE] = 4
    """The maps that share the rows of each map above them."""

    def check(self, task: Task) -> None:
        if (nodes := self._side(None) ** 2 * self._innermost()) > MOST_UNITS:
            raise InputError(
                f"These maps would have {nodes:,} nodes in all, and the limit is {MOST_UNITS:,}. "
                "Lower `max_depth`, `children` or `grid`."
            )

    def needs(self, task: Task) -> Needs:
        nodes, mixed = self._side(task.k) ** 2, self.children if self.max_depth > 1 else 1
        sheets = Scratch(
            per_row=8 + 3 * mixed, tables=1 + (mixed > 1), numbers=3 * nodes * self.basis**2
        )
        return [Together(*super().needs(task), sheets, RoundGaussians(nodes * mixed))]

    def _innermost(self) -> int:
        return int(self.children ** (self.max_depth - 1))

    def _side(self, k: int | None) -> int:
        return self.grid or max(_USUAL_GRID, _side_for(k) if self.max_depth == 1 else 0)

    def _most_units(self, n: int, k: int | None) -> int:
        """With the nodes of the maps that have children, which are fewer than the others."""
        return self._side(k) ** 2 * (2 * self._innermost() - 1)

    def _chart(self, points: Floats, k: int | None) -> Charted:
        design = Design(self._side(k), self.basis, self.width, self.regularization, self.max_iter)
        return topographic_maps(points, design, self.max_depth, self.children)

    def placer(self, known: KnownClusters) -> OnSheets:
        maps, state = super().placer(known), known.state.arrays
        return OnSheets(**vars(maps), variances=state["variance"], shares=state["share"])


def _side_for(k: int | None) -> int:
    return min(_LONGEST_SIDE, math.ceil(math.sqrt(_UNITS_PER_CLUSTER * (k or 0))))
