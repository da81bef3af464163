"""From a request to a queued job: finding its rows, checking it, and storing what it needs."""

import secrets
import shutil
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from redis import Redis

from dendrocut.data.dataset import Dataset
from dendrocut.data.errors import InputError, quote
from dendrocut.following.editing.checks import RowFinder, check_edits
from dendrocut.io.source_table import SourceTable
from dendrocut.io.write.formats.documents import MOST_EMBEDDED_ROWS
from dendrocut.methods.strict import suggest
from dendrocut.runtime.arrays import Indexes
from dendrocut_workers.migrations import origin_of
from dendrocut_workers.model.dataset import DatasetRecord
from dendrocut_workers.model.errors import NotFoundError, QuotaError
from dendrocut_workers.model.following import (
    check_request,
    followed_bytes,
    following_request,
    require_followable,
)
from dendrocut_workers.model.job import JobRecord, OwnDataset
from dendrocut_workers.model.record import now
from dendrocut_workers.model.request import JobSpec
from dendrocut_workers.model.settings import Settings
from dendrocut_workers.stores.dataset_store import DatasetStore
from dendrocut_workers.stores.job_store import JobStore
from dendrocut_workers.stores.later_rows import Followed, MadeRows, later_rows
from dendrocut_workers.stores.own_datasets import OwnDatasets
from dendrocut_workers.stores.queue import JobQueue
from dendrocut_workers.stores.records.idempotency import IdempotencyKey
from dendrocut_workers.stores.records.quota import Quota
from dendrocut_workers.stores.records.transaction import Limit, atomically
from dendrocut_workers.stores.result_store import ResultStore


@dataclass(frozen=True)
class _Rows:
    """What a new job is to cluster."""

    source: Dataset | str | JobRecord
    """Inline data, a stored dataset's id, or the job whose rows are taken again."""
    given: DatasetRecord
    made: MadeRows | None = None
    """In the place of the given ones, if those had to be read again or appended."""
    earlier_bytes: int = 0
    """The memory that the rows of the followed job take beside them."""

    @property
    def clustered(self) -> DatasetRecord:
        return self.made.record if self.made else self.given

    @property
    def job(self) -> JobRecord | None:
        return self.source if isinstance(self.source, JobRecord) else None


