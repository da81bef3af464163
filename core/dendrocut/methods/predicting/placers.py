"""The rules by which new rows get their labels. Each is a frozen value of arrays and numbers.

Only `NearestRow` reads the known rows. Every other rule holds all that it needs of them, so a
model file that stores the rule stores no more than that.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from dendrocut.algorithms.a_ward.placing import ClusterPrototypes
from dendrocut.algorithms.density.cubn import Erosion
from dendrocut.algorithms.density.denclue import Landscape, Pools
from dendrocut.algorithms.grid import cells
from dendrocut.algorithms.grid.splits import Splits
from dendrocut.algorithms.maps.atlas import Atlas, Grid
from dendrocut.algorithms.maps.gtm import Sheet
from dendrocut.algorithms.maps.gtm_hierarchy import likeliest_units
from dendrocut.algorithms.maps.som import nearest_units
from dendrocut.algorithms.partitional.em import Mixture
from dendrocut.algorithms.partitional.mixture_tree import MixtureTree
from dendrocut.algorithms.partitional.sparse_rows import SparseFinder
from dendrocut.data import Data, Points, SparsePoints
from dendrocut.data.subsets import rows_at
from dendrocut.distances import Space
from dendrocut.distances.norms import EUCLIDEAN
from dendrocut.distances.registry import FittedMetric
from dendrocut.features.rescaling import halving
from dendrocut.methods.predicting.row_digests import distinct_rows
from dendrocut.neighbors.exact.point_index import PointIndex
from dendrocut.neighbors.nearest import RowSearch, nearest_points
from dendrocut.runtime.arrays import Flags, Floats, Indexes, Longs
from dendrocut.tree import NOISE

# Far beyond any row that a frame was made from, and near enough that squares stay finite.
_FARTHEST = 1e100


class Placement(NamedTuple):
    """New rows that are to be placed in known clusters."""

    new: Data
    """Scaled as the known rows are."""
    nearest: Indexes | None = None
    """Each new row's nearest known row. A rule that `reads_known_rows` is always given it."""
    distances: Floats | None = None


Place = Callable[[Placement], Indexes]


class Placer(ABC):
    """Its `labels` are those of a `Partition`, from 0 to k - 1 or `NOISE`, and not its numbers."""

    @property
    def reads_known_rows(self) -> bool:
        return False

    @abstractmethod
    def ready(self, metric: FittedMetric) -> Place:
        """With any index built, for many calls from any number of threads."""

    def without_copies(self, kept: Longs) -> Self:
        """With each row that it holds only once, and for known rows that are just those `kept`."""
        inner = {name: each for name, each in vars(self).items() if isinstance(each, Placer)}
        pared = {name: each.without_copies(kept) for name, each in inner.items()}
        return type(self)(**vars(self) | pared)


@dataclass(frozen=True, eq=False)
class AllNoise(Placer):
    def ready(self, metric: FittedMetric) -> Place:
        return lambda placement: np.full(placement.new.n, NOISE, np.int32)


@dataclass(frozen=True, eq=False)
class NearestRow(Placer):
    """With the nearest known row. Both arrays have an entry for each of those."""

    labels: Indexes
    reaches: Floats | None = None
    """A new row that is farther from its nearest is noise."""

    @property
    def reads_known_rows(self) -> bool:
        return True

    def without_copies(self, kept: Longs) -> Self:
        return type(self)(self.labels[kept], None if self.reaches is None else self.reaches[kept])

    def ready(self, metric: FittedMetric) -> Place:
        def place(placement: Placement) -> Indexes:
            _, nearest, distances = placement
            assert nearest is not None
            assert distances is not None
            if self.reaches is None:
                return self.labels[nearest]
            return np.where(distances <= self.reaches[nearest], self.labels[nearest], NOISE)

        return place


@dataclass(frozen=True, eq=False)
class WithinRadius(Placer):
    """With the nearest of some rows, such as DBSCAN's core rows, if that is within the radius."""

    rows: Data
    labels: Indexes
    radius: float

    def without_copies(self, kept: Longs) -> Self:
        distinct = distinct_rows(self.rows)
        return replace(self, rows=rows_at(self.rows, distinct), labels=self.labels[distinct])

    def ready(self, metric: FittedMetric) -> Place:
        search = RowSearch(self.rows, metric)

        def place(placement: Placement) -> Indexes:
            nearest, distances = search.nearest(placement.new)
            return np.where(distances <= self.radius, self.labels[nearest], NOISE)

        return place


