"""Placing new rows in the clusters of a partition."""

import numpy as np

from dendrocut.algorithms.a_ward.assignment import assign
from dendrocut.algorithms.a_ward.minkowski import (
    Exponents,
    Prototypes,
    fit_groups,
    to_columns,
)
from dendrocut.runtime.arrays import Floats, Indexes


class ClusterPrototypes:
    """The centres and feature weights of the clusters into which `labels` divides the points."""

    def __init__(self, points: Floats, labels: Indexes, exponents: Exponents) -> None:
        columns, self._frame = to_columns(points)
        self._prototypes = fit_groups(columns, labels, exponents)
        self._corners = np.vstack((points.min(axis=0), points.max(axis=0)))
        self._exponents = exponents

    def nearest(self, new: Floats) -> Indexes:
        """The centres move to a frame that holds the new rows too, so that no power overflows."""
        columns, frame = to_columns(np.vstack((new, self._corners)))
        ratio, (centres, weights) = self._frame.unit / frame.unit, self._prototypes
        moved = centres * ratio + (self._frame.mean * ratio - frame.mean) / frame.divisor
        return assign(columns, Prototypes(moved, weights), self._exponents)[: len(new)]
