"""Table 1 of Gagolewski, Bartoszuk and Cena (2016), reproduced through HTTP."""

import csv
import gzip

import numpy as np
import pytest
from sklearn.metrics import fowlkes_mallows_score

from tests.service.calls import run_job, upload

THRESHOLDS = [0.2, 0.3, 0.4, 0.5, 0.6]


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        *("s1", "s2", "s4", "a1", "a3", "g2-2-100", "g2-64-100", "unbalance"),
        *("Aggregation", "spiral", "R15", "flame", "jain", "iris", "iris5"),
    ],
)
def test_euclidean_set(client, benchmark_data, name):
    folder = benchmark_data / "genie-2016"
    with (folder / "table1.csv").open() as table:
        paper = next(row for row in csv.DictReader(table) if row["set"] == name)
    dataset = upload(client, gzip.decompress((folder / f"{name}.data.gz").read_bytes()))
    request = {"dataset": dataset["id"], "cut": {"k": int(paper["k"])}}

    single = run_job(client, method={"name": "single"}, **request)["result"]
    assert single["mst"]["weight"] == pytest.approx(float(paper["mst_weight"]), rel=1e-9)
    if paper["ties"] == "yes":
        return  # The scores then depend on the order of the rows.

    sweep = run_job(client, sweep={"gini_threshold": THRESHOLDS}, **request)
    labels = {"single": single["labels"]}
    for variant, threshold in enumerate(THRESHOLDS):
        cut = client.get(f"/jobs/{sweep['id']}/labels", params={"variant": variant})
        labels[f"gini_{threshold}"] = cut.json()["labels"]
    classes = np.loadtxt(folder / f"{name}.labels.gz", dtype=int)
    scores = {column: fowlkes_mallows_score(classes, found) for column, found in labels.items()}
    assert scores == pytest.approx({column: float(paper[column]) for column in labels}, abs=0.002)

    for method in ("complete", "ward", "average"):
        found = run_job(client, method={"name": method}, **request)["result"]["labels"]
        assert fowlkes_mallows_score(classes, found) == pytest.approx(
            float(paper[method]), abs=0.02
        )
