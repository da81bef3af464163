"""The service's state in Prometheus's terms."""

from collections.abc import Iterator
from itertools import accumulate

from prometheus_client.metrics_core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    HistogramMetricFamily,
    Metric,
)
from prometheus_client.registry import Collector
from prometheus_client.utils import floatToGoString
from starlette.requests import Request

from dendrocut_workers.stores.backend import Backend
from dendrocut_workers.stores.records.counters import BUCKET_SECONDS, read_counters
from dendrocut_workers.stores.records.reporter import is_reporter

# Group of counters: name, help, label, and the label's values that show even at 0.
_COUNTERS = {
    "jobs": ("jobs", "Jobs that have ended.", "status", ("succeeded", "failed", "canceled")),
    "failures": ("job_failures", "Failed jobs, by their problem's status.", "status", ("500",)),
    "cache": ("mst_cache_lookups", "Jobs that used an MST.", "result", ("hit", "miss")),
    "webhooks": (
        "webhook_attempts",
        "Webhooks sent.",
        "outcome",
        ("delivered", "retried", "failed"),
    ),
}


class ServiceCollector(Collector):
    """The answer to one scrape."""

    def __init__(self, backend: Backend, request: Request) -> None:
        self._backend = backend
        self._scraper = request.client.host if request.client else ""
        self._target = request.headers.get("host", "")

    def collect(self) -> Iterator[Metric]:
        reports = is_reporter(self._backend.redis, self._scraper, self._target)
        yield GaugeMetricFamily(
            "dendrocut_reporter",
            "1 if this API gives you the whole service's figures, 0 if another does.",
            int(reports),
        )
        if reports:
            yield from self._whole_service()

    def _whole_service(self) -> Iterator[Metric]:
        backend, counters = self._backend, read_counters(self._backend.redis)
        yield GaugeMetricFamily(
            "dendrocut_queue_depth", "Jobs that wait.", backend.jobs.count_queued()
        )
        yield GaugeMetricFamily(
            "dendrocut_jobs_running", "Jobs that run.", backend.jobs.count_running()
        )
        yield GaugeMetricFamily(
            "dendrocut_workers", "Workers that are ready.", backend.warm_workers()
        )
        crashes = counters.get("crashes", {}).get("all", 0)
        yield CounterMetricFamily("dendrocut_job_crashes", "Attempts whose process died.", crashes)
        for group, (name, meaning, label, always) in _COUNTERS.items():
            counter = CounterMetricFamily(f"dendrocut_{name}", meaning, labels=[label])
            for value, count in (dict.fromkeys(always, 0.0) | counters.get(group, {})).items():
                counter.add_metric([value], count)
            yield counter
        stages = HistogramMetricFamily(
            "dendrocut_stage_seconds", "Time in each stage.", labels=["stage"]
        )
        for stage, seconds in counters.get("seconds", {}).items():
            counts = accumulate(counters[stage].get(str(most), 0) for most in BUCKET_SECONDS)
            stages.add_metric(
                [stage],
                list(zip(map(floatToGoString, BUCKET_SECONDS), counts, strict=True)),
                seconds,
            )
        yield stages
