"""The parts that give new rows their labels. `coordinates` are those of the metric's space."""

from collections import Counter
from typing import Annotated, Self

import msgspec
import numpy as np

from dendrocut.algorithms.a_ward import minkowski, placing
from dendrocut.algorithms.density import denclue
from dendrocut.algorithms.grid import splits
from dendrocut.algorithms.maps import atlas
from dendrocut.algorithms.partitional import em, mixture_tree
from dendrocut.io.model_file.parts import (
    Array,
    Count,
    Part,
    Positive,
    Shape,
    Sizes,
    finite,
    flags,
    floats,
    indexes,
    labels,
    part_of,
    require,
    settle,
)
from dendrocut.io.model_file.rows import Factors, Rows
from dendrocut.methods.predicting import placers, rule
from dendrocut.tree import NOISE


class SeenRows(Part, tag_field="kind", tag="rows"):
    stands_for, has_own_sizes = rule.SeenRows, True
    rows: Rows
    labels: Annotated[Array, labels("rows")]
    is_approximate: bool
    places: Annotated[Array | None, indexes("rows", "rows of the job")]


class SeenDigests(Part, tag_field="kind", tag="digests"):
    stands_for, has_own_sizes = rule.SeenDigests, True
    digests: Annotated[Array, Shape("uint64", "digests")]
    labels: Annotated[Array, labels("digests")]
    of_coordinates: bool

    def verify(self, sizes: Sizes) -> None:
        digests = self.digests
        require(len(digests) and (digests[1:] > digests[:-1]).all(), "the digests rise")
        require(not self.of_coordinates or sizes["coordinates"], "the metric has coordinates")


class _Placer(Part, tag_field="kind"):
    has_own_sizes = True


class AllNoise(_Placer, tag="all_noise"):
    stands_for = placers.AllNoise


class NearestRow(_Placer, tag="nearest_row"):
    stands_for = placers.NearestRow
    labels: Annotated[Array, labels("seen_rows")]
    reaches: Annotated[Array | None, floats("seen_rows")]

    def verify(self, sizes: Sizes) -> None:
        require(len(self.labels), "there are rows")


class WithinRadius(_Placer, tag="within_radius"):
    stands_for = placers.WithinRadius
    rows: Rows
    labels: Annotated[Array, labels("rows")]
    radius: float


class _InSpace(_Placer):
    def verify(self, sizes: Sizes) -> None:
        require(sizes["coordinates"], "the metric has coordinates")
        arrays = (getattr(self, name) for name in self.__struct_fields__)
        require(all(each.size for each in arrays if isinstance(each, Array)), "no array is empty")


class ByBorders(_InSpace, tag="by_borders"):
    stands_for = placers.ByBorders
    rim: WithinRadius
    places: Annotated[Array, finite("places coordinates")]
    step: Positive


class Pools(Part):
    stands_for = denclue.Pools
    centres: Annotated[Array, finite("pools coordinates")]
    masses: Annotated[Array, finite("pools")]

    def verify(self, sizes: Sizes) -> None:
        require(self.masses.size and self.masses.min() > 0, "the pools have masses")


class UpToPeak(_InSpace, tag="up_to_peak"):
    stands_for = placers.UpToPeak
    pools: Pools
    bandwidth: Positive
    min_density: float
    peaks: Annotated[Array, finite("peaks coordinates")]
    labels: Annotated[Array, labels("peaks")]


class NearestCentre(_InSpace, tag="nearest_centre"):
    stands_for = placers.NearestCentre
    labels: Annotated[Array, labels("centres")]
    centres: Annotated[Array, finite("centres coordinates")]


class NearestCentreOfSparse(_Placer, tag="nearest_centre_of_sparse"):
    stands_for = placers.NearestCentreOfSparse
    centres: Annotated[Array, finite("clusters columns")]

    def verify(self, sizes: Sizes) -> None:
        require(sizes["clusters"] and "sparse points" in sizes, "there are centres of sparse rows")


class NearestPrototype(_Placer, tag="nearest_prototype"):
    stands_for = placers.NearestPrototype
    frame: Factors
    centres: Annotated[Array, finite("clusters columns")]
    weights: Annotated[Array, finite("clusters columns")]
    corners: Annotated[Array, finite("2 columns")]
    p: Positive
    beta: Positive | None

    @classmethod
    def of(cls, value: placers.NearestPrototype) -> Self:
        frame, (centres, weights), corners, (p, beta) = value.prototypes
        return cls(part_of(frame), centres, weights, corners, part_of(p), part_of(beta))

    def value(self) -> placers.NearestPrototype:
        prototypes = minkowski.Prototypes(self.centres, self.weights)
        exponents = minkowski.Exponents(self.p, self.beta)
        return placers.NearestPrototype(
            placing.ClusterPrototypes(self.frame.value(), prototypes, self.corners, exponents)
        )

    def verify(self, sizes: Sizes) -> None:
        require(sizes["clusters"] and "dense points" in sizes, "there are dense centres")
        require(self.p <= minkowski.LARGEST_EXPONENT, "the exponent is in range")


class Mixture(Part):
    stands_for = em.Mixture
    origin: Annotated[Array, finite("coordinates")]
    unit: Annotated[Array, finite("coordinates|1")]
    shares: Annotated[Array, finite("components")]
    means: Annotated[Array, finite("components coordinates")]
    whiteners: Annotated[Array, finite("components coordinates coordinates")]


