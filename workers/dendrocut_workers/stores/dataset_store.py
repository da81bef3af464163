"""Datasets: a record in Redis that points to a blob."""

import secrets
from collections.abc import Iterable
from functools import partial
from typing import Any

import xxhash
from redis import Redis
from redis.client import Pipeline

from dendrocut.data import form_of
from dendrocut.data.dataset import Dataset
from dendrocut.data.errors import Caveat
from dendrocut_workers.model.dataset import DatasetRecord, Preview, Reading, hashes_of
from dendrocut_workers.model.record import expiry, now
from dendrocut_workers.model.table import SourceTable
from dendrocut_workers.stores.blobs import Blobs, pack_names, unpack_names
from dendrocut_workers.stores.table import Page, Table, has_expired
from dendrocut_workers.stores.trash import Trash

_LONGEST_WRITE_SECONDS = 3600


class DatasetStore:
    def __init__(
        self, redis: Redis, blobs: Blobs, trash: Trash, ttl_seconds: float, owner: str | None
    ) -> None:
        self._owner = owner or ""
        self._redis = redis
        self._blobs = blobs
        self._trash = trash
        self._ttl_seconds = ttl_seconds
        self._table = Table(redis, "dataset", DatasetRecord, owner)

    def add(
        self,
        dataset: Dataset,
        warnings: Iterable[Caveat] = (),
        reading: Reading | None = None,
        table: SourceTable | None = None,
    ) -> tuple[DatasetRecord, bool]:
        """Store a dataset or renew an equal one. Returns its record, and whether it is new.

        `warnings` are the reader's; those of the data itself are added here. They and the
        `reading` describe the latest upload.
        """
        record = self._describe(dataset, warnings, reading, table)
        if existing := self._renew_equal(record, table):
            return existing, False
        # The plain id stands for the data alone, unless a record from before tables has taken it.
        if record.table_digest or ((old := self._table.find(record.id)) and old.table_digest):
            longer_id = _hash(record.id, record.table_digest or "")
            record = record.model_copy(update={"id": longer_id})
            if existing := self._renew_equal(record, table):
                return existing, False

        self._trash.add(record.blob, self._redis, after_seconds=_LONGEST_WRITE_SECONDS)
        self._blobs.write(f"{record.blob}/content", _members(dataset))
        if table:
            self._blobs.write(f"{record.blob}/table", table.members())

        def adopt(old: DatasetRecord | None, pipeline: Pipeline) -> DatasetRecord:
            if old and not has_expired(old):
                self._trash.add(record.blob, pipeline)
                return old
            if old:
                self._trash.add(old.blob, pipeline)
            self._trash.withdraw(record.blob, pipeline)
            return record

        stored = self._table.change(record.id, adopt)
        return stored or record, stored is record

    def get(self, dataset_id: str) -> DatasetRecord:
        return self._table.get(dataset_id)

    def page(self, limit: int, cursor: str | None = None) -> Page[DatasetRecord]:
        return self._table.page(limit, cursor)

    def load(self, record: DatasetRecord) -> Dataset:
        """Without the rows' names, which few callers need."""
        read = partial(self._blobs.read, f"{record.blob}/content")
        weights = read("weights")["values"] if record.has_weights else None
        return Dataset(
            form_of(record.kind, sparse=record.sparse, has_gaps=record.has_gaps)(**read("data")),
            None,
            record.columns,
            weights,
        )

    def load_names(self, record: DatasetRecord) -> list[str] | None:
        return unpack_names(self._blobs.read(f"{record.blob}/content", "names"))

    def load_table(self, record: DatasetRecord) -> SourceTable | None:
        """None unless the dataset was read from a table."""
        if not record.has_table:
            return None
        return SourceTable.of_group(self._blobs.read(f"{record.blob}/table", "table"))

    def renew(self, dataset_id: str, **changes: object) -> DatasetRecord | None:
        def postpone(old: DatasetRecord | None, _: Pipeline) -> DatasetRecord | None:
            return old and old.model_copy(
                update={"expires_at": expiry(self._ttl_seconds), **changes}
            )

        return self._table.change(dataset_id, postpone)

    def delete(self, dataset_id: str) -> None:
        self.get(dataset_id)
        self._table.change(dataset_id, self._discard)
        self._trash.empty()

    def remove_expired(self) -> None:
        def unless_renewed(old: DatasetRecord | None, pipeline: Pipeline) -> DatasetRecord | None:
            return self._discard(old, pipeline) if old and has_expired(old) else old

        for dataset_id in self._table.expired_ids():
            self._table.change(dataset_id, unless_renewed)

    def _renew_equal(
        self, record: DatasetRecord, table: SourceTable | None
    ) -> DatasetRecord | None:
        """The stored dataset with this id and table. One from before tables were kept gains it."""
        old = self._table.find(record.id)
        if old is None or (old.attributes is not None and old.table_digest != record.table_digest):
            return None
        changes = ["warnings", "reading"]
        if table and not old.has_table:
            self._blobs.write(f"{old.blob}/table", table.members())
            changes += ["attributes", "has_table", "table_digest"]
        return self.renew(old.id, **{name: getattr(record, name) for name in changes})

    def _discard(self, old: DatasetRecord | None, pipeline: Pipeline) -> DatasetRecord | None:
        if old:
            self._trash.add(old.blob, pipeline)
        return None

    def _describe(
        self,
        dataset: Dataset,
        warnings: Iterable[Caveat],
        reading: Reading | None,
        table: SourceTable | None,
    ) -> DatasetRecord:
        digest, content = hashes_of(dataset)
        dataset_id = _hash(self._owner, content)
        return DatasetRecord(
            id=dataset_id,
            owner=self._owner,
            kind=dataset.data.kind,
            n=dataset.data.n,
            d=dataset.d,
            columns=dataset.columns,
            has_names=dataset.names is not None,
            has_weights=dataset.has_weights,
            has_gaps=dataset.has_gaps,
            sparse=dataset.sparse,
            attributes=table.attributes if table else [],
            has_table=table is not None,
            table_digest=table.digest(has_categories=dataset.kind == "mixed") if table else None,
            warnings=[*warnings, *dataset.data.warnings()],
            reading=reading,
            preview=Preview.of(dataset),
            digest=digest,
            # Each upload has its own blob, so deleting one cannot take a later equal one along.
            blob=f"datasets/{dataset_id}-{secrets.token_hex(4)}",
            created_at=now(),
            expires_at=expiry(self._ttl_seconds),
        )


def _hash(*parts: str) -> str:
    return xxhash.xxh3_128_hexdigest("".join(parts).encode())


def _members(dataset: Dataset) -> dict[str, Any]:
    members: dict[str, Any] = {f"data.{name}": v for name, v in dataset.data.arrays().items()}
    members |= pack_names(dataset.names)
    if dataset.weights is not None:
        members["weights.values"] = dataset.weights
    return members
