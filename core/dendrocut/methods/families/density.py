"""Methods that find dense groups of rows and call the rest noise."""

import math
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from dendrocut.algorithms.density import dbscan, hdbscan
from dendrocut.algorithms.density.from_pairs import dbscan_of_pairs
from dendrocut.algorithms.density.steady_radius import steady_radius
from dendrocut.algorithms.density.weighted import sampled_cores, weighted_dbscan
from dendrocut.data.errors import Caveat, InputError
from dendrocut.data.subsets import rows_at
from dendrocut.distances.norms import EUCLIDEAN
from dendrocut.methods.base import BaseMethod, Fit, KnownClusters, Traits
from dendrocut.methods.checks import require_distances, require_min_samples
from dendrocut.methods.context import Context
from dendrocut.methods.predicting.placers import AllNoise, NearestRow, Placer, WithinRadius
from dendrocut.methods.strict import WHOLE, Model
from dendrocut.neighbors.approximate import can_approximate
from dendrocut.neighbors.close import TooManyPairsError, close_pairs
from dendrocut.resources.close_pairs import BYTES_PER_PAIR
from dendrocut.resources.structures import Kept, Mst, Needs, Stored
from dendrocut.resources.task import Task
from dendrocut.runtime.arrays import Flags, Floats, Indexes
from dendrocut.tree import Partition

Length = Annotated[float, Field(gt=0)]

# Finding eps for weighted rows lists at most so many neighbours. Where a core row needs more,
# eps is raised until this share of a sample is core.
_MOST_LISTED, _CORE_SHARE = 32, 0.9
# The pairs within eps are found sooner than the tree from so many columns, and rows² × columns,
# unless they are more than this share of all pairs.
_FEWEST_SCANNED_COLUMNS, _LEAST_SCANNED_WORK, _MOST_CLOSE_SHARE = 64, 1e10, 0.01


class HdbscanRowOutputs(Model):
    strengths: list[float] | None = None
    """With HDBSCAN's own clusters: how firmly each row belongs to its cluster, from 0 to 1."""


class Hdbscan(BaseMethod):
    """Finds the clusters that last over the widest range of densities, and their number."""

    name: Literal["hdbscan"]
    min_cluster_size: Annotated[int, Field(ge=2), WHOLE] = 5
    """The fewest rows that make a cluster."""
    min_samples: Annotated[int, Field(ge=1), WHOLE] | None = None
    """A row's density is judged by the distance to its `min_samples`-th nearest row, counting
    itself. Higher values give more noise. Default: `min_cluster_size`."""

    traits = Traits(finds_clusters=True, row_outputs=HdbscanRowOutputs)

    def check(self, task: Task) -> None:
        require_min_samples(self._min_samples(), task.dataset)

    def needs(self, task: Task) -> Needs:
        return [Mst(self._min_samples()), Stored(per_row=1)]

    def fit(self, context: Context) -> Fit:
        mst = context.mst(min_samples=self._min_samples())
        found = hdbscan(mst, self.min_cluster_size)
        return Fit(
            found.hierarchy, found.partition, row_outputs={"strengths": found.strengths}, mst=mst
        )

    def placer(self, known: KnownClusters) -> Placer:
        """With the nearest row, unless that is farther than the longest edge in its cluster."""
        labels, tree = known.partition.labels, known.state.load_mst()
        first, second = labels[tree.ends.T]
        longest = np.zeros(known.partition.k + 1)
        np.maximum.at(longest, first[first == second], tree.weights[first == second])
        return NearestRow(labels, longest[labels])

    def _min_samples(self) -> int:
        return self.min_cluster_size if self.min_samples is None else self.min_samples


class EpsOutputs(Model):
    eps: float | None = None
    """The distance up to which two rows were neighbours, whether given or found."""


