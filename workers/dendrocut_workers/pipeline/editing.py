"""A job of `edits`: the earlier job's fit, corrected, scored and stored as its own."""

from dataclasses import replace

from dendrocut.data.errors import Caveat
from dendrocut.following.editing.edits import edited
from dendrocut.runtime.parallel import execution
from dendrocut_workers.job_result import JobResult
from dendrocut_workers.model.job import JobRecord, RecordedSummary, SilhouetteSummary
from dendrocut_workers.pipeline.progress import ProgressTracker
from dendrocut_workers.pipeline.scoring import score_job
from dendrocut_workers.stores.backend import Backend
from dendrocut_workers.stores.result_store import Written, listed_sizes


def run_edits(backend: Backend, job: JobRecord) -> tuple[RecordedSummary, list[Caveat], Written]:
    spec, results, tracker = job.request, backend.results, ProgressTracker()
    assert spec.follows is not None
    assert spec.edits is not None
    earlier = JobResult(backend, spec.follows, None)
    before = results.whole(earlier.job).result
    assert before is not None
    with execution(backend.thread_count):
        with tracker.stage("cutting"):
            fit = edited(earlier, spec.edits, earlier.row_outputs())
        partition, rows = fit.partition, earlier.known_rows()
        assert partition is not None
        with tracker.stage("scoring"):
            scored = score_job(spec, partition, rows, rows.space, results.reference(job))
            unused = [each for each in earlier.summary().further if each != spec.reference_column]
            warnings = [*spec.unprepared_warnings(unused), *rows.warnings(), *scored.warnings]
    with tracker.stage("storing"):
        fit = replace(fit, mst=earlier.mst() if before.mst else None)
        written = results.save(job, 0, fit, None, ())
        written |= results.save_rows(job, earlier.row_names(), earlier.table_rows())
        written |= results.save_steps(job, earlier.inherited_steps())
        if rows.preparation:
            written |= results.save_preparation(job, rows.preparation)
        if rows.vectors:
            written |= results.save_vectors(job, rows.vectors, None)
    sample = scored.silhouette
    result = RecordedSummary(
        **fit.shown_outputs,
        **before.model_dump(include={"n", "scale", "is_prepared", "preparation"}),
        k=partition.k,
        sizes=listed_sizes(partition),
        scores=scored.values,
        silhouette=SilhouetteSummary(exact=sample.exact, rows=sample.rows) if sample else None,
        exact=before.exact and (sample is None or sample.exact),
        embedding=before.embedding and replace(before.embedding, cache="hit"),
        mst=before.mst and before.mst.model_copy(update={"cache": "hit"}),
        graph=before.graph and before.graph.model_copy(update={"cache": "hit"}),
        timings=tracker.timings(),
    )
    return result, warnings, written
