"""One variant of a job that has succeeded, and what can be read of it.

Each part reserves its memory when it is first read, so an instance serves one attempt at an answer.
"""

from collections.abc import Sequence
from functools import partial

from dendrocut.data.dataset import Dataset
from dendrocut.data.features import ColumnRole
from dendrocut.features.planning import ColumnUse
from dendrocut.features.preparation import Preparation
from dendrocut.features.text.vectors import TextVectors
from dendrocut.io.source_table import SourceTable
from dendrocut.io.tables.new_rows.template import Template, plain_columns
from dendrocut.io.write.result import Result
from dendrocut.methods.base import BaseMethod, FittedState
from dendrocut.methods.known_rows import KnownRows
from dendrocut.methods.steps import Steps
from dendrocut.mst import SpanningTree
from dendrocut.resources.answers import Part, row_bytes, working_bytes
from dendrocut.resources.datasets import table_bytes, widened_bytes
from dendrocut.resources.reservations import reserve
from dendrocut.resources.texts import vector_answer_bytes
from dendrocut.runtime.arrays import Indexes
from dendrocut.tree import Hierarchy
from dendrocut_workers.migrations import origin_of, table_rows_of
from dendrocut_workers.model.dataset import DatasetRecord, Origin, has_dropped_rows
from dendrocut_workers.model.errors import NotFoundError, NotSucceededError
from dendrocut_workers.stores.backend import Backend


class JobResult(Result):
    without_cut = "This job has no cut of its own. Add ?k= or ?height=."

    def __init__(
        self, backend: Backend, job_id: str, variant: int | None, *, lazily: bool = False
    ) -> None:
        """`lazily` is as in `DatasetStore.load`."""
        self.job = job = backend.jobs.note_use(backend.jobs.get(job_id))
        if not job.has_ended:
            raise NotSucceededError(
                f"The job is still {job.status}. "
                f"Wait for it: GET /jobs/{job.id} with Prefer: wait=30."
            )
        if job.result is None:
            cause = f"failed: {job.error.detail}" if job.error else "was canceled."
            raise NotSucceededError(f"There is no result, so submit a new job. This one {cause}")
        self._backend, self._lazily = backend, lazily
        self._record: DatasetRecord | None = None
        self.variant = (job.result.selected or 0) if variant is None else variant
        self.spec, self.n = job.request, job.result.n
        self.own_height = job.request.cut.height if job.request.cut else None
        self.without_tree = (
            f"This {job.request.method.name!r} job gave one partition and no tree. For other "
            "clusters submit a new job, which reuses the cached MST if it needs one."
        )
        self.scale = job.result.scale
        self.titles = job.titles if self.variant == (job.result.selected or 0) else {}
        self._asked_variant = variant
        self._reserved: set[Part] = set()
        self.outputs = partial(backend.results.outputs, job, variant)
        self.row_outputs = partial(backend.results.row_outputs, job, variant)

    def method(self) -> BaseMethod:
        return self.job.request.variant(self.job.request.grid()[self.variant])

    def own_labels(self) -> Indexes | None:
        self._reserve("labels")
        return self._backend.results.labels(self.job, self._asked_variant)

    def is_renumbered(self) -> bool:
        return self.job.request.follows is not None

    def numbers_used(self) -> int:
        return self._backend.results.numbers_used(self.job, self._asked_variant)

    def find_hierarchy(self) -> Hierarchy | None:
        self._reserve("hierarchy")
        return self._backend.results.hierarchy(self.job, self._asked_variant)

    def row_names(self) -> list[str] | None:
        self._reserve("names")
        return self._backend.results.names(self.job)

    def table_rows(self) -> Indexes | None:
        if not has_dropped_rows(self.job.warnings):
            return None

        def of_dataset() -> Indexes:
            self.reserve_data()
            return self._backend.datasets.load_table_rows(self.summary())

        return table_rows_of(self._backend.results.table_rows(self.job), of_dataset)

    def mst(self) -> SpanningTree:
        self._reserve("mst")
        return self._backend.results.mst(self.job, self.variant)

    def state(self) -> FittedState:
        arrays = self._backend.results.state(self.job, self.variant)
        return FittedState(self.outputs(), arrays, self.mst)

    def preparation(self) -> Preparation | None:
        return self._backend.results.preparation(self.job)

    def column_uses(self) -> Sequence[ColumnUse]:
        result = self._backend.results.whole(self.job).result
        return (result and result.preparation) or ()

    def vectors(self) -> TextVectors | None:
        assert self.job.result is not None
        if (embedding := self.job.result.embedding) is None:
            return None
        kind = self.spec.vectors(self.summary())
        assert kind is not None
        reserve(vector_answer_bytes(self.summary(), kind, embedding.width))
        return self._backend.results.vectors(self.job, kind)

    def inherited_steps(self) -> Steps | None:
        return self._backend.results.steps(self.job)

    def summary(self) -> DatasetRecord:
        try:
            jobs = self._backend.jobs
            self._record = self._record or jobs.dataset_of(self.job).seen_by(self.spec)
        except NotFoundError:
            raise NotFoundError(
                "This needs the job's dataset, which was deleted or has expired. Upload it again."
            ) from None
        return self._record

    def has_dataset(self) -> bool:
        try:
            self.summary()
        except NotFoundError:
            return False
        return True

    def origin(self) -> Origin:
        """As it was when the job was accepted, whatever has been uploaded since."""
        return origin_of(self.job, self.summary)

    def column_roles(self) -> Sequence[ColumnRole]:
        return self.summary().roles

    def decimal_mark(self) -> str | None:
        return reading.decimal if (reading := self.origin().reading) else None

    def dataset(self) -> Dataset:
        self.reserve_data(is_made_dense=self.spec.makes_dense(self.summary()))
        record = self.summary()
        if self.spec.prepares(record):
            reserve(working_bytes(8 * record.n * (record.feature_count or 0)))
        return self._backend.datasets.load_for(record, self.job.request, lazily=self._lazily)

    def source_table(self) -> SourceTable | None:
        return self._backend.datasets.load_table(self.summary())

    def template(self, rows: KnownRows) -> Template:
        """An array and a table of just its columns share a dataset, which may gain or lack one."""
        origin, dataset, table = self.origin(), rows.load(), None
        reading = origin.reading.model_dump() if origin.reading else {}
        if origin.has_table:
            table = self.source_table() or SourceTable(plain_columns(dataset.columns, dataset.d))
        reference = self.job.request.reference_column
        return Template.of(dataset, table, reading, rows.preparation, reference)

    def reserve_data(self, *, is_made_dense: bool = False) -> None:
        record = self.summary()
        reserve(working_bytes(widened_bytes(record) + is_made_dense * table_bytes(record)))

    def _reserve(self, part: Part) -> None:
        if part not in self._reserved:
            self._reserved.add(part)
            reserve(row_bytes(self.n, part))
