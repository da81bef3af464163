"""How well each method finds known classes, with k given and chosen, and what `auto` costs.

A score is the adjusted Rand index without the rows that are labelled as noise. Of a set's several
labellings, the best counts. The suite is read from DENDROCUT_BENCHMARK_DATA.
"""

from collections.abc import Iterator
from statistics import median
from typing import Any

import numpy as np
from sklearn.metrics import adjusted_rand_score

from benchmarks.generators import gaussian_blobs
from benchmarks.genie_sets import data_folder
from benchmarks.report import hardware, markdown_table
from benchmarks.service import Service, TimedJob, running_service
from benchmarks.shapes import CLUSTERED, FORMLESS
from dendrocut.runtime.arrays import Floats, Longs

METHODS = "auto", "lumbermark", "genie", "ward"
SEEDS = range(100, 105)

Known = tuple[Floats, list[Longs]]


def suite() -> Iterator[Known]:
    for path in sorted((data_folder().parent / "suite").glob("*/*.data.gz")):
        labellings = sorted(path.parent.glob(path.name.replace("data", "labels*")))
        yield np.loadtxt(path, ndmin=2), [np.loadtxt(each, np.int64) for each in labellings]


def generated() -> Iterator[Known]:
    for make in CLUSTERED.values():
        for seed in SEEDS:
            points, classes = make(np.random.default_rng(seed))
            yield points, [classes]


def _run(service: Service, dataset: str, method: str, k: Any) -> TimedJob:
    return service.run({"dataset": dataset, "method": {"name": method}, "cut": {"k": k}})


def _score(service: Service, job: TimedJob, classes: Longs) -> float:
    return float(adjusted_rand_score(classes[classes > 0], service.labels(job)[classes > 0]))


def _warns(job: TimedJob) -> bool:
    return "no_cluster_structure" in job.warnings


def quality(service: Service, sets: list[Known], method: str) -> list[str]:
    given, chosen, warned = [], [], 0
    for points, labellings in sets:
        dataset = service.upload(points)
        jobs = [_run(service, dataset, method, int(classes.max())) for classes in labellings]
        given.append(max(_score(service, *pair) for pair in zip(jobs, labellings, strict=True)))
        job = _run(service, dataset, method, "auto")
        chosen.append(max(_score(service, job, classes) for classes in labellings))
        warned += _warns(job)
    return [f"{np.mean(given):.3f}", f"{np.mean(chosen):.3f}", f"{warned} of {len(sets)}"]


def formless(service: Service, method: str) -> str:
    sets = [make(np.random.default_rng(seed)) for make in FORMLESS.values() for seed in SEEDS]
    warned = sum(_warns(_run(service, service.upload(points), method, "auto")) for points in sets)
    return f"{warned} of {len(sets)}"


def cost(service: Service) -> str:
    seconds = [
        median(
            _run(service, service.upload(gaussian_blobs(100_000, 10, 1.5, seed)), *job).seconds
            for seed in range(3 * place, 3 * place + 3)
        )
        for place, job in enumerate([("genie", 10), ("auto", 10), ("auto", "auto")])
    ]
    plain, given, chosen = seconds
    return (
        f"On 100,000 × 10 with nothing cached, Genie takes {plain:.2f} s, auto {given:.2f} s "
        f"({given / plain:.1f}×), and {chosen:.2f} s ({chosen / plain:.1f}×) if it chooses k."
    )


def main() -> None:
    known, own = list(suite()), list(generated())
    with running_service() as service:
        rows = [
            [
                name,
                *quality(service, known, name),
                *quality(service, own, name),
                formless(service, name),
            ]
            for name in METHODS
        ]
        columns = [
            f"{sets}: {what}"
            for sets in ("Suite", "Generated")
            for what in ("k given", "k auto", "warned")
        ]
        print(markdown_table(["Method", *columns, "Formless: warned"], rows))
        print(f"\n{cost(service)} {hardware()}.")


if __name__ == "__main__":
    main()
