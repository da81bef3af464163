"""Datasets: a record in Redis that points to a blob."""

import secrets
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xxhash
from redis import Redis

from dendrocut.data import Points, form_of
from dendrocut.data.dataset import Dataset
from dendrocut.data.errors import Caveat, InputError
from dendrocut.data.features import ColumnRole
from dendrocut.io.content import Upload
from dendrocut.io.source_table import SourceTable
from dendrocut.io.tables.offers import with_features
from dendrocut.io.tables.texts import as_texts, table_of_texts
from dendrocut.resources.answers import working_bytes
from dendrocut.resources.reservations import reserve
from dendrocut.runtime.arrays import Indexes
from dendrocut_workers.migrations import has_rules_of, has_table_of
from dendrocut_workers.model.bookkeeping import expiry
from dendrocut_workers.model.dataset import Base, DatasetRecord, Hashes, Preview, Reading, hashes_of
from dendrocut_workers.model.errors import (
    NotFoundError,
    QueueFullError,
    QuotaError,
    UnreadableError,
)
from dendrocut_workers.model.record import now
from dendrocut_workers.model.request import JobSpec
from dendrocut_workers.stores.records.quota import Quota
from dendrocut_workers.stores.records.table import Page, Table
from dendrocut_workers.stores.records.transaction import Transaction
from dendrocut_workers.stores.stacked_points import StackedPoints
from dendrocut_workers.stores.storage.blobs import Blobs, pack_names, size_of, unpack_names
from dendrocut_workers.stores.storage.garbage import LONGEST_WRITE_SECONDS, GarbageCollector

# Records live in the memory of a Redis that all keys share.
_LARGEST_RECORD_BYTES = 2**25
# Reading it checks only that the blob is there, and its header.
_NO_GROUP = ""


Companion = Callable[[Transaction], None]
"""Adds to a transaction what must happen with the dataset's change, or not at all."""


def _alone(_: Transaction) -> None:
    pass


