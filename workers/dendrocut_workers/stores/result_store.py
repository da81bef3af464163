"""The big parts of results: a job's summary, and each variant's hierarchy, labels and tree."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any, TypeVar, cast

import msgspec
import numpy as np
import xxhash

from dendrocut.data.errors import Caveat, InputError
from dendrocut.features.preparation import Preparation
from dendrocut.features.text.vectors import TextVectors
from dendrocut.io.write.formats.documents import MOST_EMBEDDED_ROWS
from dendrocut.methods.base import Fit
from dendrocut.methods.registry import Outputs
from dendrocut.methods.steps import Steps
from dendrocut.methods.strict import Model
from dendrocut.mst import SpanningTree
from dendrocut.runtime.arrays import Indexes
from dendrocut.tree import Hierarchy, Partition
from dendrocut_workers.migrations import with_height_kind
from dendrocut_workers.model.errors import NotFoundError
from dendrocut_workers.model.job import (
    FittedVariant,
    JobRecord,
    Outcome,
    RecordedSummary,
)
from dendrocut_workers.stores.storage.blobs import (
    Blobs,
    fields_of,
    pack_names,
    size_of,
    unpack_names,
)

MOST_RECORDED_BYTES = 8192
"""A summary that is longer, with its warnings, is kept in a blob."""

_MOST_LISTED_SIZES = 256
# Below this, a file of its own costs a sweep's hierarchy more time than sharing it saves room.
_LEAST_SHARED_BYTES = 2**18

_Model = TypeVar("_Model", bound=Model)
_Outcome = TypeVar("_Outcome", bound=Outcome)

Written = dict[str, int]
"""The bytes of each blob, by its key."""


class _Summary(Model):
    result: RecordedSummary
    warnings: list[Caveat]


def listed_sizes(partition: Partition) -> list[int] | None:
    """Those of many clusters stay in the variant's blob, so that a sweep need not hold them."""
    is_short = partition.numbers_used <= _MOST_LISTED_SIZES
    return partition.sizes_by_number.tolist() if is_short else None


def results_prefix(job_id: str) -> str:
    return f"results/{job_id}"


