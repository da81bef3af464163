"""`resamples` beside R's `fpc::clusterboot` and `pvclust`, with equal counts of fits.

Each time is that of one call on data in memory, the first fit included. Both R functions run on one
core, so the ratio is given for dendrocut on all threads and on one.
Times on one core are CPU times. `pvclust` runs at r = 1 alone, and without its other sample sizes.

Give words as arguments to run only the cases whose description has one of them.
"""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.datasets import load_iris

import dendrocut
from benchmarks.support.generators import gaussian_blobs
from benchmarks.support.genie_sets import data_folder
from benchmarks.support.report import hardware, markdown_table
from dendrocut.runtime.arrays import Floats
from dendrocut.runtime.parallel import execution

_SCRIPT = """
suppressMessages({{library(fpc); library(pvclust)}})
x <- matrix(readBin("{file}", "double", {size}), ncol = {width}, byrow = TRUE)
call <- function(B) {call}
set.seed(1); invisible(call(2))
seconds <- c()
while (sum(seconds) < 0.5) seconds <- c(seconds, sum(system.time(found <- call({count}))[1:2]))
cat(jsonlite::toJSON(list(seconds = seconds, shares = found), digits = NA))
"""
_R_LINKAGES = {"ward": "ward.D2"}


class Case(NamedTuple):
    data: str
    method: str
    points: Floats
    fits: int
    asked: dict[str, Any]
    in_r: str
    """Gives each row's stability, or each merge's support."""


def by_rows(data: str, points: Floats, k: int, count: int) -> Iterator[Case]:
    def clusterboot(arguments: str) -> str:
        return f"with(clusterboot(x, B = B, count = FALSE, {arguments}), bootmean[partition])"

    for name in "ward", "average", "single":
        linkage = f'method = "{_R_LINKAGES.get(name, name)}", scaling = FALSE'
        in_r = clusterboot(f"clustermethod = hclustCBI, k = {k}, {linkage}")
        yield Case(data, name, points, count, {"method": name, "k": k}, in_r)
    for ours, theirs in (1, 1), (8, 8), (8, 1):
        asked = {"method": "kmeans", "k": k, "n_init": ours}
        in_r = clusterboot(f"clustermethod = kmeansCBI, krange = {k}, runs = {theirs}")
        yield Case(data, f"kmeans, starts: {ours} against {theirs}", points, count, asked, in_r)


def by_columns(data: str, points: Floats, name: str, metric: str, count: int) -> Case:
    asked = {"method": name, "metric": metric, "resample": "columns"}
    in_r = (
        f'pvclust(t(x), "{_R_LINKAGES.get(name, name)}", "{metric}", nboot = B, r = 1, '
        "quiet = TRUE)$count[[1]] / B"
    )
    return Case(data, f"{name}, {metric}, by columns", points, count, asked, in_r)


def cases() -> Iterator[Case]:
    iris = load_iris().data
    file = data_folder().parents[1] / "files" / "nci60.tsv.gz"
    genes = pd.read_csv(file, sep="\t", index_col=0).to_numpy().T.copy()
    for count in 100, 1000:
        yield from by_rows("iris, 150 × 4", iris, 3, count)
    for n in 500, 3000:
        yield from by_rows(f"blobs, {n:,} × 8", gaussian_blobs(n, 8, 1.5, 0, clusters=5), 5, 100)
    yield by_columns("NCI60, 64 × 6,830", genes, "average", "correlation", 100)
    yield by_columns("NCI60, 64 × 6,830", genes, "ward", "euclidean", 100)
    yield by_columns("NCI60, 64 × 6,830", genes, "single", "correlation", 100)
    wide = gaussian_blobs(300, 50, 1.5, 0, clusters=5)
    yield by_columns("blobs, 300 × 50", wide, "average", "euclidean", 100)


def run_in_r(case: Case) -> tuple[float, Floats]:
    with tempfile.TemporaryDirectory() as folder:
        file, points = Path(folder) / "points", case.points
        points.tofile(file)
        script = _SCRIPT.format(
            file=file, size=points.size, width=points.shape[1], call=case.in_r, count=case.fits
        )
        shown = subprocess.run(["Rscript", "-e", script], capture_output=True, check=True)
    found = json.loads(shown.stdout)
    return min(found["seconds"]), np.array(found["shares"])


def run_here(case: Case, threads: int | None) -> tuple[float, Floats]:
    """Like R: the best of the runs that fill half a second, after one that warms it up."""
    seconds: list[float] = []
    clock = time.process_time if threads == 1 else time.perf_counter
    with execution(threads):
        dendrocut.cluster(case.points, resamples=2, progress=False, **case.asked)
        while sum(seconds) < 0.5:
            started = clock()
            found = dendrocut.cluster(
                case.points, resamples=case.fits, progress=False, **case.asked
            )
            seconds.append(clock() - started)
    shares = np.array(found.stability)[found.labels] if found.stability else None
    if shares is None and found.hierarchy:
        shares = found.hierarchy.support
    return min(seconds), np.asarray(shares)


def main() -> None:
    rows = []
    for case in cases():
        if sys.argv[1:] and not any(word in f"{case.data} {case.method}" for word in sys.argv[1:]):
            continue
        theirs, expected = run_in_r(case)
        (ours, shares), alone = run_here(case, None), run_here(case, 1)[0]
        times = [f"{1000 * each:,.1f} ms" for each in (theirs, ours)]
        ratios = [f"{theirs / each:.1f}" for each in (ours, alone)]
        difference = f"{np.abs(shares - expected).mean():.3f}"
        rows.append([case.data, case.method, f"{case.fits:,}", *times, *ratios, difference])
    header = [
        "Data",
        "Method",
        "Fits",
        "R",
        "dendrocut",
        "Ratio",
        "On one thread",
        "Mean difference",
    ]
    print(markdown_table(header, rows))
    print(f"\n{hardware()}")


if __name__ == "__main__":
    main()