class LikeliestGaussian(_InSpace, tag="likeliest_gaussian"):
    stands_for = placers.LikeliestGaussian
    labels: Annotated[Array, labels("components")]
    mixture: Mixture


class MixtureTree(Part):
    stands_for = mixture_tree.MixtureTree
    parents: Annotated[Array, indexes("nodes", "nodes")]
    axes: Annotated[Array, finite("splits coordinates axes")]
    origins: Annotated[Array, finite("splits axes")]
    units: Annotated[Array, finite("splits axes|1")]
    shares: Annotated[Array, finite("children")]
    means: Annotated[Array, finite("children axes")]
    whiteners: Annotated[Array, finite("children axes axes")]

    def verify(self, sizes: Sizes) -> None:
        parents = self.parents[1:]
        settle(sizes, "children", len(parents))
        settle(sizes, "splits", len(np.unique(parents)))
        require(sizes["axes"] and (parents <= np.arange(len(parents))).all(), "it is a tree")


class DownMixtures(_InSpace, tag="down_mixtures"):
    stands_for = placers.DownMixtures
    labels: Annotated[Array, labels("nodes")]
    tree: MixtureTree


class Splits(Part):
    stands_for = splits.Splits
    lower: Annotated[Array, indexes("nodes", "nodes", splits.UNSPLIT)]
    axes: Annotated[Array, indexes("nodes")]
    positions: Annotated[Array, floats("nodes")]

    def verify(self, sizes: Sizes) -> None:
        split = np.flatnonzero(self.lower != splits.UNSPLIT)
        lower, axes = self.lower[split], self.axes[split]
        require(((split < lower) & (lower < sizes["nodes"] - 1)).all(), "the boxes are a tree")
        require(((axes >= 0) & (axes < sizes["coordinates"])).all(), "the splits have axes")


class InBoxes(_InSpace, tag="in_boxes"):
    stands_for = placers.InBoxes
    labels: Annotated[Array, labels("nodes")]
    splits: Splits


class InCells(_InSpace, tag="in_cells"):
    stands_for = placers.InCells
    labels: Annotated[Array, labels("regions")]
    origin: Annotated[Array, finite("coordinates")]
    side: Positive
    cells: Annotated[Array, finite("cells coordinates")]

    def verify(self, sizes: Sizes) -> None:
        super().verify(sizes)
        settle(sizes, "regions", sizes["cells"] + 1)


class Grid(Part):
    stands_for = atlas.Grid
    rows: Count
    columns: Count
    parent: int


class _OnMaps(_InSpace):
    labels: Annotated[Array, labels("units")]
    grids: list[Grid]
    origin: Annotated[Array, finite("coordinates")]
    unit: Annotated[Array, finite("coordinates|1")]
    is_open: Annotated[Array, flags("units")]

    def verify(self, sizes: Sizes) -> None:
        super().verify(sizes)
        start, parents = 0, [grid.parent for grid in self.grids]
        require(len(set(parents)) == len(parents), "no unit has two maps")
        for grid in self.grids:
            stop = start + grid.rows * grid.columns
            is_nested = 0 <= grid.parent < start if start else grid.parent == atlas.TOP
            require(is_nested and self.is_open[start:stop].any(), "the maps lie in each other")
            start = stop
        settle(sizes, "units", start)


class OnMaps(_OnMaps, tag="on_maps"):
    stands_for = placers.OnMaps
    centres: Annotated[Array, finite("units coordinates")]


class OnSheets(_OnMaps, tag="on_sheets"):
    stands_for = placers.OnSheets
    centres: Annotated[Array, finite("maps nodes coordinates")]
    variances: Annotated[Array, finite("maps")]
    shares: Annotated[Array, finite("maps")]

    def verify(self, sizes: Sizes) -> None:
        super().verify(sizes)
        settle(sizes, "maps", len(self.grids))
        # A map with others within it has a unit for each of those, and not for each node.
        within = Counter(grid.parent for grid in self.grids)
        start = 0
        for grid in self.grids:
            units = range(start, start := start + grid.rows * grid.columns)
            inner = sum(within[unit] for unit in units)
            require(len(units) == (inner or sizes["nodes"]), "each map has its nodes")


class UnlessNoise(_Placer, tag="unless_noise"):
    stands_for = placers.UnlessNoise
    gate: "Placer"
    rule: "Placer"


class Edited(_Placer, tag="edited"):
    stands_for = placers.Edited
    rule: "Placer"
    labels: Annotated[Array, labels("unedited_and_noise")]
    rows: Rows | None
    homes: Annotated[Array, indexes("rows", "unedited")]
    row_labels: Annotated[Array, labels("rows")]

    def check(self, sizes: Sizes) -> None:
        """The rule's labels are those of the clusters before the edits."""
        count = self.labels.size - 1
        require(count >= 0 and self.labels.flat[-1] == NOISE, "noise stays noise")
        self.rule.check(sizes | {"clusters": count})
        own = {"unedited": count} | ({} if self.rows else {"rows": 0})
        Part.check(msgspec.structs.replace(self, rule=AllNoise()), sizes | own)


Placer = (
    AllNoise
    | NearestRow
    | WithinRadius
    | ByBorders
    | UpToPeak
    | NearestCentre
    | NearestCentreOfSparse
    | NearestPrototype
    | LikeliestGaussian
    | DownMixtures
    | InBoxes
    | InCells
    | OnMaps
    | OnSheets
    | UnlessNoise
    | Edited
)