class ResultStore:
    """Readers take a job that has succeeded; `variant=None` means the selected one."""

    def __init__(self, blobs: Blobs) -> None:
        self._blobs = blobs

    def whole(self, job: JobRecord) -> JobRecord:
        """The job, in whatever state, with all of the summary that its record leaves out."""
        if not (job.result and job.result.is_brief):
            return job
        summary = self._read_model(_summary_key(job), _Summary)
        result = self._with_sizes(summary.result, job, None)
        if result.sweep:
            sweep = [self._with_sizes(each, job, index) for index, each in enumerate(result.sweep)]
            result = result.model_copy(update={"sweep": sweep})
        warnings = list(dict.fromkeys([*job.warnings, *summary.warnings]))
        return job.model_copy(update={"result": result, "warnings": warnings})

    def outputs(self, job: JobRecord, variant: int | None = None) -> dict[str, Any]:
        """The fields that the method added to the result."""
        outcome = self._outcome(job, variant)
        return {name: getattr(outcome, name) for name in Outputs.model_fields}

    def numbers_used(self, job: JobRecord, variant: int | None = None) -> int:
        """By the clusters of the job's own cut, and by those that are gone."""
        outcome = self._outcome(job, variant)
        return len(self._sizes(job, variant) if _lacks_sizes(outcome) else outcome.sizes or ())

    def hierarchy(self, job: JobRecord, variant: int | None = None) -> Hierarchy | None:
        """The tree, unless the method gave only a partition."""
        stored = self._read_shared(job, variant, "hierarchy", "fit")
        return (
            Hierarchy(**with_height_kind(stored, job, lambda: self.outputs(job, variant)))
            if stored
            else None
        )

    def row_outputs(self, job: JobRecord, variant: int | None = None) -> dict[str, Any]:
        return self._blobs.read(_existing(job, variant, "fit"), "rows")

    def state(self, job: JobRecord, variant: int | None = None) -> dict[str, Any]:
        return self._blobs.read(_existing(job, variant, "fit"), "state")

    def labels(self, job: JobRecord, variant: int | None = None) -> Indexes | None:
        """The labels of the job's own cut, if it asked for one."""
        stored = self._blobs.read(_existing(job, variant, "fit"), "cut")
        return cast(Indexes | None, stored["labels"])

    def sizes(self, job: JobRecord) -> list[int] | None:
        """Of the job's own clusters, by number, however many they are. None if it has none."""
        result = self.whole(job).result
        if result and _lacks_sizes(result):
            return cast(list[int], self._sizes(job, None).tolist())
        return result.sizes if result else None

    def names(self, job: JobRecord) -> list[str] | None:
        return unpack_names(self._about_rows(job, "names"))

    def table_rows(self, job: JobRecord) -> Indexes | None:
        """Each row's place in the uploaded table, if rows were dropped."""
        return self._about_rows(job, "table").get("rows")

    def save_rows(
        self, job: JobRecord, names: list[str] | None, table_rows: Indexes | None
    ) -> Written:
        """The job's own copy of what identifies its rows, which outlives the dataset."""
        members = pack_names(names) | ({} if table_rows is None else {"table.rows": table_rows})
        return self._write(_names_key(job), members) if members else {}

    def preparation(self, job: JobRecord) -> Preparation | None:
        if not (job.result and job.result.is_prepared):
            return None
        stored = self._blobs.read(_preparation_key(job), "model")["json"]
        return msgspec.json.decode(stored.data, type=Preparation)

    def save_preparation(self, job: JobRecord, preparation: Preparation) -> Written:
        stored = np.frombuffer(msgspec.json.encode(preparation), np.uint8)
        return self._write(_preparation_key(job), {"model.json": stored})

    def steps(self, job: JobRecord) -> Steps | None:
        """Those that it inherited. Only a job that follows another may have any."""
        if job.request.follows is None:
            return None
        stored = self._blobs.read(_steps_key(job), "steps")
        return Steps.of_bytes(stored["packed"].tobytes()) if stored else None

    def save_steps(self, job: JobRecord, steps: Steps | None) -> Written:
        if job.request.follows is None:
            return {}
        members = {"steps.packed": np.frombuffer(steps.to_bytes(), np.uint8)} if steps else {}
        return self._write(_steps_key(job), members)

    def vectors(self, job: JobRecord, kind: type[TextVectors]) -> TextVectors:
        return kind(**self._blobs.read(_vectors_key(job), "embedding"))

    def save_vectors(
        self, job: JobRecord, vectors: TextVectors, cached_blob: str | None
    ) -> Written:
        """The job's own copy, so that no answer about it has to embed its texts again."""
        return self._write(_vectors_key(job), fields_of(vectors, "embedding"), cached_blob)

    def mst(self, job: JobRecord, variant: int | None = None) -> SpanningTree:
        if job.result and job.result.mst is None:
            raise InputError(
                f"The method {job.request.method.name!r} uses no spanning tree. "
                "A job with the method 'single' gives one."
            )
        return SpanningTree(**self._read_shared(job, variant, "mst", "mst"))

    def reference(self, job: JobRecord) -> Indexes | None:
        """The classes that came with the request. These are there before the job runs."""
        if not job.has_reference:
            return None
        stored = self._blobs.read(f"{results_prefix(job.id)}/reference", "reference")
        return cast(Indexes, stored["labels"])

    def save_reference(self, labels: Indexes, job_id: str) -> None:
        self._blobs.write(f"{results_prefix(job_id)}/reference", {"reference.labels": labels})

    def save(
        self,
        job: JobRecord,
        variant: int,
        fit: Fit,
        cached_blob: str | None,
        saved: Collection[str],
    ) -> Written:
        """Store a variant. In a sweep, equal trees share a blob that is named by its content.

        `cached_blob` held `fit.mst` a moment ago, and `saved` are the blobs of earlier variants.
        """
        members: dict[str, Any] = {"cut.labels": fit.partition and fit.partition.row_numbers}
        for group, arrays in ("rows", fit.row_outputs), ("state", fit.state):
            members |= {f"{group}.{name}": array for name, array in arrays.items()}
        if fit.partition and listed_sizes(fit.partition) is None:
            members["sizes.sizes"] = fit.partition.sizes_by_number.astype(np.int32)
        trees: list[tuple[str, Mapping[str, Any], str | None]] = []

        def shared_key(group: str, content: Mapping[str, Any]) -> str:
            name = members[f"shared.{group}"] = f"{_digest(content)}.{group}"
            return f"{results_prefix(job.id)}/{name}"

        if fit.mst:
            # The lists of neighbours are most of a smoothed tree, and serve only to fit.
            cached_blob = cached_blob if fit.mst.neighbours is None else None
            tree = fields_of(replace(fit.mst, neighbours=None, neighbour_distances=None), "mst")
            key = shared_key("mst", tree) if job.request.sweep else _key(job, variant, "mst")
            trees.append((key, tree, cached_blob))
        if fit.hierarchy:
            hierarchy = fields_of(fit.hierarchy, "hierarchy")
            if job.request.sweep and size_of(hierarchy) >= _LEAST_SHARED_BYTES:
                trees.append((shared_key("hierarchy", hierarchy), hierarchy, None))
            else:
                members |= hierarchy
        # The fit first: a store that cannot be listed is cleared by the names in it.
        written = self._write(_key(job, variant, "fit"), members)
        for key, content, source in trees:
            written |= (
                {key: size_of(content)} if key in saved else self._write(key, content, source)
            )
        return written

    def save_summary(
        self, job: JobRecord, result: RecordedSummary, warnings: list[Caveat]
    ) -> tuple[RecordedSummary, list[Caveat], Written]:
        """What the job's record is to hold: all of a small summary, or a brief of a stored one."""
        members = _members_of(_Summary(result=result, warnings=warnings))
        is_small = len(members["model.json"]) <= MOST_RECORDED_BYTES
        if is_small and not any(map(_lacks_sizes, [result, *(result.sweep or [])])):
            return result, warnings, {}
        left_out = dict.fromkeys(["sizes", "sweep", "preparation", *Outputs.model_fields])
        brief = result.model_copy(update={**left_out, "is_brief": True})
        return brief, [], self._write(_summary_key(job), members)

    def leave_outcome(self, job: JobRecord, variant: int, fitted: FittedVariant) -> None:
        """For a helper to hand a variant, which it has saved, to the sweep's own worker."""
        self._write(_key(job, variant, "outcome"), _members_of(fitted))

    def find_outcome(self, job: JobRecord, variant: int) -> FittedVariant | None:
        key = _key(job, variant, "outcome")
        try:
            fitted = self._read_model(key, FittedVariant)
        except NotFoundError:
            return None
        written = fitted.written | {key: size_of(_members_of(fitted))}
        return fitted.model_copy(update={"written": written})

    def _write(
        self, key: str, members: Mapping[str, Any], cached_blob: str | None = None
    ) -> Written:
        """A copy of a blob with these members is cheaper, if that still exists."""
        if cached_blob:
            try:
                self._blobs.copy(cached_blob, key)
            except NotFoundError:
                cached_blob = None
        if not cached_blob:
            self._blobs.write(key, members)
        return {key: size_of(members)}

    def _about_rows(self, job: JobRecord, group: str) -> dict[str, Any]:
        try:
            return self._blobs.read(_names_key(job), group)
        except NotFoundError:
            return {}

    def _read_shared(
        self, job: JobRecord, variant: int | None, group: str, own_part: str
    ) -> dict[str, Any]:
        """A group from the blob that a sweep's variants share, or else from the variant's own."""
        fit = _existing(job, variant, "fit")
        name = job.request.sweep and self._blobs.read(fit, "shared").get(group)
        key = f"{results_prefix(job.id)}/{name}" if name else _existing(job, variant, own_part)
        return self._blobs.read(key, group)

    def _read_model(self, key: str, model: type[_Model]) -> _Model:
        return model.model_validate_json(self._blobs.read(key, "model")["json"].tobytes())

    def _outcome(self, job: JobRecord, variant: int | None) -> Outcome:
        index, result = _index(job, variant), job.result
        assert result is not None
        if result.is_brief:
            result = self._read_model(_summary_key(job), _Summary).result
        return result.sweep[index] if result.sweep else result

    def _sizes(self, job: JobRecord, variant: int | None) -> Indexes:
        return cast(Indexes, self._blobs.read(_existing(job, variant, "fit"), "sizes")["sizes"])

    def _with_sizes(self, outcome: _Outcome, job: JobRecord, variant: int | None) -> _Outcome:
        has_lone_rows = getattr(outcome, "duplicates", None) is not None
        if not _lacks_sizes(outcome) or (has_lone_rows and (outcome.k or 0) > MOST_EMBEDDED_ROWS):
            return outcome
        return outcome.model_copy(update={"sizes": self._sizes(job, variant).tolist()})


