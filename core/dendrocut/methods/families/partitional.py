"""Methods that divide points among a given number of centres."""

import math
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from dendrocut.algorithms.agglomerative.classical import classical_linkage
from dendrocut.algorithms.partitional.kmeans import MOST_STEPS, STARTS, k_means
from dendrocut.algorithms.resampling.draws import Axis
from dendrocut.algorithms.resampling.tally import RefitBatch
from dendrocut.data import Points, SparsePoints
from dendrocut.data.cells import column_bands
from dendrocut.methods.base import BaseMethod, Fit, KnownClusters, Traits
from dendrocut.methods.choosing_k import ChosenK, choose_k, shortfall
from dendrocut.methods.cluster_means import averaging
from dendrocut.methods.context import Context
from dendrocut.methods.predicting.placers import NearestCentre, NearestCentreOfSparse, Placer
from dendrocut.methods.resampling.batches import means_batches
from dendrocut.methods.strict import WHOLE
from dendrocut.neighbors.graph import NEIGHBOURS
from dendrocut.resources.structures import CentreLinkage, KMeansRuns, Needs, Stored
from dendrocut.resources.task import Task
from dendrocut.runtime.arrays import Floats
from dendrocut.scores.normalised_cut import MOST_CLUSTERS


def _weighted_means(unscaled: Points, known: KnownClusters) -> dict[str, Floats]:
    """Nothing without row weights, so that the plain means stand."""
    if (weights := known.state.arrays.get("weights")) is None:
        return {}
    shares = averaging(known.partition.labels, weights)
    bands = column_bands(unscaled.n, unscaled.d)
    return {"center": np.hstack([shares @ unscaled.columns(band) for band in bands])}


class KMeans(BaseMethod):
    """Finds k centres with a low squared error, and gives each row to the nearest.

    Gives no dendrogram.
    """

    name: Literal["kmeans"]
    n_init: Annotated[int, Field(ge=1, le=1000), WHOLE] = STARTS
    """The number of k-means++ starts. The one that settles at the least error is kept. On a large
    table they are compared on a sample."""
    max_iter: Annotated[int, Field(ge=1, le=100_000), WHOLE] = MOST_STEPS
    """The most steps from each start. It stops sooner once the clusters have settled."""

    traits = Traits(
        reads="coordinates",
        takes_weights=True,
        reads_sparse_rows=True,
        has_tree=False,
        takes_k=True,
        centres=_weighted_means,
    )

    def needs(self, task: Task) -> Needs:
        # A chosen k is at most twice a level's, whose clusters each hold two neighbourhoods.
        k = task.k or min(task.n, max(MOST_CLUSTERS, task.n // NEIGHBOURS, 2 * math.isqrt(task.n)))
        state = Stored(per_row=task.dataset.has_weights, numbers=k * task.d)
        runs = KMeansRuns(k, self.n_init, may_sample=True)
        return [runs, state, *([] if task.k else [CentreLinkage()])]

    def fit(self, context: Context) -> Fit:
        rows, weights = context.rows.scaled, context.weights
        points = rows if isinstance(rows, SparsePoints) else context.space.coordinates()
        k, alternatives, warnings = _chosen_k(context)
        partition, centres = k_means(
            points,
            k,
            weights,
            n_init=self.n_init,
            max_iter=self.max_iter,
            seed=context.seed,
            may_sample=True,
        )
        return Fit(
            partition=partition,
            warnings=[*warnings, *shortfall(partition, k)],
            outputs={"alternatives": alternatives},
            state={"centres": centres} | ({} if weights is None else {"weights": weights}),
        )

    def batches(self, whole: Context, task: Task, axis: Axis) -> RefitBatch | None:
        return means_batches(whole, task, axis, self.n_init, self.max_iter)

    def placer(self, known: KnownClusters) -> Placer:
        centres = known.state.arrays["centres"]
        if isinstance(known.rows, SparsePoints):
            return NearestCentreOfSparse(centres)
        return NearestCentre(np.arange(len(centres), dtype=np.int32), centres)


def _chosen_k(context: Context) -> ChosenK:
    """Ward lowers the same error, and its one tree stands in for a run of k-means at every k."""
    if context.k:
        return ChosenK(context.k, None, [])
    tree = classical_linkage(context.space, "ward", context.weights)
    return choose_k(context, tree)
