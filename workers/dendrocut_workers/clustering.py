"""One cut of a finished job beside its data: describing its clusters, and placing new rows."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dendrocut.arrays import Indexes
from dendrocut.data import Data, Points, PointSets, Strings, Tree
from dendrocut.distances import Space, make_space
from dendrocut.errors import InputError
from dendrocut.mst import SpanningTree
from dendrocut.mst.spanning_tree import OVERFLOW
from dendrocut.scaling import Scaling, fit_scaling
from dendrocut.scores.exemplars import exemplars
from dendrocut.search.nearest import nearest_among
from dendrocut.tree import NOISE, Partition
from dendrocut.ward.a_ward import prototypes_of
from dendrocut.ward.minkowski import Exponents
from dendrocut_workers.findings import Findings
from dendrocut_workers.methods.base import Placement
from dendrocut_workers.specs import JobSpec, Parameters


@dataclass(frozen=True)
class Clustering:
    data: Data
    spec: JobSpec
    parameters: Parameters
    findings: Findings
    partition: Partition
    load_tree: Callable[[], SpanningTree]

    def describe(self) -> dict[str, NDArray[Any]]:
        """An entry for each cluster, under the names of those properties that the data has."""
        found: dict[str, NDArray[Any]] = {"size": self.partition.sizes}
        if isinstance(self.data, Tree) or not self.partition.k:
            return found
        scaled = self._scaled(self.data)
        found["exemplar"], found["spread"] = exemplars(self._space(scaled, scaled), self.partition)
        if not np.isfinite(found["spread"]).all():
            raise InputError(OVERFLOW)
        if isinstance(self.data, Strings):
            found["exemplar_text"] = np.array(list(map(self.data.text, found["exemplar"])), object)
        if isinstance(self.data, Points) and isinstance(scaled, Points):
            rows = np.flatnonzero(self.partition.labels != NOISE)
            labels = self.partition.labels[rows]
            # Centres follow each column's shift and scale, but weights depend on the scaling.
            found["center"] = prototypes_of(self.data.values[rows], labels, self._exponents).centres
            if self.findings.beta is not None:
                fitted = prototypes_of(scaled.values[rows], labels, self._exponents)
                found["feature_weights"] = fitted.weights
        return found

    def predict(self, new: Data) -> Indexes:
        """A row that the job has seen gets its label. The method places the others."""
        if not isinstance(self.data, (Points, Strings, PointSets)):
            raise InputError(
                f"This job ran on {self.data.kind}, so there is no way to measure new rows. "
                "Cluster the data itself to predict."
            )
        if (new.kind, new.d) != (self.data.kind, self.data.d):
            width = f" of {self.data.d} columns" if self.data.d else ""
            raise InputError(f"This job ran on {self.data.kind}{width}. Give the same here.")
        known: Any = self._scaled(self.data)
        new = self._scaled(new)
        self._space(new, known)  # So that a fault is reported under its row in the new data.
        space = self._space(known.joined(new), known)
        rows = np.arange(space.n, dtype=np.int32)
        nearest, distances = nearest_among(space, rows[known.n :], rows[: known.n])
        placement = Placement(
            known, new, space, self.partition, nearest, distances, self._exponents, self.load_tree
        )
        placed = self.spec.variant(self.parameters).place(placement)
        return np.where(distances == 0, self.partition.labels[nearest], placed)

    @property
    def _exponents(self) -> Exponents:
        return Exponents(self.findings.p or 2.0, self.findings.beta)

    @cached_property
    def _scaling(self) -> Scaling | None:
        return fit_scaling(self.data, self.spec.scale) if isinstance(self.data, Points) else None

    def _scaled(self, data: Data) -> Data:
        return self._scaling.apply(data) if self._scaling and isinstance(data, Points) else data

    def _space(self, data: Data, known: Data) -> Space:
        return make_space(data, self.spec.metric, self.spec.minkowski_p, fitted_to=known)
