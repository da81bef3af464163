"""Placing new rows in the clusters of a partition."""

from typing import NamedTuple, Self

import numpy as np

from dendrocut.algorithms.a_ward.assignment import assign
from dendrocut.algorithms.a_ward.minkowski import (
    Exponents,
    Prototypes,
    fit_groups,
    to_columns,
)
from dendrocut.data.points import ColumnFactors
from dendrocut.runtime.arrays import Floats, Indexes


class ClusterPrototypes(NamedTuple):
    """The centres and feature weights of some clusters, in the frame of their points."""

    frame: ColumnFactors
    prototypes: Prototypes
    corners: Floats
    """The least and the greatest value of each column."""
    exponents: Exponents

    @classmethod
    def of(cls, points: Floats, labels: Indexes, exponents: Exponents) -> Self:
        columns, frame = to_columns(points)
        corners = np.vstack((points.min(axis=0), points.max(axis=0)))
        return cls(frame, fit_groups(columns, labels, exponents), corners, exponents)

    def nearest(self, new: Floats) -> Indexes:
        """The centres move to a frame that holds the new rows too, so that no power overflows."""
        columns, frame = to_columns(np.vstack((new, self.corners)))
        ratio, (centres, weights) = self.frame.unit / frame.unit, self.prototypes
        moved = centres * ratio + (self.frame.mean * ratio - frame.mean) / frame.divisor
        return assign(columns, Prototypes(moved, weights), self.exponents)[: len(new)]
