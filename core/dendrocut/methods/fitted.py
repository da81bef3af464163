"""One cut of a fitted method beside its data: describing its clusters, and placing new rows."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dendrocut.algorithms.a_ward.minkowski import Exponents
from dendrocut.algorithms.a_ward.trees import prototypes_of
from dendrocut.data import GappedPoints, Points, Strings, Tree
from dendrocut.data.cells import column_bands
from dendrocut.data.dataset import Dataset
from dendrocut.data.errors import OVERFLOW, InputError
from dendrocut.distances import Space
from dendrocut.methods.base import BaseMethod, FittedState, KnownClusters, Placement
from dendrocut.methods.known_rows import KnownRows
from dendrocut.neighbors.nearest import RowSearch
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.scores.exemplars import exemplars
from dendrocut.tree import NOISE, Partition


class Prediction(NamedTuple):
    labels: Indexes
    nearest: Indexes
    """For each new row, the nearest of the job's own: the first of a tie."""
    distances: Floats
    """To those, under the job's scaling and metric."""
    exact: bool = True
    """False if the search was approximate, so that a few of `nearest` may be only near."""


@dataclass(frozen=True)
class FittedModel:
    rows: KnownRows
    method: BaseMethod
    """The spec's own, or a sweep's variant of it."""
    state: FittedState
    partition: Partition

    @cached_property
    def space(self) -> Space:
        return self.rows.space()

    @cached_property
    def best_known(self) -> Partition:
        """The clusters without the rows that have more gaps than their cluster's mean.

        A preparation fills gaps with likely values, so an empty row would seem the most typical.
        """
        labels, k = self.partition.labels, self.partition.k
        if not self.rows.preparation or not k:
            return self.partition
        gaps = np.isnan(self.rows.table.values).sum(axis=1)
        usual = np.bincount(labels + 1, gaps, k + 1)[1:] / self.partition.sizes
        kept = np.where(gaps <= usual[labels], labels, NOISE).astype(np.int32)
        return Partition(kept, np.bincount(kept + 1, minlength=k + 1)[1:])

    @property
    def known(self) -> KnownClusters:
        return KnownClusters(self.rows.scaled, self.rows.metric, self.partition, self.state)

    def describe(self) -> dict[str, NDArray[Any]]:
        """An entry for each cluster, under the names of those properties that the data has."""
        found: dict[str, NDArray[Any]] = {"size": self.partition.sizes}
        data = self.rows.unscaled.data
        if isinstance(data, Tree) or not self.partition.k:
            return found
        found["exemplar"], found["spread"] = exemplars(self.space, self.best_known)
        if not np.isfinite(found["spread"]).all():
            raise InputError(OVERFLOW)
        if isinstance(data, Strings):
            found["exemplar_text"] = np.array(list(map(data.text, found["exemplar"])), object)
        if isinstance(data, Points):
            centres = None if self.rows.preparation else self.method.traits.centres
            found |= (centres and centres(data, self.known)) or {"center": self._means(data)}
        if isinstance(data, GappedPoints):
            found["center"] = np.column_stack(list(map(self._known_means, data.values.T)))
        return found

    def _known_means(self, column: Floats) -> Floats:
        """NaN for a cluster that has only gaps. Dividing first keeps the sums from overflowing."""
        is_known = (self.partition.labels != NOISE) & ~np.isnan(column)
        labels, k = self.partition.labels[is_known], self.partition.k
        counts = np.bincount(labels, minlength=k)
        return np.where(counts, np.bincount(labels, column[is_known] / counts[labels], k), np.nan)

    def _means(self, data: Points) -> Floats:
        is_clustered = self.partition.labels != NOISE
        rows = slice(None) if is_clustered.all() else is_clustered
        labels = self.partition.labels[rows]
        bands = (data.columns(band)[rows] for band in column_bands(data.n, data.d))
        return np.hstack([prototypes_of(band, labels, Exponents()).centres for band in bands])


class Predictor:
    """A model that is ready for new rows, from any number of threads at once."""

    def __init__(self, model: FittedModel, search: RowSearch) -> None:
        """`search` is that of the model's rows, which other models may share."""
        self._rows, self._labels, self._search = model.rows, model.partition.labels, search
        self._place = model.method.placer(model.known)

    def predict(self, rows: Dataset) -> Prediction:
        """A row that the job has seen gets its label. The method places the others."""
        new = self._rows.alike(rows)
        nearest, distances = self._search.nearest(new)
        placed = self._place(Placement(new, nearest, distances))
        labels = np.where(distances == 0, self._labels[nearest], placed)
        return Prediction(labels, nearest, distances, self._search.is_exact)
