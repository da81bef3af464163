"""A job's record: its state and, once it has ended, the small parts of its result."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from pydantic import Field

from dendrocut.data.errors import Caveat, Fix
from dendrocut.features.planning import ColumnUse
from dendrocut.features.rescaling import Scale
from dendrocut.methods.registry import Outputs
from dendrocut.methods.strict import Model
from dendrocut.methods.text_coordinates import Embedding
from dendrocut_workers.model.dataset import Origin
from dendrocut_workers.model.record import Record
from dendrocut_workers.model.request import JobSpec, Parameters
from dendrocut_workers.model.webhook import Delivery

Status = Literal["queued", "running", "succeeded", "failed", "canceled"]


class Progress(Model):
    stage: str
    """`queued`, `loading`, `embedding`, `mst`, `graph`, `merging`, `cutting`, `resampling`,
    `scoring`, `storing` or `done`."""
    fraction: float = Field(ge=0, le=1)
    """How far the job has come, by the work counted so far. It never falls while the job runs."""


class Failure(Model):
    """Why a job failed, in the members of an RFC 9457 problem."""

    status: int
    title: str
    detail: str
    row: int | None = None
    column: int | None = None
    fixes: list[Fix] | None = None


class MstSummary(Model):
    cache: Literal["hit", "miss"]
    """`miss` if this job computed the tree, `hit` if another job did."""
    algorithm: str
    weight: float
    """The sum of the edge weights."""
    distance_evaluations: int
    """The pairs of rows that were measured when the tree was computed."""


class GraphSummary(Model):
    cache: Literal["hit", "miss"]
    """`miss` if this job computed the neighbour graph, `hit` if another job did."""
    neighbors: int
    """How many nearest rows each is linked to, counting itself. Identical rows count once."""
    recall: float
    """The share of the true nearest neighbours that were found. If the search was approximate,
    it is measured exactly on a sample of the rows."""


@dataclass(frozen=True)
class EmbeddingSummary(Embedding):
    """How texts were made points."""

    cache: Literal["hit", "miss"]
    """`miss` if this job computed the vectors, `hit` if another job did."""


class SilhouetteSummary(Model):
    exact: bool
    """False if the score is the mean over a sample of the rows, drawn with the job's `seed`."""
    rows: int
    """The number of rows whose widths were averaged."""


class Outcome(Outputs):
    """What there is to say about one variant of a job, apart from its big parts."""

    k: int | None
    sizes: list[int] | None
    """The number of rows in each cluster. With `duplicates`, null above 100,000 clusters."""
    scores: dict[str, float] = Field(default_factory=dict)
    """The partition's scores, by name."""
    silhouette: SilhouetteSummary | None = None
    """How `scores.silhouette` was computed."""
    exact: bool = True
    """False if an approximation, such as a search or a sample, had any part in it."""


class VariantSummary(Outcome):
    parameters: Parameters


class FittedVariant(Model):
    summary: VariantSummary
    mst: MstSummary | None
    graph: GraphSummary | None
    warnings: list[Caveat]
    written: dict[str, int]
    """The bytes of each blob that holds a part of it."""


class ResultSummary(Outcome):
    n: int
    scale: Scale
    """What was done to the columns."""
    preparation: list[ColumnUse] | None = None
    """With `prepare: auto`: what was made of each column of a table, and why. Null for an array,
    and for a matrix too wide to be a table, which are taken as they are."""
    embedding: EmbeddingSummary | None = None
    """For texts under the metric `semantic` or `tfidf`."""
    mst: MstSummary | None
    graph: GraphSummary | None = None
    sweep: list[VariantSummary] | None = None
    selected: int | None = None
    """The variant of a sweep that the rest of the result describes."""
    timings: dict[str, float]
    """Seconds spent in each stage."""


class RecordedSummary(ResultSummary):
    is_prepared: bool = False
    """Whether the columns were changed, by steps that `ResultStore.preparation` gives."""
    is_brief: bool = False
    """If so, `ResultStore.whole` adds the sizes, the sweep, the outputs and the warnings."""


class OwnDataset(Model):
    """Where a job has rows of its own, which it reads in place of a stored dataset."""

    blob: str
    stored_bytes: int
    """They are a part of the job's."""
    description_bytes: int
    is_made: bool = False
    """Whether the rows were made for the job, so that they are not those of its `dataset`."""


class JobRecord(Record):
    dataset: str
    own_dataset: OwnDataset | None = None
    """Read either through `JobStore.dataset_of`."""
    origin: Origin | None = None
    """The dataset's when the job was accepted. Read it through `migrations.origin_of`."""
    request: JobSpec
    request_id: str | None = None
    has_reference: bool = False
    earlier_dataset: str | None = None
    """That of the job that it follows."""
    has_same_rows: bool = False
    """Whether it follows another job and came without data."""
    status: Status = "queued"
    progress: Progress = Progress(stage="queued", fraction=0)
    attempts: int = 0
    """How often a worker has started the job. Only the latest attempt may change the record."""
    crashes: int = 0
    warnings: list[Caveat]
    error: Failure | None = None
    result: RecordedSummary | None = None
    started_at: datetime | None = None
    finished_at: datetime | None = None
    delivery: Delivery | None = None
    titles: dict[int, str] = Field(default_factory=dict)
    """Those that a user gave, by the cluster's number."""

    @property
    def has_ended(self) -> bool:
        return self.status not in ("queued", "running")

    @property
    def datasets_read(self) -> set[str]:
        return {self.dataset, self.earlier_dataset or self.dataset}

    def facets(self) -> set[str]:
        asked = self.request
        return job_facets(
            self.status, self.dataset, asked.tags or (), asked.follows, keep=asked.keep
        )


def job_facets(
    status: Status | None = None,
    dataset: str | None = None,
    tags: Iterable[str] = (),
    follows: str | None = None,
    *,
    keep: bool = False,
) -> set[str]:
    pairs = [("status", status), ("dataset", dataset), *(("tag", tag) for tag in tags)]
    pairs += [("follows", follows), ("keep", "true" if keep else None)]
    return {f"{name}:{value}" for name, value in pairs if value is not None}
