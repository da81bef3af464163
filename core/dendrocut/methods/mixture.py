"""Clusters as Gaussians of any shape."""

import math
from typing import ClassVar, Literal

import numpy as np

from dendrocut.algorithms.partitional.mixture import Mixture, gaussian_mixture
from dendrocut.data.dataset import DataSummary
from dendrocut.data.errors import InputError
from dendrocut.distances import Metric
from dendrocut.methods.base import BaseMethod, Fit, Placement
from dendrocut.methods.checks import require_geometry
from dendrocut.methods.context import Context
from dendrocut.methods.counting import alternative, shortfall
from dendrocut.runtime.arrays import Indexes
from dendrocut.scores.cluster_count import NO_STRUCTURE
from dendrocut.scores.normalised_cut import Leaks
from dendrocut.tree import Partition

_MOST_COLUMNS = 100
_MOST_CHOSEN = 10
# Memberships, their logarithms and a temporary of each.
_TABLES = 4


class GaussianMixture(BaseMethod):
    """Fits k Gaussians, which may be long, tilted and overlapping. Gives no dendrogram.

    Without `cut.k` it chooses up to ten by the Bayesian information criterion.
    """

    name: Literal["gaussian_mixture"]

    has_tree: ClassVar[bool] = False
    finds_clusters: ClassVar[bool] = True
    takes_k: ClassVar[bool] = True

    def check(self, dataset: DataSummary, metric: Metric) -> None:
        super().check(dataset, metric)
        require_geometry(f"The method {self.name!r}", metric, "euclidean")
        if (dataset.d or 0) > _MOST_COLUMNS:
            raise InputError(
                f"The method {self.name!r} estimates covariances, and takes at most "
                f"{_MOST_COLUMNS} columns. For {dataset.d}, use auto, leiden or kmeans."
            )

    def memory_needed(self, dataset: DataSummary) -> int:
        return self.memory_for_clusters(_MOST_CHOSEN, dataset)

    def memory_for_clusters(self, k: int, dataset: DataSummary) -> int:
        return _TABLES * 8 * k * (dataset.n + (dataset.d or 0) ** 2)

    def fit(self, context: Context) -> Fit:
        points, k = context.space.operands.values, context.k
        counts = [k] if k else range(1, min(_MOST_CHOSEN, math.isqrt(len(points))) + 1)
        fits = [gaussian_mixture(points, count, context.seed) for count in counts]
        fits.sort(key=lambda fit: fit.bic)
        components = fits[0].mixture.likeliest(points)
        partition = Partition.of(components)
        by_label = components[np.unique(partition.labels, return_index=True)[1]]
        state = fits[0].mixture.take(by_label)._asdict()
        if k:
            return Fit(None, partition, shortfall(partition, k), state=state)
        leaks = Leaks(context.graph())
        alternatives = [
            alternative(
                leaks,
                Partition.of(each.likeliest(points)),
                math.exp((fits[0].bic - bic) / 2),
                "bic",
            )
            for each, bic in fits
        ]
        warnings = [NO_STRUCTURE] if partition.k == 1 else []
        outputs = {"alternatives": alternatives}
        return Fit(None, partition, warnings, outputs, graph=context.graph(), state=state)

    def place(self, placement: Placement) -> Indexes:
        """In the likeliest Gaussian."""
        new = placement.space.operands.values[placement.known.n :]
        return Mixture(**placement.state.arrays).likeliest(new)
