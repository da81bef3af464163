"""Jobs and their parts as JSON."""

from collections.abc import Collection, Mapping

from fastapi import Response

from dendrocut.data.errors import Caveat
from dendrocut.io.write.formats.documents import MOST_EMBEDDED_ROWS, Document, in_blocks, json_bytes
from dendrocut.io.write.formats.trees import tree_document
from dendrocut.methods.following_outputs import retitled
from dendrocut.methods.registry import RowOutputs
from dendrocut.mst import SpanningTree
from dendrocut.tree import Partition
from dendrocut_service.http.schemas.jobs import Job
from dendrocut_service.http.schemas.problems import Problem
from dendrocut_workers.model.errors import NotFoundError, UnreadableError
from dendrocut_workers.model.job import JobRecord
from dendrocut_workers.stores.backend import Backend

PARTS = ("labels", "dendrogram")


def json_response(document: Document, headers: Mapping[str, str] | None = None) -> Response:
    return Response(json_bytes(document), headers=headers, media_type="application/json")


def _summary(job: JobRecord, backend: Backend) -> Document:
    """`job` is as `ResultStore.whole` gives it."""
    stored = job.model_dump(mode="json", exclude={"result": {"is_brief", "is_prepared"}})
    stored["queue_position"] = backend.queue.position(job)
    stored |= {"name": job.request.name, "tags": job.request.tags or [], "keep": job.request.keep}
    stored["follows"] = job.request.follows
    document = {field: stored[field] for field in Job.model_fields}
    if job.error:
        document["error"] = Problem(**stored["error"]).model_dump(exclude_none=True)
    if job.result:
        document["result"] |= dict.fromkeys((*PARTS, *RowOutputs.model_fields))
        if changes := retitled(getattr(job.result, "changes", None), job.titles):
            document["result"]["changes"] = [each.model_dump(mode="json") for each in changes]
    return document


def listed_job(job: JobRecord, backend: Backend) -> Document:
    """For a page of jobs, which one that is damaged, or just now deleted, must not spoil."""
    try:
        job = backend.results.whole(job)
    except (NotFoundError, UnreadableError) as error:
        message = f"{error} The sizes, the sweep and the method's own fields are left out."
        warnings = [*job.warnings, Caveat("parts_omitted", message)]
        job = job.model_copy(update={"warnings": warnings})
    return _summary(job, backend)


def job_document(job: JobRecord, backend: Backend, parts: Collection[str] | None) -> Document:
    """The job with the given big parts embedded; None leaves the choice to its size."""
    results = backend.results
    document = _summary(results.whole(job), backend)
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
        document["result"]["dendrogram"] = tree_document(hierarchy)
    return document


def labels_document(partition: Partition, titles: Mapping[int, str]) -> Document:
    return {
        "k": partition.k,
        "sizes": partition.sizes_by_number,
        "labels": partition.row_numbers,
        "titles": titles,
        "warnings": partition.warnings,
    }


def mst_document(tree: SpanningTree) -> Document:
    # Here the ends are integers, so that clients can index rows with them.
    def edges(rows: slice) -> list[tuple[int, int, float]]:
        return list(zip(*tree.ends[rows].T.tolist(), tree.weights[rows].tolist(), strict=True))

    return {"edges": in_blocks(len(tree.weights), edges)}
