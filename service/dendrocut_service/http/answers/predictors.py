"""All that a prediction needs of a job, kept between requests."""

from dataclasses import dataclass

import pyarrow as pa

from dendrocut.io.source_table import Cells
from dendrocut.io.tables.new_rows.template import Template
from dendrocut.methods.predicting.rule import Predictor
from dendrocut.methods.searching import wants_approximation
from dendrocut.resources.answers import model_bytes
from dendrocut.tree import Partition
from dendrocut_service.http.answers.memory_cache import MemoryCache
from dendrocut_workers.job_result import JobResult


@dataclass(frozen=True)
class ReadyJob:
    predictor: Predictor
    template: Template
    names: Cells | None
    nbytes: int
    """Of what it shares with no other."""


class _Indexed:
    """What all cuts, variants and jobs share that measure one dataset in one way.

    It holds their predictors, which so never outlast the index that they refer to.
    """

    def __init__(self, job: JobResult, budget: int) -> None:
        self._rows, names = job.known_rows(), job.row_names()
        self._names = pa.array(names, pa.large_string()) if names else None
        self._search = self._rows.search()
        self._shared = self._rows, self._names, self._search
        self._shared_bytes = model_bytes(self._shared)
        self.cuts = MemoryCache(max(0, budget - self._shared_bytes))

    @property
    def nbytes(self) -> int:
        return self._shared_bytes + self.cuts.nbytes

    def ready(self, job: JobResult, partition: Partition) -> ReadyJob:
        own = Predictor.of(job.model(partition, self._rows), self._search), job.template(self._rows)
        return ReadyJob(*own, self._names, model_bytes(self._shared, own) - self._shared_bytes)


def ready_job(cache: MemoryCache, job: JobResult, k: int | None, height: float | None) -> ReadyJob:
    """The keys come from the caller's own records, which each request reads anew. So nothing is
    served for another key, or once the job or its dataset is gone."""
    record, spec = job.summary(), job.spec
    measuring = job.scale, spec.metric, spec.minkowski_p, spec.makes_dense(record)
    # A preparation, vectors and inherited steps are the job's own: another job may have others.
    preparing = (
        bool(spec.prepares(record) or spec.vectors(record) or job.job.request.follows)
        and job.job.id
    )
    searching = wants_approximation(spec.search, record) and (spec.seed,)
    shared = record.owner, record.blob, record.has_table, measuring, preparing, searching
    indexed = cache.fetch(shared, lambda: _Indexed(job, cache.budget))
    cut = job.job.id, job.variant, k, height
    ready = indexed.cuts.fetch(cut, lambda: indexed.ready(job, job.partition(k, height)))
    cache.keep(shared, indexed)
    return ready
