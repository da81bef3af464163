"""The method that lets k-means and DBSCAN help each other."""

import math
from dataclasses import replace
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from dendrocut.algorithms.agglomerative import ward_top
from dendrocut.algorithms.density.bridge import bridge
from dendrocut.algorithms.density.steady_radius import steady_radius
from dendrocut.algorithms.partitional import k_means
from dendrocut.algorithms.partitional.kmeans import STARTS
from dendrocut.methods.base import BaseMethod, Fit, KnownClusters
from dendrocut.methods.checks import require_min_samples
from dendrocut.methods.context import Context
from dendrocut.methods.families.density import EpsOutputs, Length, placer_within
from dendrocut.methods.families.spatial import SPATIAL, fit_of_groups
from dendrocut.methods.predicting.placers import NearestCentre, Placer, UnlessNoise, places_in
from dendrocut.methods.strict import WHOLE
from dendrocut.resources.structures import Kept, KMeansRuns, Mst, Needs, Scratch, Stored, Together
from dendrocut.resources.task import Task
from dendrocut.tree import NOISE, Partition


class Bridge(BaseMethod):
    """Runs DBSCAN in parts that k-means makes. With `cut.k`, k-means then divides all but noise."""

    name: Literal["bridge"]
    eps: Length | None = None
    """The distance up to which two rows are neighbours. Default: found from the data."""
    min_samples: Annotated[int, Field(ge=1), WHOLE] = 5
    """The number of rows within `eps`, counting itself, that makes a row a core row."""
    partitions: Annotated[int, Field(ge=1, le=256), WHOLE] | None = None
    """The number of parts, which changes no label. Default: a tenth of the root of the rows."""

    traits = replace(SPATIAL, most_columns=16, outputs=EpsOutputs)

    def check(self, task: Task) -> None:
        require_min_samples(self.min_samples, task.dataset)

    def needs(self, task: Task) -> Needs:
        """At a large eps every part has all the rows."""
        tree, k = Mst(self.min_samples), task.k or 0
        parts = Together(tree, Scratch(per_row=12.5, tables=1))
        state = Stored(per_row=0.5, numbers=k * (1 + task.d))
        return [tree, Kept(tables=2), parts, state, *([KMeansRuns(k, STARTS)] if k else [])]

    def fit(self, context: Context) -> Fit:
        points = places_in(context.space)
        eps = self.eps or steady_radius(context.mst(min_samples=self.min_samples)).radius
        parts = self.partitions or math.ceil(math.sqrt(len(points)) / 10)
        groups, cores = bridge(points, eps, self.min_samples, min(parts, len(points)), context.seed)
        state = {"core_rows": np.flatnonzero(cores <= eps).astype(np.int32)}
        kept = np.flatnonzero(groups != NOISE).astype(np.int32)
        if not context.k or not len(kept):
            advice = f"Raise eps above {eps:.4g}, or lower min_samples."
            fit = fit_of_groups(points, groups, None, advice)
            return replace(fit, outputs={"eps": eps}, state=state)
        partition, centres = k_means(points[kept], min(context.k, len(kept)), seed=context.seed)
        groups[kept] = partition.labels
        members = kept[np.unique(partition.labels, return_index=True)[1]]
        return Fit(
            ward_top(points, groups),
            Partition.of(groups),
            outputs={"eps": eps},
            state={**state, "centres": centres, "members": members},
        )

    def placer(self, known: KnownClusters) -> Placer:
        """As DBSCAN does. After k-means, a row that is not noise goes to the nearest centre."""
        arrays = known.state.arrays
        by_density = placer_within(known, arrays["core_rows"], known.state.outputs["eps"])
        if "centres" not in arrays:
            return by_density
        labels = known.partition.labels[arrays["members"]]
        centres = arrays["centres"] / known.metric.space(known.rows).units.factor
        return UnlessNoise(by_density, NearestCentre(labels, centres))
