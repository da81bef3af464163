from datetime import datetime

from pydantic import Field

from dendrocut.data.errors import Caveat
from dendrocut.methods.registry import RowOutputs
from dendrocut.methods.strict import Model
from dendrocut_service.http.schemas.datasets import InlineData
from dendrocut_service.http.schemas.problems import Problem
from dendrocut_service.http.schemas.titles import Titles
from dendrocut_service.http.schemas.trees import Dendrogram
from dendrocut_workers.model.job import Progress, ResultSummary, Status
from dendrocut_workers.model.request import JobSpec
from dendrocut_workers.model.webhook import Delivery


class JobRequest(JobSpec):
    """What to cluster, and how. Give one of `dataset` and `data`, or `follows` alone."""

    dataset: str | None = Field(default=None, max_length=100)
    """The id of a stored dataset."""
    data: InlineData | None = None
    reference_labels: list[int | str] | None = None
    """Each row's known class. Adds the external scores, and is not echoed in `request`."""


class Result(RowOutputs, ResultSummary):
    labels: list[int] | None = Field(default=None, examples=[[0, 0, 1, 1]])
    """Each row's cluster. Null without a cut, or when `include` leaves it out."""
    dendrogram: Dendrogram | None = None
    """Null when `include` leaves it out, or the method gives only a partition."""


class Job(Model):
    id: str = Field(examples=["9b2e6d41c07f4a58b3e1f6a0d8c57e13"])
    name: str | None = None
    tags: list[str] = Field(default_factory=list)
    keep: bool = False
    """A kept job never expires, and answers without its dataset."""
    titles: Titles
    status: Status
    dataset: str
    """The id of the dataset. Inline data is stored as one too."""
    follows: str | None = None
    """The id of the job that it follows."""
    request: JobSpec
    progress: Progress
    queue_position: int | None = None
    """The job's place among those that wait: 1 starts next. Null unless queued."""
    warnings: list[Caveat]
    error: Problem | None
    """Why the job failed."""
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    expires_at: datetime | None
    delivery: Delivery | None = None
    """How the webhook stands. Null without one, and until the job has ended."""
    result: Result | None
    """Null until the job has succeeded."""


class JobPage(Model):
    items: list[Job]
    next_cursor: str | None
    """Pass it as `cursor` for the next page. Null on the last."""