def _lacks_sizes(outcome: Outcome) -> bool:
    return outcome.k is not None and outcome.sizes is None


def _members_of(model: Model) -> dict[str, Any]:
    return {"model.json": np.frombuffer(model.model_dump_json().encode(), np.uint8)}


def _digest(members: Mapping[str, Any]) -> str:
    digest = xxhash.xxh3_128()
    for name, member in members.items():
        digest.update(name.encode())
        is_array = isinstance(member, np.ndarray)
        digest.update(member.ravel().data if is_array else repr(member).encode())
    return digest.hexdigest()


def _summary_key(job: JobRecord) -> str:
    return f"{results_prefix(job.id)}/summary"


def _preparation_key(job: JobRecord) -> str:
    return f"{results_prefix(job.id)}/preparation"


def _steps_key(job: JobRecord) -> str:
    return f"{results_prefix(job.id)}/steps"


def _vectors_key(job: JobRecord) -> str:
    return f"{results_prefix(job.id)}/vectors"


def _names_key(job: JobRecord) -> str:
    return f"{results_prefix(job.id)}/names"


def _key(job: JobRecord, variant: int, part: str) -> str:
    return f"{results_prefix(job.id)}/{variant}.{part}"


def _existing(job: JobRecord, variant: int | None, part: str) -> str:
    return _key(job, _index(job, variant), part)


def _index(job: JobRecord, variant: int | None) -> int:
    if job.result is None:
        raise NotFoundError(f"Job {job.id} has no result: it is {job.status}.")
    if variant is None:
        variant = job.result.selected or 0
    count = job.request.variant_count()
    if not 0 <= variant < count:
        raise InputError(f"There is no variant {variant}. Choose one from 0 to {count - 1}.")
    return variant