class DatasetStore:
    def __init__(
        self,
        redis: Redis,
        blobs: Blobs,
        garbage: GarbageCollector,
        quota: Quota,
        ttl_seconds: float,
        owner: str | None,
    ) -> None:
        self._owner = owner or ""
        self._redis = redis
        self._blobs = blobs
        self._garbage = garbage
        self._ttl_seconds = ttl_seconds
        self._quota = quota
        self._table = Table(redis, "dataset", DatasetRecord, quota, owner)

    def add(
        self,
        dataset: Dataset,
        warnings: Iterable[Caveat] = (),
        reading: Reading | None = None,
        table: SourceTable | None = None,
        *,
        name: str | None = None,
        ttl: float | None = None,
        roles: Iterable[ColumnRole] = (),
    ) -> tuple[DatasetRecord, bool]:
        """Store a dataset or renew an equal one. Returns its record, and whether it is new.

        `warnings` are the reader's; those of the data itself are added here. They, the
        `reading` and the `roles` describe the latest upload.
        """
        record = self.describe(dataset, warnings, reading, table)
        said = {"name": name, "ttl": ttl, "roles": list(roles)}
        return self.store(record.model_copy(update=said), dataset, table)

    def describe(
        self,
        dataset: Dataset,
        warnings: Iterable[Caveat] = (),
        reading: Reading | None = None,
        table: SourceTable | None = None,
    ) -> DatasetRecord:
        """The record that the dataset would have. Nothing is stored."""
        digest, content = _hashes_of(dataset)
        record = DatasetRecord(
            id=_hash(self._owner, content),
            owner=self._owner,
            kind=dataset.data.kind,
            n=dataset.data.n,
            d=dataset.d,
            columns=dataset.columns,
            has_names=dataset.names is not None,
            has_weights=dataset.has_weights,
            has_gaps=dataset.has_gaps,
            sparse=dataset.sparse,
            is_prose=dataset.is_prose,
            is_in_other_script=dataset.is_in_other_script,
            texts=list(dataset.texts),
            has_text_features=any(each.role == "text" for each in table.offers) if table else False,
            feature_count=table.feature_count if table else None,
            further=table.further if table else [],
            gap=dataset.gap,
            item_size=dataset.item_size,
            attributes=table.attributes if table else [],
            has_table=table is not None,
            table_digest=table.digest(dataset.columns) if table else None,
            warnings=[*warnings, *dataset.data.warnings()],
            reading=reading,
            preview=Preview.of(dataset),
            digest=digest,
            blob="",
            base=dataset.data.base if isinstance(dataset.data, StackedPoints) else None,
            created_at=now(),
        )
        dataset_id = self._id_for(record, table)
        # Each upload has its own blob, so deleting one cannot take a later equal one along.
        blob = f"datasets/{dataset_id}-{secrets.token_hex(4)}"
        return record.model_copy(update={"id": dataset_id, "blob": blob})

    def store(
        self,
        record: DatasetRecord,
        dataset: Dataset,
        table: SourceTable | None = None,
        companion: Companion = _alone,
    ) -> tuple[DatasetRecord, bool]:
        """The second half of `add`, for a record from `describe`."""
        files = files_of(dataset, table)
        if (described := len(record.model_dump_json())) > _LARGEST_RECORD_BYTES:
            raise InputError(
                f"The names of the columns take about {described:,} bytes, above the limit of "
                f"{_LARGEST_RECORD_BYTES:,}. Shorten them, or check that the first row is a header."
            )
        record = with_size(record, files)
        if existing := self._renew_equal(record, files, companion):
            return existing, False
        self._quota.check(self._owner, record.stored_bytes)

        def adopt(old: DatasetRecord | None, transaction: Transaction) -> DatasetRecord:
            companion(transaction)
            if old and not self._table.has_expired(old):
                self._garbage.mark(record.blob, transaction)
                return self._uploaded_again(old, record)
            if old:
                self._garbage.mark(old.blob, transaction)
            self._garbage.unmark(record.blob, transaction)
            return self._renewed(record)

        self._garbage.mark(record.blob, self._redis, after_seconds=LONGEST_WRITE_SECONDS)
        try:
            for name, members in files.items():
                self._blobs.write(f"{record.blob}/{name}", members)
            stored = self._table.change(record.id, adopt) or record
        # After a Redis error the record may exist. If it does not, the hour above runs out.
        except (OSError, QueueFullError, QuotaError):
            self._garbage.mark(record.blob, self._redis)
            raise
        return stored, stored.blob == record.blob

    def get(self, dataset_id: str) -> DatasetRecord:
        return self._table.get(dataset_id)

    def page(self, limit: int, cursor: str | None = None) -> Page[DatasetRecord]:
        return self._table.page(limit, cursor)

    def load(self, record: DatasetRecord, *, lazily: bool = False) -> Dataset:
        """Without the rows' names, which few callers need.

        `lazily` leaves dense points in the store until more than some of their rows are read.
        """
        if record.uploaded:
            return as_texts(self.load(record.uploaded), self._stored_table(record))
        read = partial(self._blobs.read, f"{record.blob}/content")
        weights = read("weights")["values"] if record.has_weights else None
        if record.base or (lazily and record.is_dense):
            points = self._stacked(record)
            return Dataset(
                points if lazily else Points(points.cells), None, record.columns, weights
            )
        return Dataset(
            form_of(record.kind, sparse=record.sparse, has_gaps=record.has_gaps)(**read("data")),
            None,
            record.columns,
            weights,
        )

    def open(self, record: DatasetRecord, *, with_names: bool = True) -> Upload:
        """As it was uploaded, but `lazily`."""
        left_there = record.is_dense * record.n * (record.d or 0) * record.item_size
        reserve(working_bytes(max(0, record.stored_bytes - left_there)))
        dataset = replace(
            self.load(record, lazily=True),
            names=self.load_names(record) if with_names else None,
            gap=record.gap,
            texts=record.texts,
            is_of_texts=bool(record.texts) and record.is_prose,
            texts_in_other_script=record.is_in_other_script,
        )
        reading = record.reading.model_dump() if record.reading else {}
        return Upload(dataset, reading, record.warnings, self.load_table(record), record.roles)

    def load_for(self, record: DatasetRecord, job: JobSpec, *, lazily: bool = False) -> Dataset:
        """With its features, if the job prepares them."""
        is_wanted = record.feature_count and job.prepares(record)
        table = self.load_table(record) if is_wanted else None
        return with_features(self.load(record, lazily=lazily), table, job.reference_column)

    def load_names(self, record: DatasetRecord) -> list[str] | None:
        if not record.has_names:
            return None
        return unpack_names(self._blobs.read(f"{record.blob}/content", "names"))

    def load_table(self, record: DatasetRecord) -> SourceTable | None:
        """None unless the dataset was read from a table."""
        if not record.has_table:
            return None
        table = self._stored_table(record)
        return table_of_texts(self.load(record.uploaded), table) if record.uploaded else table

    def _stacked(self, record: DatasetRecord) -> StackedPoints:
        content, blobs = f"{record.blob}/content", self._blobs
        if record.base:
            tail = blobs.read(content, "data")["values"]
            return StackedPoints(blobs, f"{record.blob}/base", record.base, tail)
        tail = np.empty((0, record.d or 0), blobs.dtype_of(content, "data.values"))
        return StackedPoints(blobs, content, Base(n=record.n, digest=record.digest), tail)

    def _stored_table(self, record: DatasetRecord) -> SourceTable:
        return SourceTable.of_group(self._blobs.read(f"{record.blob}/table", "table"))

    def load_kept_rows(self, record: DatasetRecord) -> Indexes | None:
        """As `load_table_rows`, but None if no row was dropped."""
        return self.load_table_rows(record) if record.has_dropped_rows else None

    def load_table_rows(self, record: DatasetRecord) -> Indexes:
        """For each row of the data, its row in the uploaded table."""
        table = self.load_table(record)
        return (
            np.arange(record.n, dtype=np.int32) if not table or table.rows is None else table.rows
        )

    def renew(self, dataset_id: str, companion: Companion = _alone) -> DatasetRecord | None:
        """None, and without the companion, if the dataset is gone."""
        return self._revise(dataset_id, self._renewed, companion)

    def renew_within(self, dataset_id: str, via: Transaction) -> bool:
        """False if the dataset is gone."""
        if self._table.find(dataset_id) is None:
            return False
        return bool(
            self._table.change_within(dataset_id, lambda old, _: old and self._renewed(old), via)
        )

    def note_use(self, dataset_id: str) -> None:
        self._table.note_use(dataset_id, self._ttl_seconds, lambda record: record.ttl)

    def pin(self, dataset_id: str, job_id: str, via: Transaction) -> None:
        """Keep the dataset from expiring while the job waits or runs."""
        self._table.pin(dataset_id, job_id, via)

    def unpin(self, dataset_id: str, job_id: str, via: Transaction) -> None:
        """A dataset's own `ttl` starts anew, to leave time for what reads a result with it."""
        self._table.unpin(dataset_id, job_id, via)
        with suppress(UnreadableError):  # The job must be able to end all the same.
            if (record := self._table.find(dataset_id)) and record.ttl:
                self.renew_within(dataset_id, via)

    def delete(self, dataset_id: str) -> None:
        blob = self.get(dataset_id).blob
        self._table.change(dataset_id, self._discard)
        self._garbage.collect_one(blob)

    def remove_expired(self) -> None:
        self._table.remove_expired(self._discard, self._renewed)

    def _renew_equal(
        self, record: DatasetRecord, files: Mapping[str, Mapping[str, Any]], companion: Companion
    ) -> DatasetRecord | None:
        """The stored dataset with this id, which gains whatever files it lacks."""
        old = self._table.find(record.id)
        if old is None:
            return None
        item_size = old.item_size
        for name, members in files.items():
            try:
                self._blobs.read(f"{old.blob}/{name}", _NO_GROUP)
            except (NotFoundError, UnreadableError):
                self._blobs.write(f"{old.blob}/{name}", members)
                item_size = record.item_size if name == "content" else item_size
        # A job's inline data has no reading, and leaves that of a file alone.
        fields = ["warnings", "reading", "roles", "gap"] if record.reading else []
        fields += ["is_prose", "is_in_other_script"] + ["texts"] * bool(record.reading)
        counted = old
        if record.has_table and not old.has_table:
            fields, counted = [*fields, "attributes", "has_table", "table_digest"], record
        # Equal values may have come in another type than the one in which they are stored.
        size = counted.stored_bytes + (item_size - counted.item_size) * old.n * (old.d or 0)
        changes = {name: getattr(record, name) for name in fields}
        changes |= {"item_size": item_size, "stored_bytes": max(0, size)}
        return self._revise(
            old.id,
            lambda latest: self._uploaded_again(latest, record).model_copy(update=changes),
            companion,
        )

    def _revise(
        self,
        dataset_id: str,
        revision: Callable[[DatasetRecord], DatasetRecord],
        companion: Companion,
    ) -> DatasetRecord | None:
        def if_there(old: DatasetRecord | None, transaction: Transaction) -> DatasetRecord | None:
            if old is None:
                return None
            companion(transaction)
            return revision(old)

        return self._table.change(dataset_id, if_there)

    def _renewed(self, record: DatasetRecord) -> DatasetRecord:
        return record.model_copy(update={"expires_at": expiry(record.ttl, self._ttl_seconds)})

    def _uploaded_again(self, old: DatasetRecord, upload: DatasetRecord) -> DatasetRecord:
        """The latest name holds. No upload takes away the time that another was promised."""
        name = old.name if upload.name is None else upload.name
        ttl, expires_at = upload.ttl, expiry(upload.ttl, self._ttl_seconds)
        if ttl and expires_at and (old.ttl is None or old.ttl > ttl):
            ttl, expires_at = old.ttl, old.expires_at and max(old.expires_at, expires_at)
        return old.model_copy(update={"name": name, "ttl": ttl, "expires_at": expires_at})

    def _id_for(self, upload: DatasetRecord, table: SourceTable | None) -> str:
        """Uploads share an id only if their data, tables and rules for new rows are all equal.

        The id of the data is hashed with each of the other two that is not empty, or that differs
        from that of a dataset which has the id so far.
        """
        dataset_id, old = upload.id, self._table.find(upload.id)
        fits = has_table_of(old, upload, table, self.load_table) if old else not upload.table_digest
        if not fits:
            dataset_id = _hash(dataset_id, upload.table_digest or "")
            old = self._table.find(dataset_id)
        fits = has_rules_of(old, upload) if old else not upload.rules
        return dataset_id if fits else _hash(dataset_id, "?", upload.rules)

    def _discard(self, old: DatasetRecord | None, transaction: Transaction) -> DatasetRecord | None:
        if old:
            self._garbage.mark(old.blob, transaction)
        return None


