"""Each method's stated memory beside the measured peak of a job, on narrow and on wide data.

The peak is the resident memory of a process that runs the job, above what it held before. Give
words as arguments to run only the cases whose description has one of them.
"""

import multiprocessing
import resource
import sys
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import psutil

from benchmarks.support.report import hardware, markdown_table
from dendrocut.data import Points
from dendrocut.data.dataset import Dataset
from dendrocut.methods.registry import METHODS
from dendrocut_service.stack.valkey import embedded_valkey
from dendrocut_workers.model.request import JobSpec
from dendrocut_workers.model.settings import Settings
from dendrocut_workers.pipeline.attempt import run_job
from dendrocut_workers.stores.backend import Backend

Request = dict[str, Any]
_Result = TypeVar("_Result")

SHAPES = (400_000, 2), (5000, 1000)
_SLOW_SHAPES = (100_000, 2), (5000, 1000)
_QUADRATIC_SHAPES = (6000, 2), (2000, 1000)
_SHAPES_OF = {
    **dict.fromkeys(("leiden", "paris", "layout_ward"), _SLOW_SHAPES),
    "spectral": ((20_000, 2), (5000, 1000)),
    **dict.fromkeys(("complete", "average", "weighted", "centroid", "median"), _QUADRATIC_SHAPES),
    **dict.fromkeys(
        ("flexible", "generalized_centroid", "ward_p", "divisive_ward"), _QUADRATIC_SHAPES
    ),
    "model_based": ((100_000, 2), (5000, 50)),
    "gaussian_mixture": ((100_000, 2), (10_000, 100)),
    "gtm": _SLOW_SHAPES,
    **dict.fromkeys(("denclue", "bridge", "cubn"), ((100_000, 2), (20_000, 6))),
    "dbclasd": ((20_000, 2), (10_000, 6)),
}
_PARAMETERS: dict[str, Request] = {
    "ward_p": {"p": 2},
    "a_ward_pb": {"p": 2, "beta": 2},
}
_CUT = {"cut": {"k": 8}}
_OPTIONS: dict[str, Request] = {
    "genie, k auto": {"cut": {"k": "auto"}},
    "genie, scores": _CUT | {"scores": ["silhouette", "davies_bouldin"]},
    "genie, zscore and cosine": _CUT | {"scale": "zscore", "metric": "cosine"},
    "genie, sweep of 20": _CUT | {"sweep": {"min_samples": list(range(1, 21))}},
}
_WARM_UP_ROWS = 300


def cases() -> Iterator[tuple[str, Request, tuple[int, int]]]:
    for name, method in METHODS.items():
        request: Request = {"method": {"name": name, **_PARAMETERS.get(name, {})}}
        request |= _CUT if method.traits.takes_cut else {}
        for n, d in _SHAPES_OF.get(name, SHAPES):
            yield name, request, (n, int(min(d, method.traits.most_columns)))
    for label, request in _OPTIONS.items():
        yield from ((label, {"method": {"name": "genie"}} | request, shape) for shape in SHAPES)
    sweep = {"method": {"name": "paris"}, "sweep": {"neighbors": list(range(5, 25, 2))}}
    yield from (("paris, sweep of 10", sweep, shape) for shape in _SLOW_SHAPES)


def _add(settings: Settings, n: int, d: int) -> str:
    """Blobs, in which one row is a copy: that makes the searches copy the rest."""
    random = np.random.default_rng(0)
    points = random.normal(size=(n, d)) + 4 * random.normal(size=(8, d))[random.integers(8, size=n)]
    points[1] = points[0]
    return Backend.connect(settings).datasets.add(Dataset(Points.of(points)))[0].id


def _run(backend: Backend, spec: JobSpec, dataset: str) -> None:
    job = backend.jobs.start(backend.submit(spec, dataset).id)
    assert job is not None
    run_job(backend, job)
    if error := backend.jobs.get(job.id).error:
        raise RuntimeError(error.detail)
    backend.jobs.delete(job.id)


def _peak(settings: Settings, spec: JobSpec, small: str, dataset: str) -> int:
    backend = Backend.connect(settings)
    _run(backend, spec, small)
    before = psutil.Process().memory_info().rss
    _run(backend, spec, dataset)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return int(peak * (1 if sys.platform == "darwin" else 1024) - before)


def _in_child(call: Callable[..., _Result], *arguments: object) -> _Result:
    """A process that has freed large arrays would reuse their room, and so hide a part."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as child:
        return child.submit(call, *arguments).result()


def _rows(settings: Settings, words: list[str]) -> Iterator[list[str]]:
    backend = Backend.connect(settings)
    for label, request, (n, d) in cases():
        if words and not any(word in label for word in words):
            continue
        spec = JobSpec.model_validate(request)
        small, dataset = (_in_child(_add, settings, rows, d) for rows in (_WARM_UP_ROWS, n))
        _run(backend, spec, small)
        stated = spec.memory_needed(backend.datasets.get(dataset), backend.thread_count)
        measured = _in_child(_peak, settings, spec, small, dataset)
        figures = f"{stated / 1e6:.0f}", f"{measured / 1e6:.0f}", f"{measured / stated:.2f}"
        print(label, f"{n} x {d}", *figures, file=sys.stderr)
        yield [label, f"{n:,} x {d:,}", *figures]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, embedded_valkey(Path(folder)) as valkey:
        settings = Settings(redis_url=valkey.url, data_dir=Path(folder), mst_cache_bytes=0)
        rows = list(_rows(settings, sys.argv[1:]))
    print(hardware())
    print(markdown_table(["Job", "Data", "Stated, MB", "Measured, MB", "Measured / stated"], rows))


if __name__ == "__main__":
    main()
