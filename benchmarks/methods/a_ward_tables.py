"""Tables 2 to 4 of de Amorim, Makarenkov and Mirkin (2016), through HTTP.

A cell is our mean adjusted Rand index or K* over the generated sets, with the paper's in brackets.
Its Ward_p column is the best p with hindsight, and ours is the p that the search chose.

`--grid` runs all of the paper's 1,600 pairs of exponents instead, in this process, and gives the
index of the best in hindsight and of each criterion's choice. That takes half a minute of one core
for each set of the largest settings.
"""

import argparse
from collections.abc import Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from sklearn.metrics import adjusted_rand_score

from benchmarks.support.generators import Noise, noisy_clusters
from benchmarks.support.report import hardware, markdown_table
from benchmarks.support.service import Service, running_service
from dendrocut.algorithms.a_ward.exponent_search import GRID, Judge
from dendrocut.algorithms.a_ward.minkowski import Exponents
from dendrocut.algorithms.a_ward.trees import a_ward
from dendrocut.runtime.parallel import map_tasks
from dendrocut.tree import cut

ROWS = 1000
METHODS = ("ward", "a_ward", "a_ward_pb", "ward_p")
GRID_COLUMNS = ("Hindsight", "Silhouette", "Likelihood")


class Setting(NamedTuple):
    d: int
    k: int
    noise: Noise
    paper_k_star: float
    paper_scores: tuple[float, float, float, float]
    paper_hindsight: float


SETTINGS = {
    "6-3": Setting(6, 3, "none", 19.90, (0.5448, 0.5285, 0.6351, 0.6568), 0.7314),
    "6-3+3NF": Setting(6, 3, "features", 22.70, (0.0400, 0.0501, 0.3475, 0.3193), 0.6348),
    "6-3-50%N": Setting(6, 3, "blur", 20.20, (0.0545, 0.0877, 0.1715, 0.2831), 0.4851),
    "12-6": Setting(12, 6, "none", 33.55, (0.6929, 0.7102, 0.7035, 0.7412), 0.8066),
    "12-6+6NF": Setting(12, 6, "features", 26.20, (0.1375, 0.1267, 0.6279, 0.3440), 0.7467),
    "12-6-50%N": Setting(12, 6, "blur", 28.65, (0.1276, 0.1208, 0.2937, 0.2535), 0.6138),
    "20-10": Setting(20, 10, "none", 36.40, (0.8998, 0.9058, 0.9216, 0.9119), 0.9564),
    "20-10+10NF": Setting(20, 10, "features", 49.75, (0.2418, 0.2326, 0.8849, 0.4638), 0.9258),
    "20-10-50%N": Setting(20, 10, "blur", 49.95, (0.1360, 0.1283, 0.7271, 0.2021), 0.8440),
}


def _cell(scores: Sequence[float], paper: float) -> str:
    error = np.std(scores, ddof=1) / np.sqrt(len(scores))
    return f"{np.mean(scores):.3f} ± {error:.3f} ({paper:.3f})"


def _request(service: Service, setting: Setting, seed: int) -> dict[str, Any]:
    points, classes = noisy_clusters(ROWS, setting.d, setting.k, setting.noise, seed)
    return {
        "dataset": service.upload(points),
        "scale": "range",
        "cut": {"k": setting.k},
        "reference_labels": classes.tolist(),
    }


def _cells(service: Service, setting: Setting, seeds: range, methods: list[str]) -> list[str]:
    requests = [_request(service, setting, seed) for seed in seeds]
    cells = []
    for method in methods:
        jobs = [service.run(request | {"method": {"name": method}}) for request in requests]
        scores = [job.result["scores"]["adjusted_rand"] for job in jobs]
        cell = _cell(scores, setting.paper_scores[METHODS.index(method)])
        if method == "a_ward":
            k_star = np.mean([job.result["k_star"] for job in jobs])
            cell += f", K* {k_star:.1f} ({setting.paper_k_star:.1f})"
        if jobs[0].result["search"]:
            cell += f", {np.median([job.seconds for job in jobs]):.1f} s"
        cells.append(cell)
    return cells


def _grid_scores(setting: Setting, seed: int) -> list[float]:
    """One set's index under each of `GRID_COLUMNS`."""
    points, classes = noisy_clusters(ROWS, setting.d, setting.k, setting.noise, seed)
    points = (points - points.mean(axis=0)) / np.ptp(points, axis=0)
    judge, grid = Judge(points), [(p / 10, beta / 10) for p, beta in product(GRID, GRID)]

    def scores(index: int) -> tuple[float, float, float]:
        partition = cut(a_ward(points, Exponents(*grid[index]), k=setting.k).hierarchy, setting.k)
        trial = judge.trial(grid[index], partition)
        rand = adjusted_rand_score(classes, partition.labels)
        return rand, trial.merit("silhouette"), trial.merit("likelihood")

    table = np.array(map_tasks(scores, len(grid)))
    return list(table[table.argmax(axis=0), 0])


def _grid_cells(setting: Setting, seeds: range) -> list[str]:
    columns = zip(*(_grid_scores(setting, seed) for seed in seeds), strict=True)
    chosen = setting.paper_scores[METHODS.index("a_ward_pb")]
    return list(map(_cell, columns, (setting.paper_hindsight, chosen, chosen)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--settings", nargs="+", choices=SETTINGS, default=list(SETTINGS), metavar="NAME"
    )
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=list(METHODS))
    parser.add_argument("--sets", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--grid", action="store_true", help="run the paper's whole grid")
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.sets)
    settings = [SETTINGS[name] for name in options.settings]
    if options.grid:
        cells = [_grid_cells(setting, seeds) for setting in settings]
    else:
        with running_service() as service:
            cells = [_cells(service, setting, seeds, options.methods) for setting in settings]
    rows = [[f"{ROWS}x{name}", *row] for name, row in zip(options.settings, cells, strict=True)]
    print(markdown_table(["Setting", *(GRID_COLUMNS if options.grid else options.methods)], rows))
    print(f"\nMean ± standard error over {options.sets} sets; median times. {hardware()}.")


if __name__ == "__main__":
    main()
