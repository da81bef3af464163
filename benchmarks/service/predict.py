"""Predictions through HTTP, beside scikit-learn's `NearestNeighbors` in this process."""

import argparse
import io
import time
from collections.abc import Callable
from functools import partial
from statistics import median

import numpy as np
from sklearn.neighbors import NearestNeighbors

from benchmarks.support.generators import gaussian_blobs
from benchmarks.support.report import hardware, markdown_table
from benchmarks.support.service import Service, running_service
from dendrocut.runtime.arrays import Floats

CASES = ("1000000x2+1", "1000000x10+1", "1000000x100+1", "1000000x2+100000", "50000x384+1000")
_HEADINGS = ["Job's rows", "New rows", "First call", "Later calls", "scikit-learn's fit", "Query"]


def _timed(call: Callable[[], Floats]) -> tuple[float, Floats]:
    start = time.perf_counter()
    found = call()
    return time.perf_counter() - start, found


def _predict(service: Service, job_id: str, new: Floats) -> Floats:
    file = io.BytesIO()
    np.save(file, new)
    answer = service.http.post(f"/jobs/{job_id}/predict", content=file.getvalue())
    return np.array(answer.raise_for_status().json()["distances"])


def _query(peer: NearestNeighbors, new: Floats) -> Floats:
    return np.asarray(peer.kneighbors(new)[0][:, 0])


def measure(service: Service, n: int, d: int, count: int, method: str) -> list[str]:
    calls = 31 if count == 1 else 4
    known, added = np.split(gaussian_blobs(n + calls * count, d, 1.5, 0), [n])
    request = {"dataset": service.upload(known), "method": {"name": method}, "cut": {"k": 2}}
    job, peer = service.run(request), NearestNeighbors(n_neighbors=1)
    fitting = _timed(partial(peer.fit, known))[0]
    batches = np.split(added, calls)
    # One after the other: BLAS's threads spin after a call, and would take the service's cores.
    ours = [_timed(partial(_predict, service, job.id, new)) for new in batches]
    theirs = [_timed(partial(_query, peer, new)) for new in batches]
    np.testing.assert_allclose([each[1] for each in ours], [each[1] for each in theirs], rtol=1e-6)
    warm, query = (median(each[0] for each in times[1:]) for times in (ours, theirs))
    seconds = ours[0][0], warm, fitting, query
    return [f"{n:,} × {d}", f"{count:,}", *(f"{1000 * each:,.1f} ms" for each in seconds)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=CASES, help="ROWSxCOLUMNS+NEW_ROWS")
    parser.add_argument("--method", default="kmeans", help="every method searches the same index")
    options, rows = parser.parse_args(), []
    with running_service() as service:
        for case in options.cases:
            n, d, count = map(int, case.replace("+", "x").split("x"))
            rows.append(measure(service, n, d, count, options.method))
    print(markdown_table(_HEADINGS, rows))
    print(f"\nLater calls and queries are medians. {hardware()}.")


if __name__ == "__main__":
    main()
