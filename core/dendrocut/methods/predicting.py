"""Placing new rows in the clusters of one cut."""

from typing import NamedTuple

import numpy as np

from dendrocut.data.dataset import Dataset
from dendrocut.methods.base import BaseMethod
from dendrocut.methods.fitted import FittedModel
from dendrocut.methods.placers import Placement
from dendrocut.neighbors.nearest import RowSearch
from dendrocut.resources.reservations import reserve
from dendrocut.resources.texts import new_text_bytes
from dendrocut.runtime.arrays import Floats, Indexes


class Prediction(NamedTuple):
    labels: Indexes
    nearest: Indexes
    """For each new row, the nearest of the job's own: the first of a tie."""
    distances: Floats
    """To those, under the job's scaling and metric."""
    exact: bool = True
    """False if the search was approximate, so that a few of `nearest` may be only near."""


def _was_projected(model: FittedModel) -> bool:
    vectors = model.rows.vectors
    return bool(vectors and model.method.projection_of(type(vectors)))


class Predictor:
    """A model that is ready for new rows, from any number of threads at once."""

    def __init__(self, model: FittedModel, search: RowSearch) -> None:
        """`search` is that of the model's rows, which other models may share."""
        self._rows, self._labels, self._search = model.rows, model.partition.labels, search
        # A method knows only the projection that it was given, and a new text has no place in that.
        kind = BaseMethod if _was_projected(model) else type(model.method)
        self._place = kind.placer(model.method, model.known).ready(model.rows.metric)

    def predict(self, rows: Dataset) -> Prediction:
        """A row that the job has seen gets its label. The method places the others."""
        if vectors := self._rows.vectors:
            reserve(new_text_bytes(rows, vectors))
        new = self._rows.alike(rows)
        nearest, distances = self._search.nearest(new)
        placed = self._place(Placement(new, nearest, distances))
        labels = np.where(distances == 0, self._labels[nearest], placed)
        return Prediction(labels, nearest, distances, self._search.is_exact)
