"""The big parts of results: for each variant of a job, its hierarchy, labels and tree."""

from typing import Any, cast

from dendrocut.data.errors import InputError
from dendrocut.methods.base import Fit
from dendrocut.mst import SpanningTree
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.tree import Hierarchy
from dendrocut_workers.model.errors import NotFoundError
from dendrocut_workers.model.job import JobRecord
from dendrocut_workers.stores.blobs import Blobs, fields_of, pack_names, unpack_names


def results_prefix(job_id: str) -> str:
    return f"results/{job_id}"


class ResultStore:
    """Readers take a job that has succeeded; `variant=None` means the selected one."""

    def __init__(self, blobs: Blobs) -> None:
        self._blobs = blobs

    def hierarchy(self, job: JobRecord, variant: int | None = None) -> Hierarchy | None:
        """The tree, unless the method gave only a partition."""
        stored = self._blobs.read(_existing(job, variant, "fit"), "hierarchy")
        return Hierarchy(**stored) if stored else None

    def row_outputs(self, job: JobRecord, variant: int | None = None) -> dict[str, Floats]:
        return self._blobs.read(_existing(job, variant, "fit"), "rows")

    def state(self, job: JobRecord, variant: int | None = None) -> dict[str, Any]:
        return self._blobs.read(_existing(job, variant, "fit"), "state")

    def labels(self, job: JobRecord, variant: int | None = None) -> Indexes | None:
        """The labels of the job's own cut, if it asked for one."""
        stored = self._blobs.read(_existing(job, variant, "fit"), "cut")
        return cast(Indexes | None, stored["labels"])

    def names(self, job: JobRecord) -> list[str] | None:
        """The job's own copy of the rows' names, which outlives the dataset."""
        try:
            return unpack_names(self._blobs.read(_names_key(job), "names"))
        except NotFoundError:
            return None

    def save_names(self, job: JobRecord, names: list[str] | None) -> None:
        self._blobs.write(_names_key(job), pack_names(names))

    def mst(self, job: JobRecord, variant: int | None = None) -> SpanningTree:
        if job.result and job.result.mst is None:
            raise InputError(
                f"The method {job.request.method.name!r} uses no spanning tree. "
                "A job with the method 'single' gives one."
            )
        return SpanningTree(**self._blobs.read(_existing(job, variant, "mst"), "mst"))

    def reference(self, job: JobRecord) -> Indexes | None:
        """The classes that came with the request. These are there before the job runs."""
        if not job.has_reference:
            return None
        stored = self._blobs.read(f"{results_prefix(job.id)}/reference", "reference")
        return cast(Indexes, stored["labels"])

    def save_reference(self, labels: Indexes, job_id: str) -> None:
        self._blobs.write(f"{results_prefix(job_id)}/reference", {"reference.labels": labels})

    def save(self, job: JobRecord, variant: int, fit: Fit) -> None:
        members: dict[str, Any] = {"cut.labels": fit.partition.labels if fit.partition else None}
        for group, arrays in ("rows", fit.row_outputs), ("state", fit.state):
            members |= {f"{group}.{name}": array for name, array in arrays.items()}
        if fit.hierarchy:
            members |= fields_of(fit.hierarchy, "hierarchy")
        self._blobs.write(_key(job, variant, "fit"), members)

    def save_mst(self, job: JobRecord, variant: int, tree: SpanningTree, twin: str | None) -> str:
        """Give the job a tree of its own, by a cheap copy of the blob `twin` if that still exists.

        Returns the new blob's key.
        """
        key = _key(job, variant, "mst")
        if twin:
            try:
                self._blobs.copy(twin, key)
                return key
            except NotFoundError:
                pass
        self._blobs.write(key, fields_of(tree, "mst"))
        return key


def _names_key(job: JobRecord) -> str:
    return f"{results_prefix(job.id)}/names"


def _key(job: JobRecord, variant: int, part: str) -> str:
    return f"{results_prefix(job.id)}/{variant}.{part}"


def _existing(job: JobRecord, variant: int | None, part: str) -> str:
    if job.result is None:
        raise NotFoundError(f"Job {job.id} has no result: it is {job.status}.")
    if variant is None:
        variant = job.result.selected or 0
    count = len(job.result.sweep) if job.result.sweep else 1
    if not 0 <= variant < count:
        raise InputError(f"There is no variant {variant}. Choose one from 0 to {count - 1}.")
    return _key(job, variant, part)
