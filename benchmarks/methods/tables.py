"""Ordinary tables through HTTP with no options but k: how right `auto` is, and how fast.

A score is the adjusted Rand index, and a refusal scores 0. The peer of the large table is what an
analyst would write: pandas reads and encodes it, and scikit-learn tries k-means for k from 2 to 10.
Our time includes the upload, and neither includes the writing of the file.
"""

import argparse
import time
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv
from sklearn.cluster import KMeans
from sklearn.metrics import adjusted_rand_score

from benchmarks.support.customers import customers
from benchmarks.support.labelled import shared
from benchmarks.support.memory import peak_memory
from benchmarks.support.report import hardware, markdown_table
from benchmarks.support.service import RefusedError, Service, running_service
from dendrocut.runtime.arrays import Longs
from dendrocut_client import ProblemError

_NO_PEERS = ["n", "d", "categories", "k"]


class Scores(NamedTuple):
    with_k: float = 0
    without_k: float = 0
    k: int = 0
    classes: int = 0


def _judge(service: Service, file: Path) -> Scores:
    classes = pd.read_csv(str(file).replace(".csv", ".labels"), header=None)[0]
    try:
        request = {"dataset": service.upload_file(file)}
        jobs = service.run(request | {"cut": {"k": classes.nunique()}}), service.run(request)
    except (ProblemError, RefusedError):
        return Scores()
    given, chosen = (adjusted_rand_score(classes, service.labels(job)) for job in jobs)
    return Scores(given, chosen, jobs[1].result["k"], classes.nunique())


def quality(service: Service) -> str:
    peers = pd.read_csv(shared("mixed") / "peers.csv", index_col="set")
    made = [path.name.split(".")[0] for path in sorted(shared("made").glob("*.labels.gz"))]
    groups = {
        "made": ("made", made),
        "mixed, with categories": ("mixed", peers.index[peers["categories"] > 0]),
        "mixed, numbers only": ("mixed", peers.index[peers["categories"] == 0]),
    }
    means, rows = [], []
    for group, (folder, names) in groups.items():
        scores = [_judge(service, shared(folder) / f"{name}.csv.gz") for name in names]
        ours = [fmean(one.with_k for one in scores), fmean(one.without_k for one in scores)]
        theirs = peers.reindex(names).mean().drop(_NO_PEERS)
        chooses_k = theirs.index.str.endswith("_without_k")
        best = [theirs[~chooses_k].max(), theirs[chooses_k].max()]
        means.append([group, *("" if np.isnan(x) else f"{x:.3f}" for x in (*ours, *best))])
        rows += [
            [name, f"{one.with_k:.2f}", f"{one.without_k:.2f}", f"{one.k} of {one.classes}"]
            for name, one in zip(names, scores, strict=True)
        ]
    header = ["Data", "With k", "Without k"]
    summary = markdown_table([*header, "Best peer with k", "Best peer without k"], means)
    return f"{markdown_table([*header, 'k found'], rows)}\n\n{summary}"


def _by_peer(file: Path, k: int) -> Longs:
    """Its labels at the true k, which it is spared choosing."""
    table = pd.read_csv(file, parse_dates=["last_order", "signup_date"])
    table = table.drop(columns=["customer_id", "postcode"])
    for name in table.select_dtypes("datetime"):
        table[name] = (table[name].max() - table[name]).dt.days
    numbers = table.select_dtypes("number")
    table[numbers.columns] = ((numbers - numbers.mean()) / numbers.std()).fillna(0)
    points = pd.get_dummies(table).to_numpy(np.float64)
    labels = {each: KMeans(each, random_state=0).fit_predict(points) for each in range(2, 11)}
    return np.asarray(labels[k])


def _timed_row(service: Service, n: int) -> list[str]:
    table, segments = customers(n)
    with TemporaryDirectory() as folder:
        file = Path(folder, "customers.csv")
        columns = pa.table(table.astype({"last_order": str, "signup_date": str}))
        csv.write_csv(columns, file, csv.WriteOptions(quoting_style="none"))
        start = time.perf_counter()
        job, peak = peak_memory(
            lambda: service.run({"dataset": service.upload_file(file)}),
            lambda: [service.role("api"), *service.role("worker").children()],
        )
        middle = time.perf_counter()
        theirs = _by_peer(file, segments.max() + 1)
        seconds = middle - start, time.perf_counter() - middle
    scores = (adjusted_rand_score(segments, each) for each in (service.labels(job), theirs))
    return [
        f"{n:,}",
        *(f"{each:.2f} s" for each in seconds),
        f"{seconds[1] / seconds[0]:.1f}×",
        f"{peak / 1e9:.2f} GB",
        " against ".join(f"{score:.2f}" for score in scores),
    ]


def speed(service: Service) -> str:
    _timed_row(service, 500)  # The first upload of a table imports its readers.
    rows = [_timed_row(service, n) for n in (3000, 100_000, 1_000_000)]
    header = ["Rows", "dendrocut", "Peer", "Speed-up", "Largest process", "Adjusted Rand"]
    return markdown_table(header, rows)


def main() -> None:
    parts = {"quality": quality, "speed": speed}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts), help=" or ".join(parts))
    options = parser.parse_args()
    print(hardware())
    with running_service() as service:
        for name in options.parts:
            print(f"\n{parts[name](service)}", flush=True)


if __name__ == "__main__":
    main()
