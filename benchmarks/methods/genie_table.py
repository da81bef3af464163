"""Table 1 of the Genie paper through HTTP: `python -m benchmarks.methods.genie_table [SET ...]`.

A cell is our Fowlkes-Mallows score, with the paper's in brackets. Where distances tie, the score
depends on the order of the rows, so it is the median over shuffles, as in the paper.
"""

import argparse
import math
from collections.abc import Mapping

import numpy as np
from sklearn.metrics import fowlkes_mallows_score

from benchmarks.support.genie_sets import BenchmarkSet, data_folder, read_set, read_table
from benchmarks.support.report import markdown_table
from benchmarks.support.service import Service, running_service

_METHODS = {name: {"name": name} for name in ("single", "complete", "ward", "average")} | {
    f"gini_{threshold}": {"name": "genie", "gini_threshold": threshold}
    for threshold in (0.2, 0.3, 0.4, 0.5, 0.6)
}
_SCORE_TOLERANCE = 0.06
_WEIGHT_TOLERANCE = 1e-9


def _columns(paper: Mapping[str, str]) -> list[str]:
    """The classical linkages are compared where no ties decide them."""
    skipped = ("complete", "ward", "average") if paper["ties"] == "yes" else ()
    return [name for name in _METHODS if name not in skipped]


def _run_shuffle(
    service: Service, data: BenchmarkSet, paper: Mapping[str, str], seed: int
) -> tuple[float, list[float]]:
    """The spanning tree's weight, and each method's score."""
    order = np.random.default_rng(seed).permutation(len(data.rows))
    dataset = service.upload_json({data.kind: [data.rows[row] for row in order]})
    request = {"dataset": dataset, "metric": paper["metric"], "cut": {"k": int(paper["k"])}}
    jobs = {name: service.run(request | {"method": _METHODS[name]}) for name in _columns(paper)}
    classes = data.classes[order]
    scores = [fowlkes_mallows_score(classes, service.labels(job)) for job in jobs.values()]
    return jobs["single"].result["mst"]["weight"], scores


def _compare(
    service: Service, data: BenchmarkSet, paper: Mapping[str, str], shuffles: int
) -> tuple[list[str], bool]:
    """A row of the table, and whether it agrees with the paper's."""
    seeds = range(shuffles if paper["ties"] == "yes" else 1)
    weights, scores = zip(
        *(_run_shuffle(service, data, paper, seed) for seed in seeds), strict=True
    )
    medians = dict(zip(_columns(paper), np.median(scores, axis=0), strict=True))
    gap = max(abs(score - float(paper[method])) for method, score in medians.items())
    agrees = gap <= _SCORE_TOLERANCE and all(
        math.isclose(weight, float(paper["mst_weight"]), rel_tol=_WEIGHT_TOLERANCE)
        for weight in weights
    )
    cells = [
        paper["set"],
        paper["metric"],
        f"{weights[0]:.12g} ({paper['mst_weight']})",
        *(f"{medians[name]:.3f} ({paper[name]})" if name in medians else "" for name in _METHODS),
        f"{gap:.3f}",
        "yes" if agrees else "NO",
    ]
    return cells, agrees


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="*", help="default: all")
    parser.add_argument("--shuffles", type=int, default=10)
    options = parser.parse_args()
    folder = data_folder()
    table = read_table(folder)
    if unknown := sorted(set(options.sets) - set(table)):
        parser.error(f"There is no set {unknown[0]}. The sets are: {', '.join(table)}.")
    with running_service() as service:
        compared = [
            _compare(service, read_set(folder, name), table[name], options.shuffles)
            for name in options.sets or table
        ]
    header = ["set", "metric", "MST weight", *_METHODS, "largest gap", "agrees"]
    print(markdown_table(header, [cells for cells, _ in compared]))
    raise SystemExit(0 if all(agrees for _, agrees in compared) else 1)


if __name__ == "__main__":
    main()
