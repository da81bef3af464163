"""Large sparse points and a long list of pairs: the time of jobs, and their memory."""

import io
import sys
from functools import partial
from typing import Any

import numpy as np
from scipy.sparse import save_npz

import dendrocut
from benchmarks.support.generators import documents
from benchmarks.support.memory import peak_memory
from benchmarks.support.report import hardware, markdown_table
from benchmarks.support.service import running_service
from dendrocut.runtime.arrays import Longs

ROWS, COLUMNS, ENTRIES, TOPICS = 100_000, 50_000, 50, 20
ITEMS, PAIRS, GROUPS = 1_000_000, 5_000_000, 100
# The share of pairs that join two groups.
_STRAY = 0.02


def stored_documents(exponent: float) -> tuple[bytes, Longs]:
    """An npz file, and the topics."""
    matrix, topics = documents(ROWS, COLUMNS, ENTRIES, TOPICS, exponent)
    file = io.BytesIO()
    save_npz(file, matrix, compressed=False)
    return file.getvalue(), topics


def pairs() -> tuple[bytes, Longs]:
    """A CSV file, and the group of each item in order of first appearance."""
    random = np.random.default_rng(1)
    first, is_stray = np.arange(PAIRS) % ITEMS, random.random(PAIRS) < _STRAY
    steps = random.integers(1, ITEMS // GROUPS, PAIRS) * GROUPS
    second = (first + steps + is_stray * random.integers(1, GROUPS, PAIRS)) % ITEMS
    distances = np.where(is_stray, random.uniform(0.5, 1, PAIRS), random.uniform(0, 0.6, PAIRS))
    lines = map("i{},i{},{:.5f}\n".format, first.tolist(), second.tolist(), distances.tolist())
    items, places = np.unique(np.column_stack((first, second)), return_index=True)
    return "".join(["a,b,distance\n", *lines]).encode(), items[places.argsort()] % GROUPS


_ON_POINTS = [
    {"method": {"name": "genie"}, "metric": "cosine", "cut": {"k": TOPICS}},
    {"method": {"name": "auto"}, "metric": "cosine"},
]
_ON_PAIRS = [
    *({"method": {"name": name}, "cut": {"k": GROUPS}} for name in ("single", "genie")),
    *({"method": {"name": name}} for name in ("leiden", "auto")),
]
CASES: dict[str, Any] = {
    "uniform": (partial(stored_documents, 0), {}, _ON_POINTS),
    "zipf": (partial(stored_documents, 1), {}, _ON_POINTS),
    "pairs": (pairs, {"kind": "pairs"}, _ON_PAIRS),
}


def _measure(name: str) -> list[list[str]]:
    make, query, requests = CASES[name]
    (content, truth), rows = make(), []
    with running_service() as service:
        uploaded = service.http.post("/datasets", content=content, params=query)
        dataset = uploaded.raise_for_status().json()["id"]
        for request in requests:
            job, peak = peak_memory(
                partial(service.run, request | {"dataset": dataset}),
                service.role("worker").children,
            )
            score = dendrocut.compare(truth, service.labels(job))["adjusted_rand"]
            figures = f"{job.seconds:.1f} s", f"{peak / 1e9:.2f} GB", str(job.result["k"])
            rows.append([name, request["method"]["name"], *figures, f"{score:.2f}"])
    return rows


def main() -> None:
    rows = [row for name in sys.argv[1:] or CASES for row in _measure(name)]
    print(markdown_table(["Data", "Method", "Time", "Peak memory", "k", "Adjusted Rand"], rows))
    print(f"\n{hardware()}.")


if __name__ == "__main__":
    main()
