"""How many rows of an unseen cluster are marked `novel`, and how many of the others.

A job clusters part of the rows of all classes but one. The rest of those classes are the ordinary
new rows, and the class that was held out is the unseen cluster. `auto` judges by rows and `kmeans`
by means. The peer is scikit-learn's `LocalOutlierFactor`, set to mark 4% of the known rows.
"""

import argparse
import warnings
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.spatial.distance import pdist
from sklearn.datasets import load_digits, make_moons
from sklearn.neighbors import LocalOutlierFactor

import dendrocut
from benchmarks.support.labelled import in_folder, shared
from benchmarks.support.report import markdown_table
from dendrocut.runtime.arrays import Longs

_MOST_KNOWN, _MOST_NEW, _TRIALS = 3000, 1000, 3


class Case(NamedTuple):
    rows: Any
    classes: Longs
    known: int = _MOST_KNOWN
    options: Mapping[str, Any] = MappingProxyType({})
    has_means: bool = True


def _blobs(
    rng: np.random.Generator,
    /,
    d: int,
    sizes: tuple[int, ...] = (800,) * 5,
    spreads: tuple[float, ...] = (1,) * 5,
    known: int = _MOST_KNOWN,
    apart: float = 10,
) -> Case:
    """Neighbouring centres are so many of the widest deviations `apart`."""
    turns = 2 * np.pi * np.arange(5) / 5
    centres = np.column_stack((np.cos(turns), np.sin(turns))) * 8.5
    if d > 2:
        centres = rng.normal(size=(5, d))
        centres *= apart / pdist(centres).min()
    classes = np.arange(5).repeat(sizes)
    noise = rng.normal(size=(len(classes), d)) * np.array(spreads)[classes, None]
    return Case(centres[classes] * max(spreads) + noise, classes, known)


def _shapes(rng: np.random.Generator) -> Case:
    moons, halves = make_moons(1600, noise=0.04, random_state=int(rng.integers(99)))
    turns = rng.uniform(0, 2 * np.pi, 800)
    ring = np.column_stack((np.cos(turns), np.sin(turns))) + rng.normal((5, 0), 0.04, (800, 2))
    rows = np.vstack((moons, ring, rng.normal((5, 0), 0.1, (800, 2))))
    return Case(rows, np.append(halves, np.repeat([2, 3], 800)))


def _copies(rng: np.random.Generator) -> Case:
    rows, classes, *_ = _blobs(rng, 3)
    return Case(rows.round(), classes)


def _gaps(rng: np.random.Generator) -> Case:
    rows, classes, *_ = _blobs(rng, 10)
    rows[rng.random(rows.shape) < 0.1] = np.nan
    return Case(pd.DataFrame(rows).add_prefix("x"), classes, 1500, {"missing": "pairwise"}, False)


def _table(rng: np.random.Generator) -> Case:
    rows, classes, *_ = _blobs(rng, 4)
    table = pd.DataFrame(rows).add_prefix("x").assign(spent=np.exp(rows[:, 0] / 3))
    table["plan"] = np.array(list("ABCAB"))[classes]
    table["x1"] = table["x1"].mask(rng.random(len(table)) < 0.05)
    return Case(table, classes, options={"prepare": "auto"})


def _sparse(rng: np.random.Generator) -> Case:
    classes = np.arange(5).repeat(500)
    words = rng.integers(0, 80, (2500, 25)) + 100 * classes[:, None]
    words[:, :8] = rng.integers(0, 2000, (2500, 8))
    counts = csr_array((np.ones(words.size), (np.arange(2500).repeat(25), words.ravel())))
    return Case(counts, classes, options={"metric": "cosine"})


def _strings(rng: np.random.Generator) -> Case:
    classes = np.arange(5).repeat(300)
    letters = rng.choice(list("ACGT"), (5, 40))[classes]
    is_changed = rng.random(letters.shape) < 0.1
    letters[is_changed] = rng.choice(list("ACGT"), is_changed.sum())
    return Case(np.array(list(map("".join, letters)), object), classes, has_means=False)