@dataclass(frozen=True, eq=False)
class ByBorders(Placer):
    """With the nearest row of the `rim`: at any distance, unless the new row is on a border."""

    rim: WithinRadius
    places: Floats
    """Those of the known rows, which tell where the borders are."""
    step: float

    def without_copies(self, kept: Longs) -> Self:
        return replace(super().without_copies(kept), places=np.unique(self.places, axis=0))

    def ready(self, metric: FittedMetric) -> Place:
        erosion, search = Erosion(self.places, self.step), RowSearch(self.rim.rows, metric)

        def place(placement: Placement) -> Indexes:
            nearest, distances = search.nearest(placement.new)
            is_border = erosion.is_border(places_in(metric.space(placement.new)))
            reaches = np.where(is_border, self.rim.radius, math.inf)
            return np.where(distances <= reaches, self.rim.labels[nearest], NOISE)

        return place


@dataclass(frozen=True, eq=False)
class UpToPeak(Placer):
    """With the peak of a density that the row climbs to, if that is high enough."""

    pools: Pools
    bandwidth: float
    min_density: float
    peaks: Floats
    labels: Indexes

    def ready(self, metric: FittedMetric) -> Place:
        landscape, peaks = Landscape(self.pools, self.bandwidth), PointIndex(self.peaks, EUCLIDEAN)

        def place(placement: Placement) -> Indexes:
            ends, _, heights, _ = landscape.climb(places_in(metric.space(placement.new)))
            is_kept = (heights > 0) & (heights >= self.min_density)
            return np.where(is_kept, self.labels[nearest_points(peaks, ends)[0]], NOISE)

        return place


@dataclass(frozen=True, eq=False)
class UnlessNoise(Placer):
    """By one rule, but for the rows that the `gate` calls noise."""

    gate: Placer
    rule: Placer

    @property
    def reads_known_rows(self) -> bool:
        return self.gate.reads_known_rows or self.rule.reads_known_rows

    def ready(self, metric: FittedMetric) -> Place:
        gate, rule = self.gate.ready(metric), self.rule.ready(metric)
        return lambda placement: np.where(gate(placement) == NOISE, NOISE, rule(placement))


@dataclass(frozen=True, eq=False)
class Edited(Placer):
    """By the method's own `rule`, into its own clusters, and from there as the edits have it.

    Where they parted a cluster, the nearest of its rows decides. It holds no other rows.
    """

    rule: Placer
    labels: Indexes
    """For each of the rule's clusters, and last for its noise."""
    rows: Data | None
    homes: Indexes
    """For each of the `rows`, its cluster under the rule."""
    row_labels: Indexes

    @property
    def reads_known_rows(self) -> bool:
        return self.rule.reads_known_rows

    def without_copies(self, kept: Longs) -> Self:
        pared = super().without_copies(kept)
        if self.rows is None:
            return pared
        own = [np.flatnonzero(self.homes == home) for home in np.unique(self.homes)]
        firsts = [rows[distinct_rows(rows_at(self.rows, rows))] for rows in own]
        at = np.sort(np.concatenate(firsts))
        rows = rows_at(self.rows, at)
        return replace(pared, rows=rows, homes=self.homes[at], row_labels=self.row_labels[at])

    def ready(self, metric: FittedMetric) -> Place:
        rule, searches = self.rule.ready(metric), {}
        for home in np.unique(self.homes):
            assert self.rows is not None
            among = np.flatnonzero(self.homes == home).astype(np.int32)
            searches[home] = RowSearch(self.rows, metric, among)

        def place(placement: Placement) -> Indexes:
            homes = rule(placement)
            labels = self.labels[homes]
            for home, search in searches.items():
                if len(new := np.flatnonzero(homes == home)):
                    labels[new] = self.row_labels[search.nearest(rows_at(placement.new, new))[0]]
            return labels

        return place


