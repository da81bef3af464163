from typing import Annotated

from pydantic import Field, WithJsonSchema

from dendrocut.data.errors import Caveat
from dendrocut.following.comparing.pairing import PairedBy
from dendrocut.methods.strict import Model, StrictModel

# OpenAPI Generator's Java does not compile a choice between a list and a string.
_Partition = Annotated[list[int | str] | str | None, WithJsonSchema({})]


class CompareRequest(StrictModel):
    """Two partitions of the same rows: either `a` and `b`, or `confusion`."""

    a: _Partition = None
    """A job's id, or each row's label. Every distinct label is a cluster, -1 too."""
    b: _Partition = None
    details: bool | None = None
    """Add the overlaps and the best matching of `a` and `b`. Default: if either is a job."""
    confusion: list[list[int]] | None = None
    """How many rows each cluster of one partition shares with each of the other. Any shape."""


class Overlap(Model):
    """The rows that a cluster of `a` shares with one of `b`."""

    a: int | str
    a_title: str | None
    """The one that a user gave."""
    b: int | str
    b_title: str | None
    size: int
    a_share: float
    """Of the paired rows of its cluster in `a`."""
    b_share: float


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
    paired_by: PairedBy | None = None
    """How the rows of `a` were found in `b`. This and the next six fields come with `details`."""
    paired: int | None = None
    """The number of rows that both have. All scores and counts are of these."""
    only_a: int | None = None
    """The number of rows of `a` that have no partner."""
    only_b: int | None = None
    matched: int | None = None
    """The number of rows that agree under `matching`."""
    matching: list[Overlap] | None = None
    """The one-to-one pairing of clusters under which the most rows agree."""
    overlaps: list[Overlap] | None = None
    """Those that are not empty, by the cluster of `a` and then from the largest down."""
    warnings: list[Caveat] | None = None
    """Without `details`, present only when a score is left out because it would take too long."""


class InequalityRequest(StrictModel):
    values: list[float] = Field(min_length=1)
    """Amounts from 0 up, such as the sizes of clusters."""


class InequalityIndices(Model):
    """0 when all values are equal, 1 when all but one are zero."""

    gini: float
    bonferroni: float
    de_vergottini: float
