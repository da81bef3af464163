"""Each method's mean score on the suite's sets that it accepts, and its times, through HTTP.

A job names its method and at most k. The times are on ten Gaussian blobs in the plane, with k = 10,
from one run, without the upload and with nothing cached.
"""

import argparse
from contextlib import suppress
from statistics import fmean

from benchmarks.support import labelled
from benchmarks.support.generators import gaussian_blobs
from benchmarks.support.labelled import Labelled, class_count, score
from benchmarks.support.report import hardware, markdown_table
from benchmarks.support.service import RefusedError, Service, TimedJob, running_service
from dendrocut.methods.registry import METHODS

SIZES = 10_000, 100_000
# Their time grows with the square of the rows, so ten times as many would take minutes.
UNTIMED_ABOVE = {"generalized_centroid": 10_000, "ward_p": 10_000}


def takes_k(name: str) -> bool:
    return METHODS[name].traits.takes_cut


def _run(service: Service, dataset: str, name: str, k: int | None) -> TimedJob:
    cut = {"k": k} if k and takes_k(name) else None
    return service.run({"dataset": dataset, "method": {"name": name}, "cut": cut})


def _best_scores(
    service: Service, sets: dict[str, Labelled], name: str, with_k: bool
) -> list[float]:
    """For each set that the method accepts, the best over its labellings."""
    best = []
    for dataset, data in sets.items():
        counts = [class_count(classes) if with_k else None for classes in data.labellings]
        with suppress(RefusedError):
            found = {k: service.labels(_run(service, dataset, name, k)) for k in set(counts)}
            best.append(max(map(score, data.labellings, map(found.__getitem__, counts))))
    return best


def scores(service: Service, sets: dict[str, Labelled], name: str) -> list[str]:
    given = _best_scores(service, sets, name, with_k=True) if takes_k(name) else []
    own = (
        _best_scores(service, sets, name, with_k=False)
        if METHODS[name].traits.finds_clusters
        else []
    )
    return [
        str(len(given or own)),
        *(f"{fmean(each):.2f}" if each else "" for each in (given, own)),
    ]


def seconds(service: Service, name: str, n: int) -> str:
    if n > UNTIMED_ABOVE.get(name, n):
        return "not run"
    # Each method has a dataset of its own, so that it finds nothing in the cache.
    dataset = service.upload(gaussian_blobs(n, 2, 0.5, 0) + list(METHODS).index(name))
    try:
        return f"{_run(service, dataset, name, 10).seconds:.2f} s"
    except RefusedError:
        return "refused"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="*", default=list(METHODS))
    parser.add_argument("--rows", nargs="*", type=int, default=SIZES, help="the sizes to time")
    parser.add_argument("--no-scores", action="store_true", help="which needs no data")
    options = parser.parse_args()
    header = ["Method", "Sets", "With k", "Its own k", *(f"{n:,} rows" for n in options.rows)]
    print(hardware(), markdown_table(header, []), sep="\n\n")
    with running_service() as service:
        suite = [] if options.no_scores else labelled.suite()
        sets = {service.upload(data.points): data for data in suite}
        for name in options.methods:
            times = [seconds(service, name, n) for n in options.rows]
            print(
                f"| {' | '.join([f'`{name}`', *scores(service, sets, name), *times])} |", flush=True
            )


if __name__ == "__main__":
    main()
