"""Tables 2 to 4 of de Amorim, Makarenkov and Mirkin (2016), through HTTP.

A cell is our mean adjusted Rand index or K* over the generated sets, with the paper's in brackets.
Its Ward_p column is the best p with hindsight, and ours is the p that the search chose.
"""

import argparse
from typing import Any, NamedTuple

import numpy as np

from benchmarks.generators import Noise, noisy_clusters
from benchmarks.report import hardware, markdown_table
from benchmarks.service import Service, running_service

ROWS = 1000
METHODS = ("ward", "a_ward", "a_ward_pb", "ward_p")


class Setting(NamedTuple):
    d: int
    k: int
    noise: Noise
    paper_k_star: float
    paper_scores: tuple[float, float, float, float]


SETTINGS = {
    "6-3": Setting(6, 3, "none", 19.90, (0.5448, 0.5285, 0.6351, 0.6568)),
    "6-3+3NF": Setting(6, 3, "features", 22.70, (0.0400, 0.0501, 0.3475, 0.3193)),
    "6-3-50%N": Setting(6, 3, "blur", 20.20, (0.0545, 0.0877, 0.1715, 0.2831)),
    "12-6": Setting(12, 6, "none", 33.55, (0.6929, 0.7102, 0.7035, 0.7412)),
    "12-6+6NF": Setting(12, 6, "features", 26.20, (0.1375, 0.1267, 0.6279, 0.3440)),
    "12-6-50%N": Setting(12, 6, "blur", 28.65, (0.1276, 0.1208, 0.2937, 0.2535)),
    "20-10": Setting(20, 10, "none", 36.40, (0.8998, 0.9058, 0.9216, 0.9119)),
    "20-10+10NF": Setting(20, 10, "features", 49.75, (0.2418, 0.2326, 0.8849, 0.4638)),
    "20-10-50%N": Setting(20, 10, "blur", 49.95, (0.1360, 0.1283, 0.7271, 0.2021)),
}


def _request(service: Service, setting: Setting, seed: int) -> dict[str, Any]:
    points, classes = noisy_clusters(ROWS, setting.d, setting.k, setting.noise, seed)
    return {
        "dataset": service.upload(points),
        "scale": "range",
        "cut": {"k": setting.k},
        "reference_labels": classes.tolist(),
    }


def _cells(service: Service, setting: Setting, sets: int, methods: list[str]) -> list[str]:
    requests = [_request(service, setting, seed) for seed in range(sets)]
    cells = []
    for method in methods:
        jobs = [service.run(request | {"method": {"name": method}}) for request in requests]
        scores = [job.result["scores"]["adjusted_rand"] for job in jobs]
        error, paper = np.std(scores) / np.sqrt(sets), setting.paper_scores[METHODS.index(method)]
        cell = f"{np.mean(scores):.2f} ± {error:.2f} ({paper:.2f})"
        if method == "a_ward":
            k_star = np.mean([job.result["k_star"] for job in jobs])
            cell += f", K* {k_star:.1f} ({setting.paper_k_star:.1f})"
        if jobs[0].result["search"]:
            cell += f", {np.median([job.seconds for job in jobs]):.1f} s"
        cells.append(cell)
    return cells


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--settings", nargs="+", choices=SETTINGS, default=list(SETTINGS), metavar="NAME"
    )
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=list(METHODS))
    parser.add_argument("--sets", type=int, default=20)
    options = parser.parse_args()
    with running_service() as service:
        rows = [
            [f"{ROWS}x{name}", *_cells(service, SETTINGS[name], options.sets, options.methods)]
            for name in options.settings
        ]
    print(markdown_table(["Setting", *options.methods], rows))
    print(f"\nMean ± standard error over {options.sets} sets; median times. {hardware()}.")


if __name__ == "__main__":
    main()