@dataclass(frozen=True)
class Submitter:
    settings: Settings
    redis: Redis
    queue: JobQueue
    quota: Quota
    datasets: DatasetStore
    own_datasets: OwnDatasets
    jobs: JobStore
    results: ResultStore

    def submit(
        self,
        spec: JobSpec,
        data: Dataset | str | None,
        reference: Indexes | None,
        key: IdempotencyKey | None,
        request_id: str | None,
    ) -> JobRecord:
        check_request(spec, has_data=data is not None)
        followed = None if spec.follows is None else self.jobs.get(spec.follows)
        if followed:
            spec, rows = self._following(spec, data, followed)
        else:
            assert data is not None
            rows = _Rows(data, self._describe(data))
        of_texts, dataset = spec.text_warnings(rows.clustered), rows.clustered.seen_by(spec)
        if followed and spec.edits:
            check_edits(spec.edits, self.results.sizes(followed) or [], self._finder(dataset))
        resolved = spec.resolve(dataset, self.settings, rows.earlier_bytes)
        reference = self._reference(resolved, dataset, reference, rows.made)
        room = self.queue.length_limit(dataset.owner, self.settings.max_queued_jobs)
        room.check(self.redis)
        job = JobRecord(
            id=key.claim() if key else secrets.token_hex(16),
            owner=dataset.owner,
            request_id=request_id,
            dataset=rows.job.dataset if rows.job else rows.given.id,
            origin=origin_of(rows.job, lambda: rows.given) if rows.job else dataset.origin,
            request=resolved,
            has_reference=reference is not None,
            earlier_dataset=followed.dataset if followed else None,
            has_same_rows=data is None,
            warnings=[
                *dataset.warnings,
                *of_texts,
                *spec.prose_warnings(dataset),
                *([] if spec.edits else resolved.advance_warnings(dataset)),
            ],
            stored_bytes=resolved.storage_needed(dataset),
            created_at=now(),
        )
        own = self._store(job, rows, reference, room)
        # Of the requests that raced under one key, another may have made the job.
        return self.jobs.get(job.id) if key or own else job

    def _following(
        self, spec: JobSpec, data: Dataset | str | None, followed: JobRecord
    ) -> tuple[JobSpec, _Rows]:
        """The request with what it inherits, and its rows."""
        require_followable(followed)
        source = followed if data is None else data
        given = self._describe(source)
        spec = following_request(spec, self.results.whole(followed), given)
        if data is None:
            return spec, _Rows(source, given)
        earlier = Followed(followed, self._rows_of(followed), self.results.preparation(followed))
        new = data if isinstance(data, Dataset) else given
        made = later_rows(self.datasets, spec, new, earlier, self.settings.limits)
        return spec, _Rows(source, given, made, followed_bytes(spec, followed, earlier.rows))

    def _store(
        self, job: JobRecord, rows: _Rows, reference: Indexes | None, room: Limit
    ) -> OwnDataset | None:
        """The job is queued in the transaction that stores or renews its dataset."""
        self._require_storage(job)
        if reference is not None:
            self.jobs.guard_files(job.id)
            self.results.save_reference(reference, job.id)
        with self._own_rows(rows, is_kept=job.request.keep) as own:
            queue_job = partial(self.jobs.create, job, room, own=own)
            if isinstance(rows.source, Dataset):
                inline = rows.given.model_copy(update={"ttl": job.request.ttl})
                self.datasets.store(inline, rows.source, companion=queue_job)
            elif rows.job and own:
                atomically(self.redis, queue_job)
            elif self.datasets.renew(job.dataset, queue_job) is None:
                raise NotFoundError(f"The dataset {job.dataset!r} has just been deleted.")
        return own

    def _own_rows(self, rows: _Rows, *, is_kept: bool) -> AbstractContextManager[OwnDataset | None]:
        """A new job owns its rows if they were made for it, if their job owns them, or if kept."""
        if rows.made:
            return self.own_datasets.written(*rows.made, is_made=True)
        if rows.job and rows.job.own_dataset:
            return self.own_datasets.copied(rows.given, is_made=rows.job.own_dataset.is_made)
        if not is_kept:
            return nullcontext()
        if isinstance(rows.source, Dataset):
            return self.own_datasets.written(rows.given, rows.source)
        return self.own_datasets.copied(rows.given)

    def _finder(self, rows: DatasetRecord) -> RowFinder | None:
        """None where the names are too many to load while a request waits."""
        store = self.datasets
        if rows.n > MOST_EMBEDDED_ROWS and (rows.has_names or rows.has_dropped_rows):
            return None
        return RowFinder(
            rows.n, partial(store.load_names, rows), partial(store.load_kept_rows, rows)
        )

    def _describe(self, source: Dataset | str | JobRecord) -> DatasetRecord:
        if isinstance(source, Dataset):
            return self.datasets.describe(source)
        if isinstance(source, JobRecord):
            return self._rows_of(source)
        return self.datasets.get(source)

    def _rows_of(self, followed: JobRecord) -> DatasetRecord:
        try:
            return self.jobs.dataset_of(followed)
        except NotFoundError:
            raise NotFoundError(
                "follows: that job's dataset was deleted or has expired. Upload it again. "
                "A job with `keep` has its own copy."
            ) from None

    def _require_storage(self, job: JobRecord) -> None:
        self.quota.check(job.owner, job.stored_bytes)
        if job.request.sweep and not self.settings.uses_bucket:
            folder = self.settings.storage_folder
            free = shutil.disk_usage(next(filter(Path.exists, (folder, *folder.parents)))).free
            if job.stored_bytes > free:
                raise QuotaError(
                    f"The sweep's results need up to {job.stored_bytes:,} bytes, and the "
                    f"service's disk has {free:,} free. Try fewer variants."
                )

    def _reference(
        self, spec: JobSpec, dataset: DatasetRecord, labels: Indexes | None, made: MadeRows | None
    ) -> Indexes | None:
        if spec.reference_column is not None:
            if labels is not None:
                raise InputError("Give `reference_labels` or `reference_column`, not both.")
            table = made.table if made else self.datasets.load_table(dataset)
            labels = self._classes(dataset, table, spec.reference_column)
        spec.check_scores(dataset, has_reference=labels is not None)
        if labels is not None and len(labels) != dataset.n:
            raise InputError(
                f"`reference_labels` has {len(labels)} entries, but the data has "
                f"{dataset.n} rows. Give one label for each row."
            )
        return labels

    def _classes(self, dataset: DatasetRecord, table: SourceTable | None, column: str) -> Indexes:
        if table is None or column not in table.attributes:
            raise InputError(
                f"reference_column: the dataset has no attribute {quote(column)}. Attributes are "
                f"the columns of a file that are not clustered. "
                + suggest(column, dataset.attributes)
            )
        return table.classes(column)
