"""Density methods for points in few dimensions. Each joins its clusters in a tree by their gaps."""

from dataclasses import replace
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from dendrocut.algorithms.density.cubn import cubn
from dendrocut.algorithms.density.dbclasd import dbclasd
from dendrocut.algorithms.density.denclue import LINK, Landscape, Pools, denclue, pool_size
from dendrocut.algorithms.density.steady_radius import steady_radius
from dendrocut.algorithms.spanning import group_linkage
from dendrocut.data.errors import Caveat
from dendrocut.methods.base import BaseMethod, Fit, KnownClusters, Traits
from dendrocut.methods.context import Context
from dendrocut.methods.families.density import Length, placer_within
from dendrocut.methods.predicting.placers import (
    AllNoise,
    ByBorders,
    NearestRow,
    Placer,
    UpToPeak,
    WithinRadius,
    places_in,
)
from dendrocut.methods.strict import WHOLE, Model
from dendrocut.neighbors.point_masses import are_point_masses
from dendrocut.resources.structures import Kept, Mst, Needs, Neighbours, Stored
from dendrocut.resources.task import Projection, Task
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.tree import NOISE, Partition

_CORE_ROWS = 5
_LINK_RADII = 1.5
_SMALLEST_SEED, _USUAL_SEED, _USUAL_K = 5, 30, 5


SPATIAL = Traits(
    reads="coordinates",
    most_columns=6,
    text_projection=Projection("neighbors", 2),
    successor="hdbscan",
    finds_clusters=True,
)


def fit_of_groups(points: Floats, groups: Indexes, k: int | None, advice: str) -> Fit:
    """`advice` names the setting to change if every row is noise. There is then no tree."""
    if groups.max() != NOISE:
        return Fit(group_linkage(points, groups, k), Partition.of(groups))
    warning = Caveat("all_noise", f"Every row is noise. {advice}")
    return Fit(partition=Partition.of(groups, [warning]))


class DenclueOutputs(Model):
    bandwidth: float | None = None
    """The width of the Gaussian on each row, whether given or found."""
    min_density: float | None = None
    """The density below which a peak was noise, whether given or found."""
    pool_size: float | None = None
    """If the density is approximate: the side of the cubes whose rows were moved to their mean."""


class Denclue(BaseMethod):
    """Lets each row climb to a peak of a smooth density, and joins the peaks that ridges link."""

    name: Literal["denclue"]
    bandwidth: Length | None = None
    """The width of the Gaussian on each row. Default: found from the data."""
    min_density: Annotated[float, Field(ge=0)] | None = None
    """Lower peaks are noise, and lower ridges link nothing. A row alone has a density of 1.
    Default: found from the data."""

    traits = replace(SPATIAL, most_columns=16, outputs=DenclueOutputs)

    def needs(self, task: Task) -> Needs:
        climbs, peaks = Kept(per_row=7.5, tables=3), Stored(per_row=1.5, tables=2)
        return [Mst(_CORE_ROWS), climbs, peaks, Mst()]

    def fit(self, context: Context) -> Fit:
        points = places_in(context.space)
        bandwidth, min_density = self.bandwidth, self.min_density
        if bandwidth is None or min_density is None:
            tree = context.mst(min_samples=min(_CORE_ROWS, len(points)))
            radius, coverage = steady_radius(tree, context.k)
        bandwidth = bandwidth or radius / LINK
        side = pool_size(points, bandwidth)
        pools, pool_of = Pools.of(points, side)
        climbs = Landscape(pools, bandwidth).climb_from_pools()
        if min_density is None:
            densities = climbs.starting_densities[pool_of]
            min_density = float(np.quantile(densities, np.clip(1 - coverage, 0, 1))) * (1 - 1e-6)
        groups = denclue(points, pool_of, climbs, bandwidth, min_density)
        advice = (
            f"Lower min_density to under {climbs.final_densities.max():.4g}, the highest peak, or "
            "raise bandwidth."
        )
        is_kept, rows = groups != NOISE, np.unique(pool_of, return_index=True)[1].astype(np.int32)
        return replace(
            fit_of_groups(points, groups[pool_of], context.k, advice),
            outputs={"bandwidth": bandwidth, "min_density": min_density, "pool_size": side},
            state=pools._asdict() | {"peaks": climbs.ends[is_kept], "climbers": rows[is_kept]},
            is_exact=side is None,
        )

    def placer(self, known: KnownClusters) -> Placer:
        """With the peak that it climbs to, if that is high enough."""
        arrays, outputs = known.state.arrays, known.state.outputs
        if not len(arrays["peaks"]):
            return AllNoise()
        pools, labels = Pools(arrays["centres"], arrays["masses"]), known.partition.labels
        bandwidth, min_density = outputs["bandwidth"], outputs["min_density"]
        return UpToPeak(pools, bandwidth, min_density, arrays["peaks"], labels[arrays["climbers"]])


