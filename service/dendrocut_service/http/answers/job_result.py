"""One variant of a job that has succeeded, and what can be read of it.

Each part reserves its memory when it is first read, so an instance serves one attempt at an answer.
"""

from functools import partial
from typing import cast

from dendrocut.data import Data
from dendrocut.data.dataset import Dataset
from dendrocut.data.errors import InputError
from dendrocut.features.rescaling import Scale
from dendrocut.io.source_table import SourceTable
from dendrocut.methods.base import FittedState
from dendrocut.methods.fitted import FittedModel
from dendrocut.methods.known_rows import KnownRows
from dendrocut.mst import SpanningTree
from dendrocut.runtime.arrays import Indexes
from dendrocut.tree import Hierarchy, Partition, cut
from dendrocut_service.http.answers.memory import Part, reserve_dataset, reserve_rows
from dendrocut_service.http.errors import NotSucceededError
from dendrocut_workers.model.dataset import DatasetRecord, Origin, has_dropped_rows
from dendrocut_workers.model.errors import NotFoundError
from dendrocut_workers.stores.backend import Backend


class JobResult:
    def __init__(self, backend: Backend, job_id: str, variant: int | None) -> None:
        self.job = job = backend.jobs.note_use(backend.jobs.get(job_id))
        if not job.has_ended:
            raise NotSucceededError(
                f"The job is still {job.status}. "
                f"Wait for it: GET /jobs/{job.id} with Prefer: wait=30."
            )
        if job.result is None:
            cause = f"failed: {job.error.detail}" if job.error else "was canceled."
            raise NotSucceededError(f"There is no result, so submit a new job. This one {cause}")
        self._backend = backend
        self._dataset: DatasetRecord | None = None
        self.variant = (job.result.selected or 0) if variant is None else variant
        self.n = job.result.n
        self.scale = job.result.scale or cast(Scale, job.request.scale)
        self._asked_variant = variant
        self._reserved: set[Part] = set()
        self.outputs = partial(backend.results.outputs, job, variant)
        self.row_outputs = partial(backend.results.row_outputs, job, variant)

    def own_labels(self) -> Indexes | None:
        self._reserve("labels")
        return self._backend.results.labels(self.job, self._asked_variant)

    def find_hierarchy(self) -> Hierarchy | None:
        self._reserve("hierarchy")
        return self._backend.results.hierarchy(self.job, self._asked_variant)

    def row_names(self) -> list[str] | None:
        self._reserve("names")
        return self._backend.results.names(self.job)

    def table_rows(self) -> Indexes | None:
        """For each of the job's rows, its row in the uploaded table. None if none was dropped."""
        if not has_dropped_rows(self.job.warnings):
            return None
        if (rows := self._backend.results.table_rows(self.job)) is not None:
            return rows
        reserve_dataset(self.dataset())
        return self._backend.datasets.load_table_rows(self.dataset())

    def mst(self) -> SpanningTree:
        self._reserve("mst")
        return self._backend.results.mst(self.job, self.variant)

    def hierarchy(self) -> Hierarchy:
        if hierarchy := self.find_hierarchy():
            return hierarchy
        raise InputError(
            f"This {self.job.request.method.name!r} job gave one partition and no tree. For other "
            "clusters submit a new job, which reuses the cached MST if it needs one."
        )

    def partition(self, k: int | None, height: float | None) -> Partition:
        """With neither, the job's own."""
        if k is not None or height is not None:
            return cut(self.hierarchy(), k, height)
        if (labels := self.own_labels()) is None:
            raise InputError("This job has no cut of its own. Add ?k= or ?height=.")
        return Partition.of(labels)

    def dataset(self) -> DatasetRecord:
        try:
            self._dataset = self._dataset or self._backend.datasets.get(self.job.dataset)
        except NotFoundError:
            raise NotFoundError(
                "This needs the job's dataset, which was deleted or has expired. Upload it again."
            ) from None
        return self._dataset

    def origin(self) -> Origin:
        """As it was when the job was accepted, whatever has been uploaded since."""
        return self.job.origin or self.dataset().first_origin or self.dataset().origin

    def data(self) -> Data:
        return self.load().data

    def load(self) -> Dataset:
        """Without the rows' names."""
        record = self.dataset()
        reserve_dataset(record, is_made_dense=self.job.request.makes_dense(record))
        return self._backend.datasets.load(record)

    def table(self) -> SourceTable | None:
        return self._backend.datasets.load_table(self.dataset())

    def known_rows(self) -> KnownRows:
        return KnownRows(self.data(), self.dataset().columns, self.job.request, self.scale)

    def model(self, partition: Partition, rows: KnownRows) -> FittedModel:
        spec, variant = self.job.request, self.variant
        arrays = self._backend.results.state(self.job, variant)
        state = FittedState(self.outputs(), arrays, self.mst)
        return FittedModel(rows, spec.variant(spec.grid()[variant]), state, partition)

    def _reserve(self, part: Part) -> None:
        if part not in self._reserved:
            self._reserved.add(part)
            reserve_rows(self.n, part)