_UNEQUAL: dict[str, Any] = {"sizes": (3000, 600, 200, 100, 60), "spreads": (1, 0.2, 2, 0.5, 1)}
PARTED: dict[str, Callable[[np.random.Generator], Case]] = {
    "2 columns": partial(_blobs, d=2),
    "384 columns": partial(_blobs, d=384, apart=22),
    "2 columns, unequal sizes and densities": partial(_blobs, d=2, **_UNEQUAL),
    "384 columns, unequal sizes and densities": partial(_blobs, d=384, apart=22, **_UNEQUAL),
    "The same, but only 15 deviations apart": partial(_blobs, d=384, apart=15, **_UNEQUAL),
    "2 columns, 60 rows": partial(_blobs, d=2, known=60),
    "384 columns, 60 rows": partial(_blobs, d=384, apart=22, known=60),
    "10 columns, 40,000 rows": partial(_blobs, d=10, sizes=(15_000,) * 5, known=40_000),
    "Moons, and a ring around a dot": _shapes,
    "Rounded, so mostly copies": _copies,
    "A tenth of the cells are gaps": _gaps,
    "A prepared table": _table,
    "Sparse counts": _sparse,
    "Strings": _strings,
}


def _hard() -> Iterator[tuple[str, Case]]:
    """The texts come as their embeddings, which a job on them measures by the cosine."""
    yield "digits", Case(*load_digits(return_X_y=True))
    for name, points, (classes,) in in_folder(shared("real")):
        options = {"metric": "cosine"} if name.startswith("text") else {}
        yield name, Case(points, classes, 2000, options)


def _take(rows: Any, places: Longs) -> Any:
    if isinstance(rows, pd.DataFrame):
        return rows.iloc[places]
    return rows[places].tolist() if rows.dtype == object else rows[places]


def rates(case: Case, trial: int) -> list[float]:
    """The unseen and the ordinary rows that are marked: by `auto`, by `kmeans` and by the peer."""
    rng = np.random.default_rng(trial)
    kinds = np.unique(case.classes)
    held = np.random.default_rng(0).permutation(kinds)[trial % len(kinds)]
    others = rng.permutation(np.flatnonzero(case.classes != held))
    known, rest = np.split(others, [min(case.known, 2 * len(others) // 3)])
    new = np.flatnonzero(case.classes == held)[:_MOST_NEW], rest[:_MOST_NEW]
    found = [np.nan] * 6
    for at, method in enumerate(["auto", "kmeans"][: 1 + case.has_means]):
        options: dict[str, Any] = dict(case.options) | (
            {"k": len(kinds) - 1, "metric": None} if at else {}
        )
        job = dendrocut.cluster(_take(case.rows, known), method, **options)
        found[2 * at : 2 * at + 2] = [job.prediction(_take(case.rows, e)).novel.mean() for e in new]
    if case.has_means and not isinstance(case.rows, pd.DataFrame):
        metric = case.options.get("metric", "euclidean")
        peer = LocalOutlierFactor(novelty=True, contamination=0.04, metric=metric)
        peer.fit(case.rows[known])
        found[4:] = [np.mean(peer.predict(case.rows[each]) < 0) for each in new]
    return found


def _line(name: str, trials: list[list[float]]) -> list[str]:
    means = np.mean(trials, axis=0).reshape(3, 2)
    return [name, *("" if np.isnan(hit) else f"{hit:.0%} / {false:.1%}" for hit, false in means)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["parted", "hard"])
    parts, heads = parser.parse_args().parts, ["Data", "`auto`", "`kmeans`", "LocalOutlierFactor"]
    warnings.simplefilter("ignore")
    if "parted" in parts:
        lines = [
            _line(name, [rates(make(np.random.default_rng(t)), t) for t in range(_TRIALS)])
            for name, make in PARTED.items()
        ]
        print(markdown_table(heads, lines), end="\n\n", flush=True)
    if "hard" in parts:
        found = {name: [rates(case, t) for t in range(_TRIALS)] for name, case in _hard()}
        found["Mean"] = [trial for trials in found.values() for trial in trials]
        print(markdown_table(heads, [_line(*each) for each in found.items()]))


if __name__ == "__main__":
    main()