class DbclasdOutputs(Model):
    seed_size: int | None = None
    """The number of distinct rows from which each cluster grew."""


class Dbclasd(BaseMethod):
    """Grows each cluster while its rows look evenly scattered, so each has its own density."""

    name: Literal["dbclasd"]
    seed_size: Annotated[int, Field(ge=2, le=200), WHOLE] | None = None
    """The number of distinct rows from which a cluster grows. Default: 30, or fewer on small
    data."""
    significance: float = Field(default=1e-6, gt=0, lt=1)
    """The level of the test of evenness. Higher values give smaller clusters."""

    traits = replace(SPATIAL, most_rows=20_000, outputs=DbclasdOutputs)

    def needs(self, task: Task) -> Needs:
        seeds = Neighbours(self.seed_size or _USUAL_SEED)
        return [seeds, Kept(per_row=1.5, tables=1), Stored(per_row=1), Mst()]

    def fit(self, context: Context) -> Fit:
        points, graph = places_in(context.space), context.graph(self.seed_size or _USUAL_SEED)
        if not self.seed_size:
            half_a_cluster = len(graph.neighbours) // (2 * max(context.k or 0, _USUAL_K))
            graph = graph.nearest(max(_SMALLEST_SEED, half_a_cluster))
        if not self.seed_size and are_point_masses(len(graph.neighbours), len(points)):
            groups, reaches = graph.node_of, np.zeros(len(points))
        else:
            groups, reaches = dbclasd(points, graph, self.significance)
        return Fit(
            group_linkage(points, groups, context.k),
            Partition.of(groups),
            outputs={"seed_size": graph.neighbours.shape[1] + 1},
            state={"reaches": reaches},
        )

    def placer(self, known: KnownClusters) -> Placer:
        """With the nearest row, if it is within the reach of that row's cluster."""
        return NearestRow(known.partition.labels, known.state.arrays["reaches"])


class CubnOutputs(Model):
    radius: float | None = None
    """The step by which border rows were told from inner ones, whether given or found."""
    link_distance: float | None = None
    """The distance up to which border rows were linked, whether given or found."""


class Cubn(BaseMethod):
    """Finds the rows on the borders of clusters, links those, and then fills the borders in."""

    name: Literal["cubn"]
    radius: Length | None = None
    """A row is on a border if a step this long, along some axis, ends with no row within half of
    it. Default: two thirds of `link_distance`."""
    link_distance: Length | None = None
    """Border rows this near are linked. Default: 1.5 times a given `radius`, or else found from
    the data."""
    min_cluster_size: Annotated[int, Field(ge=1, lt=2**31), WHOLE] = 5
    """A border of fewer rows is noise. With `join_holes`, its inner rows count too."""
    join_holes: bool = True
    """Whether the rim of a hole joins the cluster around it."""

    traits = replace(SPATIAL, outputs=CubnOutputs)

    def needs(self, task: Task) -> Needs:
        return [Mst(), Kept(per_row=4.5, tables=1), Stored(per_row=0.5), Mst()]

    def fit(self, context: Context) -> Fit:
        points, link = places_in(context.space), self.link_distance
        if link is None and self.radius:
            link = min(_LINK_RADII * self.radius, float(np.finfo(float).max))
        link = link or steady_radius(context.mst(), context.k).radius
        radius = self.radius or link / _LINK_RADII
        groups, is_border = cubn(
            points, radius, link, self.min_cluster_size, join_holes=self.join_holes
        )
        advice = f"Raise link_distance above {link:.4g}, or lower min_cluster_size."
        return replace(
            fit_of_groups(points, groups, context.k, advice),
            outputs={"radius": radius, "link_distance": link},
            state={"rim": np.flatnonzero(is_border & (groups != NOISE)).astype(np.int32)},
        )

    def placer(self, known: KnownClusters) -> Placer:
        """With the nearest clustered border row: at any distance if it is an inner row itself."""
        outputs = known.state.outputs
        rim = placer_within(known, known.state.arrays["rim"], outputs["link_distance"])
        if not isinstance(rim, WithinRadius):
            return rim
        return ByBorders(rim, places_in(known.metric.space(known.rows)), outputs["radius"])
