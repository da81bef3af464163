"""How little `auto`'s clusters change with the order of the rows, a tenth fewer rows, or the seed.

Jobs go through HTTP with no option but the seed. Every figure is an adjusted Rand index.
"""

import argparse
from pathlib import Path
from statistics import fmean

import numpy as np
from sklearn.metrics import adjusted_rand_score

from benchmarks.support.labelled import Labelled, in_folder, score, shared
from benchmarks.support.report import hardware, markdown_table
from benchmarks.support.service import Service, running_service
from dendrocut.runtime.arrays import Floats, Longs

_HEADER = "Set", "Shuffled", "Another seed", "Nine tenths", "Against the classes", "k found"


def _labels(service: Service, points: Floats, seed: int = 0) -> Longs:
    return service.labels(service.run({"dataset": service.upload(points), "seed": seed}))


def measure(service: Service, data: Labelled, draws: int) -> tuple[list[float], list[int]]:
    """The set's figures, and the numbers of clusters in its subsamples."""
    n, random = len(data.points), np.random.default_rng(1)
    whole, shuffle = _labels(service, data.points), random.permutation(n)
    subsamples = [random.permutation(n)[: round(0.9 * n)] for _ in range(draws)]
    found = [(rows, _labels(service, data.points[rows])) for rows in subsamples]
    figures = [
        adjusted_rand_score(whole[shuffle], _labels(service, data.points[shuffle])),
        adjusted_rand_score(whole, _labels(service, data.points, seed=1000)),
        fmean(adjusted_rand_score(whole[rows], labels) for rows, labels in found),
        fmean(score(data.labellings[0][rows], labels) for rows, labels in found),
    ]
    return figures, [int(labels.max()) + 1 for _, labels in found]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path, help="of NAME.npz sets, in place of the real ones")
    parser.add_argument("--draws", type=int, default=8, help="subsamples of each set")
    arguments = parser.parse_args()
    with running_service() as service:
        sets = in_folder(arguments.folder or shared("real"))
        measured = {data.name: measure(service, data, arguments.draws) for data in sets}
    rows = [
        [name, *(f"{each:.2f}" for each in figures), f"{min(counts)} to {max(counts)}"]
        for name, (figures, counts) in measured.items()
    ]
    means = np.mean([figures for figures, _ in measured.values()], axis=0)
    print(markdown_table(_HEADER, [*rows, ["Mean", *(f"{mean:.3f}" for mean in means), ""]]))
    print(f"\n{hardware()}.")


if __name__ == "__main__":
    main()
