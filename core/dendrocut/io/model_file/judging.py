"""The parts that give new rows their confidence, and tell novelty and drift."""

from typing import Annotated

import numpy as np

from dendrocut.data.features import FeatureRole
from dendrocut.io.model_file.parts import (
    Array,
    Count,
    Part,
    Sizes,
    flags,
    floats,
    indexes,
    longs,
    require,
    settle,
)
from dendrocut.io.model_file.rows import Rows
from dendrocut.methods.predicting import familiar
from dendrocut.scores import confidence, drift, landmarks, reaches


class Anchors(Part):
    stands_for = confidence.Anchors
    labels: Annotated[Array, indexes("rows", "groups")]
    rivals: Annotated[Array, indexes("rows", "groups")]
    cohesion: Annotated[Array, floats("rows")]
    contact: Annotated[Array, floats("rows")]


class Samples(Part):
    stands_for = reaches.Samples
    rows: Annotated[Array, indexes("samples", "rows")]
    bounds: Annotated[Array, longs("group_bounds")]

    def verify(self, sizes: Sizes) -> None:
        bounds = self.bounds
        settle(sizes, "groups", len(bounds) - 1)
        is_whole = (bounds[0], bounds[-1]) == (0, sizes["samples"])
        require(is_whole and (bounds[1:] > bounds[:-1]).all(), "each group has a sample")


class Odds(Part):
    stands_for = confidence.Odds
    margin_unit: float
    reach_unit: float
    shift: float
    slope: float


class Landmarks(Part):
    stands_for, has_own_sizes = landmarks.Landmarks, True
    marks: Rows
    anchors: Anchors
    outlying: Annotated[Array, floats("rows")]
    samples: Samples
    odds: Odds
    limits: Annotated[Array, floats("groups")]
    groups: Annotated[Array, indexes("clusters_and_noise", "groups", -1)]
    is_lone: Annotated[Array, flags("clusters_and_noise")]

    def declare(self, sizes: Sizes) -> None:
        settle(sizes, "groups", np.size(self.limits))


class Profile(Part):
    stands_for, has_own_sizes = drift.Profile, True
    columns: list[Count]
    names: list[str]
    roles: list[FeatureRole]
    edges: Annotated[Array, floats("profiled 40")]
    deciles: Annotated[Array, floats("profiled 3")]
    counts: Annotated[Array, indexes("groups profiled 82")]
    groups: Annotated[Array, indexes("clusters_and_noise", "groups")]
    sizes: Annotated[Array, longs("groups")]

    def verify(self, sizes: Sizes) -> None:
        for each in self.columns, self.names, self.roles:
            settle(sizes, "profiled", len(each))
        require(max(self.columns) < sizes["inputs"], "the profiled columns are in the table")


class Familiar(Part):
    stands_for = familiar.Familiar
    landmarks: Landmarks | None
    profile: Profile | None
    noise_share: float