@dataclass(frozen=True, eq=False)
class NearestPrototype(Placer):
    """In the cluster with the nearest centre, under that cluster's feature weights."""

    prototypes: ClusterPrototypes

    def ready(self, metric: FittedMetric) -> Place:
        def place(placement: Placement) -> Indexes:
            assert isinstance(placement.new, Points)
            return self.prototypes.nearest(placement.new.values)

        return place


@dataclass(frozen=True, eq=False)
class ByRegion(Placer):
    """Divides the metric's coordinates into regions, each of which has a label."""

    labels: Indexes

    @abstractmethod
    def finder(self) -> Callable[[Floats], Indexes]:
        """What gives points their regions."""

    def ready(self, metric: FittedMetric) -> Place:
        find = self.finder()
        return lambda placement: self.labels[find(metric.space(placement.new).coordinates())]


@dataclass(frozen=True, eq=False)
class NearestCentre(ByRegion):
    centres: Floats

    def finder(self) -> Callable[[Floats], Indexes]:
        index = PointIndex(self.centres, EUCLIDEAN)
        return lambda points: nearest_points(index, points)[0]


@dataclass(frozen=True, eq=False)
class NearestCentreOfSparse(Placer):
    """For rows that stay sparse. Each cluster has a centre."""

    centres: Floats

    def ready(self, metric: FittedMetric) -> Place:
        finder = SparseFinder(self.centres)

        def place(placement: Placement) -> Indexes:
            assert isinstance(placement.new, SparsePoints)
            return finder.nearest(placement.new).astype(np.int32)

        return place


@dataclass(frozen=True, eq=False)
class LikeliestGaussian(ByRegion):
    mixture: Mixture

    def finder(self) -> Callable[[Floats], Indexes]:
        return self.mixture.likeliest


@dataclass(frozen=True, eq=False)
class DownMixtures(ByRegion):
    """To the likeliest Gaussian at each level of a tree, whose nodes are the regions."""

    tree: MixtureTree

    def finder(self) -> Callable[[Floats], Indexes]:
        return lambda points: self.tree.descend(points)[0]


@dataclass(frozen=True, eq=False)
class InBoxes(ByRegion):
    splits: Splits

    def finder(self) -> Callable[[Floats], Indexes]:
        return self.splits.boxes_of


@dataclass(frozen=True, eq=False)
class InCells(ByRegion):
    """The last region is all that lies outside the `cells`."""

    origin: Floats
    side: float
    cells: Floats

    def finder(self) -> Callable[[Floats], Indexes]:
        frame, grid = cells.Frame(self.origin, self.side), cells.Grid(self.cells, np.empty(0))
        return lambda points: grid.places_of(frame.cells_of(points))


@dataclass(frozen=True, eq=False)
class OnMaps(ByRegion):
    """In the nearest open unit, from the top map down. A point x is at (x / 2 - origin) / unit."""

    grids: list[Grid]
    origin: Floats
    unit: Floats
    is_open: Flags
    centres: Floats

    def finder(self) -> Callable[[Floats], Indexes]:
        atlas, frame = Atlas(self.grids), halving(self.origin, self.unit)

        def find(points: Floats) -> Indexes:
            with np.errstate(over="ignore"):
                framed = frame.apply(points)
            return self._units(framed.clip(-_FARTHEST, _FARTHEST, out=framed), atlas)

        return find

    def _units(self, points: Floats, atlas: Atlas) -> Indexes:
        return nearest_units(points, atlas, self.centres, self.is_open)


@dataclass(frozen=True, eq=False)
class OnSheets(OnMaps):
    """Among the maps within a map, the likeliest is taken. `centres` has a table for each map."""

    variances: Floats
    shares: Floats

    def _units(self, points: Floats, atlas: Atlas) -> Indexes:
        sheets = list(map(Sheet, self.centres, self.variances, self.shares))
        return likeliest_units(points, atlas, sheets, self.is_open)


def places_in(space: Space) -> Floats:
    """Coordinates whose distances are in the metric's units."""
    points, factor = space.coordinates(), space.units.factor
    return points if factor == 1 else points * factor
