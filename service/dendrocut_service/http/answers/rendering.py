"""Jobs and results as JSON, with arrays written straight from NumPy."""

from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np
import orjson
from fastapi import Response
from numpy.typing import NDArray

from dendrocut.data.errors import Caveat
from dendrocut.methods.registry import RowOutputs
from dendrocut.mst import SpanningTree
from dendrocut.tree import NOISE, Hierarchy, Partition
from dendrocut.tree.views import leaf_order
from dendrocut_service.http.schemas.jobs import Job
from dendrocut_service.http.schemas.problems import Problem
from dendrocut_workers.model.errors import NotFoundError, UnreadableError
from dendrocut_workers.model.job import JobRecord
from dendrocut_workers.stores.result_store import ResultStore

Document = dict[str, Any]

PARTS = ("labels", "dendrogram")
MOST_EMBEDDED_ROWS = 100_000

# The encoder holds the interpreter lock: small blocks let other requests run in between.
_BLOCK_ROWS = 20_000


def json_bytes(document: Document) -> bytes:
    return orjson.dumps(document, _array)


def json_response(document: Document, headers: Mapping[str, str] | None = None) -> Response:
    return Response(json_bytes(document), headers=headers, media_type="application/json")


def job_summary(job: JobRecord, *, queue_position: int | None = None) -> Document:
    """`job` is as `ResultStore.whole` gives it."""
    stored = job.model_dump(mode="json", exclude={"result": {"is_brief"}})
    stored["queue_position"] = queue_position
    stored |= {"name": job.request.name, "tags": job.request.tags or []}
    document = {field: stored[field] for field in Job.model_fields}
    if job.error:
        document["error"] = Problem(**stored["error"]).model_dump(exclude_none=True)
    if job.result:
        document["result"] |= dict.fromkeys((*PARTS, *RowOutputs.model_fields))
    return document


def listed_job(
    job: JobRecord, results: ResultStore, *, queue_position: int | None = None
) -> Document:
    """For a page of jobs, which one that is damaged, or just now deleted, must not spoil."""
    try:
        job = results.whole(job)
    except (NotFoundError, UnreadableError) as error:
        message = f"{error} The sizes, the sweep and the method's own fields are left out."
        warnings = [*job.warnings, Caveat("parts_omitted", message)]
        job = job.model_copy(update={"warnings": warnings})
    return job_summary(job, queue_position=queue_position)


def job_document(
    job: JobRecord,
    results: ResultStore,
    parts: Collection[str] | None,
    *,
    queue_position: int | None = None,
) -> Document:
    """The job with the given big parts embedded; None leaves the choice to its size."""
    document = job_summary(results.whole(job), queue_position=queue_position)
    if job.result is None:
        return document
    if parts is None and job.result.n > MOST_EMBEDDED_ROWS:
        message = (
            f"Above {MOST_EMBEDDED_ROWS:,} rows the labels and the dendrogram are left out. Get "
            f"them from /jobs/{job.id}/labels and /jobs/{job.id}/dendrogram, or ask with ?include=."
        )
        document["warnings"].append({"code": "parts_omitted", "message": message})
        return document
    if parts is None or "labels" in parts:
        document["result"]["labels"] = results.labels(job)
        document["result"] |= results.row_outputs(job)
    if (parts is None or "dendrogram" in parts) and (hierarchy := results.hierarchy(job)):
        document["result"]["dendrogram"] = dendrogram_document(hierarchy)
    return document


def labels_document(partition: Partition) -> Document:
    return {
        "k": partition.k,
        "sizes": partition.sizes,
        "labels": partition.labels,
        "warnings": partition.warnings,
    }


def dendrogram_document(
    hierarchy: Hierarchy, names: list[str] | None = None, *, is_top: bool = False
) -> Document:
    leaf_of = hierarchy.leaf_of
    return {
        # Ids stay floats, since SciPy refuses a matrix that a client has read as integers.
        "linkage": hierarchy.linkage(),
        "heights": hierarchy.height_kind,
        "raw_heights": hierarchy.raw_heights,
        "order": leaf_order(hierarchy),
        "names": names,
        "leaf_of": None if is_top and hierarchy.n > MOST_EMBEDDED_ROWS else leaf_of,
        "leaf_sizes": None if leaf_of is None else np.bincount(leaf_of[leaf_of != NOISE]),
    }


def mst_document(tree: SpanningTree) -> Document:
    # Here the ends are integers, so that clients can index rows with them.
    def edges(rows: slice) -> list[tuple[int, int, float]]:
        return list(zip(*tree.ends[rows].T.tolist(), tree.weights[rows].tolist(), strict=True))

    return {"edges": _in_blocks(len(tree.weights), edges)}


def _array(array: NDArray[Any]) -> orjson.Fragment:
    return _in_blocks(len(array), lambda rows: np.ascontiguousarray(array[rows]))


def _in_blocks(length: int, block: Callable[[slice], object]) -> orjson.Fragment:
    pieces = (
        orjson.dumps(block(slice(start, start + _BLOCK_ROWS)), option=orjson.OPT_SERIALIZE_NUMPY)
        for start in range(0, length, _BLOCK_ROWS)
    )
    return orjson.Fragment(b"[%b]" % b",".join(piece[1:-1] for piece in pieces))
