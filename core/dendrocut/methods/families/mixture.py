"""Clusters as Gaussians of any shape."""

import math
from collections.abc import Callable
from functools import partial
from typing import Literal

import numpy as np

from dendrocut.algorithms.partitional.em import FittedMixture, Mixture
from dendrocut.algorithms.partitional.kmeans import STARTS
from dendrocut.algorithms.partitional.mixture import gaussian_mixture
from dendrocut.data.errors import Caveat
from dendrocut.methods.base import BaseMethod, Fit, KnownClusters, Traits
from dendrocut.methods.choosing_k import ChosenK, alternative, distinct
from dendrocut.methods.context import Context
from dendrocut.methods.predicting.placers import LikeliestGaussian, Placer
from dendrocut.methods.strict import Model
from dendrocut.resources.structures import (
    Gaussians,
    Kept,
    KMeansRuns,
    Needs,
    Neighbours,
    Scratch,
    Stored,
)
from dendrocut.resources.task import Projection, Task
from dendrocut.scores.normalised_cut import Leaks
from dendrocut.tree import Partition

_MOST_CHOSEN = 10


class MixtureRowOutputs(Model):
    probabilities: list[float] | None = None
    """With a mixture of Gaussians: the probability that each row comes from its own cluster."""


class GaussianMixture(BaseMethod):
    """Fits k Gaussians, which may be long, tilted and overlapping. Gives no dendrogram.

    Without `cut.k` it chooses up to ten by the Bayesian information criterion.
    """

    name: Literal["gaussian_mixture"]
    start: Literal["likelier", "kmeans"] = "likelier"
    """The clusters that it starts from: those of k-means, or the `likelier` of those and Genie's,
    which keep long clusters that lie side by side apart."""

    traits = Traits(
        reads="coordinates",
        most_columns=100,
        text_projection=Projection("components", 20),
        has_tree=False,
        finds_clusters=True,
        takes_k=True,
        row_outputs=MixtureRowOutputs,
        in_content_order=True,
    )

    def needs(self, task: Task) -> Needs:
        k = task.k or _MOST_CHOSEN
        mixture = (1 + k) * (1 + task.d + task.d**2)
        return [
            KMeansRuns(k, STARTS),
            Scratch(per_row=7.5, tables=2.3),
            Gaussians(k, task.d),
            Kept(per_row=1, tables=1, numbers=mixture * (1 if task.k else 1 + k)),
            Stored(per_row=1, numbers=mixture),
            *([] if task.k else [Neighbours()]),
        ]

    def fit(self, context: Context) -> Fit:
        points = context.space.coordinates()
        fitted = partial(
            gaussian_mixture, points, seed=context.seed, tries_genie=self.start == "likelier"
        )
        k, alternatives, warnings = _chosen_k(context, partial(fitted, is_comparable=True))
        mixture = fitted(k).mixture
        components, probabilities = mixture.assign(points)
        partition = Partition.of(components)
        return Fit(
            partition=partition,
            warnings=[*warnings, *_shortfall(partition, context.k or 1)],
            outputs={"alternatives": alternatives},
            row_outputs={"probabilities": probabilities},
            graph=None if context.k else context.graph(),
            state=mixture.take(np.unique(components))._asdict(),
        )

    def placer(self, known: KnownClusters) -> Placer:
        """In the likeliest Gaussian, which has the label of most of its known rows."""
        mixture = Mixture(*(known.state.arrays[name] for name in Mixture._fields))
        space = known.metric.space
        votes = np.zeros((len(mixture.shares), known.partition.k), np.int64)
        np.add.at(
            votes, (mixture.likeliest(space(known.rows).coordinates()), known.partition.labels), 1
        )
        return LikeliestGaussian(votes.argmax(axis=1).astype(np.int32), mixture)


def _chosen_k(context: Context, fitted: Callable[[int], FittedMixture]) -> ChosenK:
    if context.k:
        return ChosenK(context.k, None, [])
    points, leaks = context.space.coordinates(), Leaks(context.graph())
    counts = range(1, min(_MOST_CHOSEN, math.isqrt(len(points))) + 1)
    fits = sorted(map(fitted, counts), key=lambda fit: fit.bic)
    odds = [math.exp((fits[0].bic - fit.bic) / 2) for fit in fits]
    found = distinct(
        alternative(leaks, Partition.of(fit.mixture.likeliest(points)), score, "bic")
        for fit, score in zip(fits, odds, strict=True)
    )
    return ChosenK(found[0].k, found, [])


def _shortfall(partition: Partition, k: int) -> list[Caveat]:
    message = (
        f"Only {partition.k} of the {k} clusters were found: no row is likeliest to come from the "
        "other Gaussians. Lower k, or use kmeans."
    )
    return [Caveat("fewer_clusters", message)] if partition.k < k else []