class Dbscan(BaseMethod):
    """Links the rows that have enough others within a fixed distance. Gives no dendrogram."""

    name: Literal["dbscan"]
    eps: Length | None = None
    """The distance up to which two rows are neighbours. Default: found from the data."""
    min_samples: Annotated[int, Field(ge=1), WHOLE] = 5
    """The number of rows within `eps`, counting itself, that makes a row a core row. With row
    weights, their sum."""

    traits = Traits(takes_weights=True, has_tree=False, finds_clusters=True, outputs=EpsOutputs)

    def check(self, task: Task) -> None:
        dataset = task.dataset
        if not dataset.has_weights:
            require_min_samples(self.min_samples, dataset)
            return
        require_distances("With row weights, 'dbscan'", dataset)
        if self.min_samples >= 2**63:
            raise InputError("min_samples must be below 2^63. Divide it and the weights alike.")

    def needs(self, task: Task) -> Needs:
        if not task.dataset.has_weights:
            return [Mst(self.min_samples)]
        finding_eps = [] if self.eps else [Mst(min(task.n, _MOST_LISTED))]
        return [*finding_eps, Kept(tables=1), Mst(), Stored(per_row=0.5)]

    def fit(self, context: Context) -> Fit:
        if context.weights is not None:
            return self._fit_weighted(context, context.weights)
        if self.eps and _prefers_pairs(context) and (fit := self._fit_pairs(context, self.eps)):
            return fit
        mst = context.mst(min_samples=self.min_samples)
        eps = self.eps or steady_radius(mst).radius
        return Fit(partition=dbscan(mst, eps), outputs={"eps": eps}, mst=mst)

    def placer(self, known: KnownClusters) -> Placer:
        """With the nearest core row, if that is within `eps`."""
        eps = self.eps or known.state.outputs["eps"]
        core_rows = known.state.arrays.get("core_rows")
        if core_rows is None and (cores := known.state.load_mst().cores) is not None:
            core_rows = np.flatnonzero(cores <= eps).astype(np.int32)
        return placer_within(known, core_rows, eps)

    def _fit_pairs(self, context: Context, eps: float) -> Fit | None:
        """None if they are too many, or if all is noise: only the tree can tell a better eps."""
        space, metric = context.space, context.task.metric.name
        most = min(_MOST_CLOSE_SHARE * math.comb(space.n, 2), context.spare_bytes / BYTES_PER_PAIR)
        try:
            close = close_pairs(context.data, space, metric, eps, most=most)
        except TooManyPairsError:
            return None
        groups, is_core = dbscan_of_pairs(close, self.min_samples)
        return _fit_of_groups(groups, is_core, eps, []) if is_core.any() else None

    def _fit_weighted(self, context: Context, weights: Floats) -> Fit:
        least = float(self.min_samples)
        # No weight counts for more than is needed, which also keeps their sums finite.
        weights = np.minimum(weights, least)
        eps = self.eps or _weighted_eps(context, weights, least)
        groups, is_core = weighted_dbscan(context.space, weights, eps, least)
        message = (
            f"Every row is noise: none has a weight of {least:g} within an eps of {eps:g}, and all "
            f"together count for {weights.sum():g}. Raise eps, or lower min_samples."
        )
        warnings = [] if is_core.any() else [Caveat("all_noise", message)]
        return _fit_of_groups(groups, is_core, eps, warnings)


def _fit_of_groups(groups: Indexes, is_core: Flags, eps: float, warnings: list[Caveat]) -> Fit:
    return Fit(
        partition=Partition.of(groups, warnings),
        outputs={"eps": eps},
        state={"core_rows": np.flatnonzero(is_core).astype(np.int32)},
    )


def _prefers_pairs(context: Context) -> bool:
    """A tree serves every eps, so it is worth its time wherever a cache keeps it.

    Pairs take the memory that is spare, which the parts of a job are not told.
    """
    if context.has_cache or context.is_approximate or math.isinf(context.spare_bytes):
        return False
    space = context.space
    if space.norm != EUCLIDEAN or not can_approximate(space):
        return False
    return (
        space.width >= _FEWEST_SCANNED_COLUMNS and space.n**2 * space.width >= _LEAST_SCANNED_WORK
    )


def _weighted_eps(context: Context, weights: Floats, least: float) -> float:
    """From the plain tree at as many rows as make that weight on average.

    So no tree depends on the weights, and the cache need not know of them.
    """
    rows = least / float(weights.mean())
    listed = math.ceil(min(rows, _MOST_LISTED, len(weights)))
    eps = steady_radius(context.mst(min_samples=listed), weights=context.weights).radius
    if rows <= listed:
        return eps
    return max(eps, float(np.quantile(sampled_cores(context.space, weights, least), _CORE_SHARE)))


def placer_within(known: KnownClusters, anchors: Indexes | None, radius: float) -> Placer:
    """With the nearest of the rows `anchors` (default: all), if that is within the radius."""
    labels = known.partition.labels
    if anchors is None:
        return NearestRow(labels, np.full(len(labels), radius))
    if not len(anchors):
        return AllNoise()
    return WithinRadius(rows_at(known.rows, anchors.astype(np.int64)), labels[anchors], radius)
