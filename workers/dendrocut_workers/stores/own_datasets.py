"""Datasets that belong to one job, and so last exactly as long as it wants them.

Their blobs are those of any dataset, which `DatasetStore` loads. Their description is one more
blob, and only the job's record points to them.
"""

import secrets
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from functools import lru_cache
from typing import Any

import numpy as np
from redis import Redis, RedisError

from dendrocut.data.dataset import Dataset
from dendrocut.io.source_table import SourceTable
from dendrocut_workers.migrations import RECORD_FORMAT, migrate_record
from dendrocut_workers.model.dataset import DatasetRecord
from dendrocut_workers.model.job import OwnDataset
from dendrocut_workers.stores.dataset_store import files_of, with_size
from dendrocut_workers.stores.stacked_points import StackedPoints
from dendrocut_workers.stores.storage.blobs import Blobs
from dendrocut_workers.stores.storage.garbage import LONGEST_WRITE_SECONDS, GarbageCollector

# Each prediction needs its job's description, which never changes and may lie in a far bucket.
_MOST_REMEMBERED, _MOST_REMEMBERED_BYTES = 64, 2**17

_Members = Mapping[str, Any]


class OwnDatasets:
    """A new one is garbage unless a transaction unmarks it before its `with` block ends."""

    def __init__(self, redis: Redis, blobs: Blobs, garbage: GarbageCollector) -> None:
        self._redis = redis
        self._blobs = blobs
        self._garbage = garbage
        self._remembered = lru_cache(_MOST_REMEMBERED)(self._read)

    def describe(self, own: OwnDataset) -> DatasetRecord:
        is_small = own.description_bytes <= _MOST_REMEMBERED_BYTES
        return self._remembered(own.blob) if is_small else self._read(own.blob)

    def copied(
        self, record: DatasetRecord, *, is_made: bool = False
    ) -> AbstractContextManager[OwnDataset]:
        """A copy of a stored dataset, or of a job's own. `NotFoundError` if that goes meanwhile."""
        names = ["content", *["table"] * record.has_table, *["base"] * bool(record.base)]
        return self._new(record, {name: f"{record.blob}/{name}" for name in names}, is_made)

    def written(
        self,
        record: DatasetRecord,
        dataset: Dataset,
        table: SourceTable | None = None,
        *,
        is_made: bool = False,
    ) -> AbstractContextManager[OwnDataset]:
        """`record` is from `DatasetStore.describe`, with the job's `owner`."""
        files = files_of(dataset, table)
        shared = {"base": dataset.data.key} if isinstance(dataset.data, StackedPoints) else {}
        return self._new(with_size(record, files), {**shared, **files}, is_made)

    def _read(self, blob: str) -> DatasetRecord:
        stored = self._blobs.read(f"{blob}/record", "record")
        document = migrate_record("dataset", stored["format"], stored["json"].tobytes())
        return DatasetRecord.model_validate_json(document)

    @contextmanager
    def _new(
        self, record: DatasetRecord, files: Mapping[str, _Members | str], is_made: bool
    ) -> Iterator[OwnDataset]:
        """Each file is given by its members, or by the key of a blob to copy."""
        blob = f"datasets/own-{secrets.token_hex(16)}"
        document = record.model_copy(update={"blob": blob, "expires_at": None}).model_dump_json()
        description = {
            "record.format": RECORD_FORMAT,
            "record.json": np.frombuffer(document.encode(), np.uint8),
        }
        self._garbage.mark(blob, self._redis, after_seconds=LONGEST_WRITE_SECONDS)
        try:
            for name, content in {**files, "record": description}.items():
                if isinstance(content, str):
                    self._blobs.copy(content, f"{blob}/{name}")
                else:
                    self._blobs.write(f"{blob}/{name}", content)
            yield OwnDataset(
                blob=blob,
                stored_bytes=record.stored_bytes,
                description_bytes=len(document),
                is_made=is_made,
            )
        except RedisError:
            raise  # The transaction may yet arrive. If it does not, the mark above runs out.
        except Exception:
            self._garbage.collect_early(blob)
            raise
        self._garbage.collect_early(blob)
