from pydantic import Field

from dendrocut.data.errors import Caveat
from dendrocut.methods.strict import Model, StrictModel


class CompareRequest(StrictModel):
    """Two partitions of the same rows: either `a` and `b`, or `confusion`."""

    a: list[int | str] | None = None
    """Each row's label. Every distinct label is a cluster, -1 too."""
    b: list[int | str] | None = None
    confusion: list[list[int]] | None = None
    """How many rows each cluster of one partition shares with each of the other. Any shape."""


class Similarity(Model):
    """Equal partitions score 1 on all but `mutual_info`, which is in nats."""

    rand: float
    adjusted_rand: float
    fowlkes_mallows: float
    adjusted_fowlkes_mallows: float
    mutual_info: float
    normalized_mutual_info: float
    adjusted_mutual_info: float | None = None
    normalized_accuracy: float | None = None
    pair_sets_index: float | None = None
    warnings: list[Caveat] | None = None
    """Present only when a score is left out because it would take too long."""


class InequalityRequest(StrictModel):
    values: list[float] = Field(min_length=1)
    """Amounts from 0 up, such as the sizes of clusters."""


class InequalityIndices(Model):
    """0 when all values are equal, 1 when all but one are zero."""

    gini: float
    bonferroni: float
    de_vergottini: float
