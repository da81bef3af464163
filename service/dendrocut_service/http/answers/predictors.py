"""All that a prediction needs of a job, kept between requests."""

from dataclasses import dataclass, replace
from functools import partial

import pyarrow as pa

from dendrocut.io.source_table import Cells, SourceTable
from dendrocut.io.tables.new_rows.template import Template
from dendrocut.methods.fitted import Predictor
from dendrocut.methods.known_rows import KnownRows
from dendrocut.methods.searching import wants_approximation
from dendrocut.neighbors.nearest import RowSearch
from dendrocut_service.http.answers.job_result import JobResult
from dendrocut_service.http.answers.memory_cache import MemoryCache


@dataclass(frozen=True)
class ReadyJob:
    predictor: Predictor
    template: Template
    names: Cells | None


@dataclass(frozen=True)
class _Indexed:
    """What all cuts, variants and jobs share that measure one dataset in one way."""

    rows: KnownRows
    search: RowSearch
    table: SourceTable | None
    names: Cells | None


def ready_job(cache: MemoryCache, job: JobResult, k: int | None, height: float | None) -> ReadyJob:
    """The keys come from the caller's own records, which each request reads anew. So nothing is
    served for another key, or once the job or its dataset is gone."""
    record, spec = job.dataset(), job.job.request
    measuring = job.scale, spec.metric, spec.minkowski_p, spec.makes_dense(record)
    searching = wants_approximation(spec.search, record) and (spec.seed,)
    shared = record.owner, record.blob, record.has_table, measuring, searching

    def build() -> ReadyJob:
        partition = job.partition(k, height)
        indexed = cache.fetch(shared, partial(_index, job))
        predictor = Predictor(job.model(partition, indexed.rows), indexed.search)
        return ReadyJob(predictor, _template(job, indexed), indexed.names)

    ready = cache.fetch((shared, job.job.id, job.variant, k, height), build)
    cache.touch(shared)
    return ready


def _template(job: JobResult, indexed: _Indexed) -> Template:
    """An array and a table of just its columns share a dataset, which may so gain or lack one."""
    origin = job.origin()
    reading = origin.reading.model_dump() if origin.reading else {}
    bare = Template(indexed.rows.given, job.dataset().columns, None, reading)
    if not origin.has_table:
        return bare
    return replace(bare, table=indexed.table or SourceTable(bare.features))


def _index(job: JobResult) -> _Indexed:
    rows, names = job.known_rows(), job.row_names()
    cells = pa.array(names, pa.large_string()) if names else None
    return _Indexed(rows, rows.search(), job.table(), cells)