def files_of(dataset: Dataset, table: SourceTable | None) -> dict[str, dict[str, Any]]:
    """The members of each blob, by its name."""
    return {"content": _members(dataset)} | ({"table": table.members()} if table else {})


def with_size(record: DatasetRecord, files: Mapping[str, Mapping[str, Any]]) -> DatasetRecord:
    size = len(record.model_dump_json()) + sum(map(size_of, files.values()))
    size += record.base.n * (record.d or 0) * record.item_size if record.base else 0
    return record.model_copy(update={"stored_bytes": size})


def _hashes_of(dataset: Dataset) -> Hashes:
    if not isinstance(data := dataset.data, StackedPoints):
        return hashes_of(dataset)
    digest = _hash(data.base.digest, hashes_of(Dataset(Points(data.tail))).digest)
    return Hashes(digest, digest)  # Only a job owns such rows, so their id is never looked up.


def _hash(*parts: str) -> str:
    return xxhash.xxh3_128_hexdigest("".join(parts).encode())


def _members(dataset: Dataset) -> dict[str, Any]:
    data = Points(dataset.data.tail) if isinstance(dataset.data, StackedPoints) else dataset.data
    members: dict[str, Any] = {f"data.{name}": v for name, v in data.arrays().items()}
    members |= pack_names(dataset.names)
    if dataset.weights is not None:
        members["weights.values"] = dataset.weights
    return members
