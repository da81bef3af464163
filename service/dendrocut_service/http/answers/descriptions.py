"""What each cluster is, as JSON."""

from dendrocut.io.write.clusters import cluster_documents
from dendrocut_service.http.answers.job_result import JobResult
from dendrocut_service.http.answers.rendering import Document


def clusters_document(job: JobResult, k: int | None, height: float | None) -> Document:
    model, record = job.model(job.partition(k, height), job.known_rows()), job.dataset()
    decimal = reading.decimal if (reading := job.origin().reading) else None
    clusters = cluster_documents(model, job.table(), job.row_names(), record.columns, decimal)
    return {"k": len(clusters), "columns": record.columns, "clusters": clusters}
