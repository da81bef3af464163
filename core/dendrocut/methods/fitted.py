"""One cut of a fitted method beside its data: describing its clusters, and placing new rows."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dendrocut.data import (
    Data,
    Distances,
    GappedPoints,
    Pairs,
    Points,
    SparsePoints,
    Strings,
    Tree,
    densified,
)
from dendrocut.data.dataset import Dataset
from dendrocut.data.errors import OVERFLOW, InputError
from dendrocut.data.scaling import Scale, Scaling, fit_scaling
from dendrocut.distances import Space, make_space
from dendrocut.methods.base import BaseMethod, FittedState, Placement
from dendrocut.methods.spec import Spec
from dendrocut.neighbors.nearest import nearest_among
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.scores.exemplars import exemplars
from dendrocut.tree import NOISE, Partition

# Sparse new rows may always be made dense up to this many cells, and beyond it to the job's own.
_MOST_NEW_CELLS = 2**24


class Prediction(NamedTuple):
    labels: Indexes
    nearest: Indexes
    """For each new row, the nearest of the job's own: the first of a tie."""
    distances: Floats
    """To those, under the job's scaling and metric."""


@dataclass(frozen=True)
class FittedModel:
    data: Data
    columns: list[str] | None
    spec: Spec
    scale: Scale
    """The scaling that was applied."""
    method: BaseMethod
    """The spec's own, or a sweep's variant of it."""
    state: FittedState
    partition: Partition

    def describe(self) -> dict[str, NDArray[Any]]:
        """An entry for each cluster, under the names of those properties that the data has."""
        found: dict[str, NDArray[Any]] = {"size": self.partition.sizes}
        if isinstance(self.data, Tree) or not self.partition.k:
            return found
        data = self._known
        scaled = self._scaled(data)
        found["exemplar"], found["spread"] = exemplars(self._space(scaled, scaled), self.partition)
        if not np.isfinite(found["spread"]).all():
            raise InputError(OVERFLOW)
        if isinstance(self.data, Strings):
            found["exemplar_text"] = np.array(list(map(self.data.text, found["exemplar"])), object)
        if isinstance(data, Points) and isinstance(scaled, Points):
            rows = np.flatnonzero(self.partition.labels != NOISE)
            labels = self.partition.labels[rows]
            found |= self.method.describe(
                data.values[rows], scaled.values[rows], labels, self.state
            )
        return found

    def require_measurable(self) -> None:
        if isinstance(self.data, (Distances, Pairs, Tree)):
            raise InputError(
                f"This job ran on {self.data.kind}, so there is no way to measure new rows. "
                "Cluster the data itself to predict."
            )

    def predict(self, new: Data) -> Prediction:
        """A row that the job has seen gets its label. The method places the others."""
        self.require_measurable()
        if (new.kind, new.d) != (self.data.kind, self.data.d):
            width = f" of {self.data.d} columns" if self.data.d else ""
            raise InputError(f"This job ran on {self.data.kind}{width}. Give the same here.")
        if new.has_gaps and not self.data.has_gaps:
            raise InputError("The new rows have gaps, but the job's had none. Fill or drop them.")
        known: Any = self._scaled(self._known)
        new = self._scaled(self._like_known(new))
        self._space(new, known)  # So that a fault is reported under its row in the new data.
        space = self._space(known.joined(new), known)
        rows = np.arange(space.n, dtype=np.int32)
        nearest, distances = nearest_among(space, rows[known.n :], rows[: known.n])
        placement = Placement(known, new, space, self.partition, nearest, distances, self.state)
        placed = self.method.place(placement)
        labels = np.where(distances == 0, self.partition.labels[nearest], placed)
        return Prediction(labels, nearest, distances)

    @cached_property
    def _known(self) -> Data:
        """The data in the form in which it was clustered."""
        return densified(self.data) if self.spec.makes_dense(Dataset(self.data)) else self.data

    def _like_known(self, new: Data) -> Data:
        if self._known.sparse:
            return SparsePoints.of(new.values) if isinstance(new, (Points, GappedPoints)) else new
        if isinstance(new, SparsePoints) and new.n > (
            most := max(self.data.n, _MOST_NEW_CELLS // new.d)
        ):
            raise InputError(
                f"This job ran on a dense table of {new.d:,} columns, and {new.n:,} new rows are "
                f"too many to make dense. Send up to {most:,} at a time."
            )
        return densified(new)

    @cached_property
    def _scaling(self) -> Scaling | None:
        return (
            fit_scaling(self._known, self.scale)
            if isinstance(self._known, (Points, GappedPoints))
            else None
        )

    def _scaled(self, data: Data) -> Data:
        return self._scaling.apply_to(data) if self._scaling else data

    def _space(self, data: Data, known: Data) -> Space:
        return make_space(
            data, self.spec.metric, self.spec.minkowski_p, fitted_to=known, columns=self.columns
        )
