"""Methods that divide points among a given number of centres."""

import math
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field
from scipy.sparse import csr_array

from dendrocut.algorithms.agglomerative.classical import classical_linkage
from dendrocut.algorithms.partitional.kmeans import MOST_STEPS, STARTS, k_means
from dendrocut.data.dataset import DataSummary
from dendrocut.distances.norms import EUCLIDEAN
from dendrocut.methods.base import ClusterCount, Fit, FittedState, KnownClusters, Placer
from dendrocut.methods.checks import require_k
from dendrocut.methods.context import Context
from dendrocut.methods.counting import Count, shortfall, wanted_count
from dendrocut.methods.euclidean import EuclideanMethod
from dendrocut.methods.memory import Memory, Workload
from dendrocut.methods.strict import WHOLE
from dendrocut.neighbors.exact.point_index import PointIndex
from dendrocut.neighbors.graph import NEIGHBOURS
from dendrocut.neighbors.nearest import nearest_points
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.scores.normalised_cut import MOST_CLUSTERS

_BYTES_PER_ROW_AND_START = 110


class KMeans(EuclideanMethod):
    """Finds k centres with a low squared error, and gives each row to the nearest.

    Gives no dendrogram.
    """

    name: Literal["kmeans"]
    n_init: Annotated[int, Field(ge=1, le=1000), WHOLE] = STARTS
    """The number of k-means++ starts. The one that settles at the least error is kept."""
    max_iter: Annotated[int, Field(ge=1, le=100_000), WHOLE] = MOST_STEPS
    """The most steps from each start. It stops sooner once no row changes its cluster."""

    takes_weights: ClassVar[bool] = True
    has_tree: ClassVar[bool] = False
    takes_k: ClassVar[bool] = True

    def check_cut(self, k: ClusterCount | None, dataset: DataSummary) -> None:
        super().check_cut(k, dataset)
        require_k(self.name, k)

    def memory_needed(self, load: Workload) -> Memory:
        running = min(self.n_init, load.threads)
        centres = _centre_bytes(load) * (self.n_init + 6 * running) / load.n
        starts = load.rows(
            held=8, passing=20 + _BYTES_PER_ROW_AND_START * running + centres, tables=1
        )
        return starts if load.k else starts + load.ward()

    def state_bytes(self, load: Workload) -> int:
        return _centre_bytes(load) + (8 * load.n if load.dataset.has_weights else 0)

    def fit(self, context: Context) -> Fit:
        points, weights = context.space.coordinates(), context.weights
        k, alternatives, warnings = _count(context)
        partition, centres = k_means(
            points, k, weights, n_init=self.n_init, max_iter=self.max_iter, seed=context.seed
        )
        return Fit(
            partition=partition,
            warnings=[*warnings, *shortfall(partition, k)],
            outputs={"alternatives": alternatives},
            state={"centres": centres} | ({} if weights is None else {"weights": weights}),
        )

    def placer(self, known: KnownClusters) -> Placer:
        """In the cluster with the nearest centre."""
        centres, space = PointIndex(known.state.arrays["centres"], EUCLIDEAN), known.metric.space
        return lambda placement: nearest_points(centres, space(placement.new).coordinates())[0]

    def describe(
        self, points: Floats, scaled: Floats, labels: Indexes, state: FittedState
    ) -> dict[str, Floats]:
        """Under row weights, a centre is the weighted mean."""
        if (weights := state.arrays.get("weights")) is None:
            return super().describe(points, scaled, labels, state)
        heaviest = np.zeros(labels.max() + 1)
        np.maximum.at(heaviest, labels, weights)
        shares = weights / heaviest[labels]
        shares /= np.bincount(labels, shares)[labels]
        return {"center": csr_array((shares, (labels, np.arange(len(labels))))) @ points}


def _centre_bytes(load: Workload) -> int:
    """A chosen k is at most twice a level's, whose clusters each hold two neighbourhoods."""
    chosen = max(MOST_CLUSTERS, load.n // NEIGHBOURS, 2 * math.isqrt(load.n))
    return 8 * load.d * min(load.n, load.k or chosen)


def _count(context: Context) -> Count:
    """Ward lowers the same error, and its one tree stands in for a run of k-means at every k."""
    if context.k:
        return Count(context.k, None, [])
    tree = classical_linkage(context.space, "ward", context.weights)
    return wanted_count(context, tree)
