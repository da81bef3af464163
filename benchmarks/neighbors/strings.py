"""Genie on actg2 through HTTP, against peers in process: `python -m benchmarks.neighbors.strings`.

Both sides use every core. Our time includes the upload and fetching the labels. Each run has the
rows in a new order, so that no spanning tree comes from the cache.
"""

import time
from importlib.metadata import version

import numpy as np
from rapidfuzz.distance import Levenshtein
from rapidfuzz.process import cdist
from scipy.spatial.distance import squareform
from sklearn.metrics import fowlkes_mallows_score

from benchmarks.support.genie_sets import data_folder, read_set
from benchmarks.support.peers import Labels, genie_peer
from benchmarks.support.report import hardware, markdown_table
from benchmarks.support.service import Service, running_service

_RUNS = 3
_K = 5
_THRESHOLD = 0.3


def _ours(service: Service, strings: list[str]) -> Labels:
    dataset = service.upload_json({"strings": strings})
    method = {"name": "genie", "gini_threshold": _THRESHOLD}
    return service.labels(service.run({"dataset": dataset, "method": method, "cut": {"k": _K}}))


def _theirs(strings: list[str]) -> Labels:
    # Given the same list twice, rapidfuzz measures each pair once.
    matrix = cdist(strings, strings, scorer=Levenshtein.distance, workers=-1)
    condensed = squareform(matrix, checks=False).astype(np.float64)
    return genie_peer(_K, _THRESHOLD, "precomputed").routines[0](condensed.reshape(-1, 1))


def main() -> None:
    data = read_set(data_folder(), "actg2")
    peer = f"rapidfuzz {version('rapidfuzz')} + genieclust {version('genieclust')}"
    runs: dict[str, list[tuple[float, float]]] = {"dendrocut": [], peer: []}
    with running_service() as service:
        for seed in range(_RUNS):
            order = np.random.default_rng(seed).permutation(len(data.rows))
            strings = [data.rows[row] for row in order]
            for name, results in runs.items():
                start = time.perf_counter()
                labels = _theirs(strings) if name == peer else _ours(service, strings)
                seconds = time.perf_counter() - start
                results.append((seconds, fowlkes_mallows_score(data.classes[order], labels)))
    medians = {name: np.median(results, axis=0) for name, results in runs.items()}
    rows = [
        [name, f"{seconds:.2f}", f"{seconds / medians['dendrocut'][0]:.2f}", f"{score:.3f}"]
        for name, (seconds, score) in medians.items()
    ]
    print(markdown_table(["", "seconds", "relative to ours", "Fowlkes-Mallows"], rows))
    print(f"\nMedians of {_RUNS} runs. {hardware()}")


if __name__ == "__main__":
    main()
