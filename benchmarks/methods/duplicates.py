"""Planted near-duplicates among embeddings and fingerprints, through HTTP and beside faiss."""

import argparse
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from benchmarks.support.generators import topics
from benchmarks.support.memory import peak_memory
from benchmarks.support.report import hardware, markdown_table
from benchmarks.support.service import Service, running_service

Table = NDArray[Any]

HEADER = (
    "Data",
    "Height",
    "Pairs found",
    "Exact",
    "Time",
    "Of that, the upload",
    "`auto` without a height",
    "Worker's peak",
    "`/clusters`",
    "faiss",
)
_ROWS_PER_PAIR = 100
# Planted distances are even from 0 to this share of the height.
_FARTHEST = 0.99
_BITS, _SCAFFOLDS = 1024, 2000
_PEER_ROWS, _PEER_RECALL = 2000, 0.99


class Case(NamedTuple):
    metric: str
    rows: int
    height: float
    make: Callable[[int, float], Table]
    """The last hundredth of the rows are near the first, in the same order."""
    peer: Callable[[Table, float], float]


def embeddings(n: int, height: float) -> Table:
    """Half of the pairs differ by noise, and half as two rows of one topic do, which is harder."""
    (points, classes), count, random = topics(n), n // _ROWS_PER_PAIR, np.random.default_rng(1)
    last_of_topic = np.zeros(classes.max() + 1, int)
    last_of_topic[classes[:-count]] = np.arange(n - count)
    sources, steps = points[:count], random.normal(size=(count, points.shape[1]))
    steps[::2] = points[last_of_topic[classes[:count:2]]] + 1e-3 * steps[::2]
    steps -= sources * (steps * sources).sum(axis=1, keepdims=True)
    steps /= np.linalg.norm(steps, axis=1, keepdims=True)
    cosines = 1 - random.uniform(0, _FARTHEST * height, (count, 1))
    points[-count:] = cosines * sources + np.sqrt(1 - cosines**2) * steps
    return points


def fingerprints(n: int, height: float) -> Table:
    """Like those of molecules: about 50 bits, some far commoner, and half from a scaffold."""
    count, random = n // _ROWS_PER_PAIR, np.random.default_rng(1)
    shares = 1 / (np.arange(_BITS) + 20)
    scaffolds = random.choice(_BITS, (_SCAFFOLDS, 27), p=shares / shares.sum())
    own = random.choice(_BITS, (n, 27), p=shares / shares.sum())
    bits = np.zeros((n, _BITS), np.uint8)
    np.put_along_axis(bits, np.hstack((own, scaffolds[random.integers(_SCAFFOLDS, size=n)])), 1, 1)
    for row in range(count):
        ones, copy = np.flatnonzero(bits[row]), bits[row].copy()
        lost = int(random.uniform(0, _FARTHEST * height) * len(ones))
        copy[random.choice(ones, lost, replace=False)] = 0
        bits[n - count + row] = copy
    return bits


def _inverted_file(points: Table, height: float) -> float:
    """With the fewest probes that find 99% of the pairs from either end. Tuning is not counted."""
    import faiss

    n, width = points.shape
    start, lists = time.perf_counter(), int(np.sqrt(n))
    index = faiss.IndexIVFFlat(faiss.IndexFlatIP(width), width, lists, faiss.METRIC_INNER_PRODUCT)
    index.train(points[:: max(1, n // (40 * lists))])
    index.add(points)
    building, count = time.perf_counter() - start, n // _ROWS_PER_PAIR
    ends = points[:count], points[-count:]
    while True:
        first, second = (index.quantizer.search(end, index.nprobe)[1] for end in ends)
        is_found = (first == second[:, :1]).any(axis=1) | (second == first[:, :1]).any(axis=1)
        if is_found.mean() >= _PEER_RECALL:
            return building + _for_all(lambda rows: index.range_search(rows, 1 - height), points)
        index.nprobe += 1


def _binary_scan(bits: Table, height: float) -> float:
    """faiss has no Jaccard distance of bits, so this is its Hamming search at a like radius."""
    import faiss

    packed, index = np.packbits(bits, axis=1), faiss.IndexBinaryFlat(bits.shape[1])
    index.add(packed)
    radius = 1 + round(height * bits[:_PEER_ROWS].sum(axis=1).mean())
    return _for_all(lambda rows: index.range_search(rows, radius), packed)


def _for_all(search: Callable[[Table], object], rows: Table) -> float:
    """The seconds for all rows, from those for some."""
    start, some = time.perf_counter(), rows[:_PEER_ROWS]
    search(some)
    return (time.perf_counter() - start) * len(rows) / len(some)


CASES = {
    "embeddings": Case("cosine", 1_000_000, 0.1, embeddings, _inverted_file),
    "fingerprints": Case("jaccard", 200_000, 0.2, fingerprints, _binary_scan),
}


def measure(service: Service, name: str, case: Case, with_others: bool) -> list[str]:
    table, count = case.make(case.rows, case.height), case.rows // _ROWS_PER_PAIR
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder) / "rows.npy", table)
        start = time.perf_counter()
        request = {"dataset": service.upload_file(path), "metric": case.metric}
        upload = time.perf_counter() - start
    job, peak = peak_memory(
        lambda: service.run(request | {"cut": {"height": case.height}}),
        service.role("worker").children,
    )
    start = time.perf_counter()
    answer = service.http.get(f"/jobs/{job.id}/clusters").raise_for_status()
    listing = time.perf_counter() - start
    group_of = {row: each["label"] for each in answer.json()["clusters"] for row in each["rows"]}
    found = sum(
        group_of.get(row, -1) == group_of.get(case.rows - count + row) for row in range(count)
    )
    has_usual = with_others and case.metric == "cosine"
    return [
        f"{name.title()}, {case.rows:,} × {table.shape[1]:,}",
        f"{case.height:g}, {case.metric}",
        f"{found / count:.2%}",
        "Yes" if job.result["exact"] else f"No, recall {job.result['duplicates']['recall']:.3f}",
        f"{upload + job.seconds:.1f} s",
        f"{upload:.1f} s",
        f"{upload + service.run(request).seconds:.1f} s" if has_usual else "",
        f"{peak / 1e9:.1f} GB",
        f"{len(answer.content) / 1e6:.1f} MB in {listing:.2f} s",
        f"{case.peer(table, case.height):.1f} s" if with_others else "",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--share", type=float, default=1.0, help="of each set's rows")
    parser.add_argument("--height", type=float, help="in place of each set's own")
    parser.add_argument("--alone", action="store_true", help="leave out faiss and the plain job")
    options, rows = parser.parse_args(), []
    with running_service() as service:
        for name in options.only:
            case = CASES[name]
            case = case._replace(
                rows=round(options.share * case.rows), height=options.height or case.height
            )
            rows.append(measure(service, name, case, not options.alone))
    print(markdown_table(HEADER, rows))
    print(f"\nfaiss runs in process, and its search is timed on {_PEER_ROWS:,} rows. {hardware()}.")


if __name__ == "__main__":
    main()
