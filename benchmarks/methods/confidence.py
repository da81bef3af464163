"""Each row's confidence and outlier score: how telling they are, and how fast.

A row lies with its class if that is the commonest class of its cluster, as `auto` finds them. The
rival is the row's silhouette under the same distances. A set counts if some rows do and some do
not. The weights were chosen on the `TUNED` sets.
"""

import argparse
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from sklearn.metrics import roc_auc_score, silhouette_samples

import dendrocut
from benchmarks.support.labelled import in_folder, shared
from benchmarks.support.report import hardware, markdown_table
from dendrocut.runtime.arrays import Floats, Longs

TUNED = {
    *("cells-bladder", "image-fashion", "table-pendigits"),
    *("text-agnews", "text-banking77", "text-tweets"),
    *("audiology", "cardiotocography-10class", "colon32", "column3C", "credit.a", "leaf"),
    *("mfeat-fourier", "movement-libras", "page.blocks", "plant-species-leaves-margin"),
    *("semeion", "splice", "systhetic-control", "waveform5000", "wholesale-channel"),
}
_BANDS = [0, 0.25, 0.5, 0.75, 0.9, 0.99, 1]
_PLANTED = 3


def _sets() -> Iterator[tuple[str, str, Any, Any]]:
    for folder in "real", "tables":
        for each in in_folder(shared(folder)):
            yield folder, each.name, each.points, each.labellings[0]
    for file in sorted(shared("mixed").glob("*.csv.gz")):
        classes = pd.read_csv(str(file).replace(".csv", ".labels"), header=None)[0].to_numpy()
        yield "mixed", file.name.removesuffix(".csv.gz"), file, classes


def quality() -> str:
    sets, rows = [], []
    for folder, name, data, classes in _sets():
        found = dendrocut.cluster(data)
        classes = classes[found.rows]
        commonest = pd.crosstab(found.labels, classes).idxmax(axis=1)
        is_right = classes == commonest[found.labels].to_numpy()
        if found.k == 1 or is_right.all():
            continue
        points = found._result.known_rows().space().coordinates()
        signs = found.confidence().confidence, silhouette_samples(points, found.labels)
        ours, theirs = (roc_auc_score(is_right, sign) for sign in signs)
        group = "tuned to" if name in TUNED else f"not tuned to: {folder}"
        sets.append((group, ours, theirs))
        if name not in TUNED:
            sets.append(("not tuned to: all", ours, theirs))
            rows.append(
                pd.DataFrame({"sign": signs[0], "right": is_right, "share": 1 / len(points)})
            )
    areas = [
        [str(group), str(len(own)), *(f"{x:.3f}" for x in (ours, theirs)), f"{ours - theirs:+.3f}"]
        for group, own in pd.DataFrame(sets).groupby(0)
        for ours, theirs in [own[[1, 2]].mean()]
    ]
    every = pd.concat(rows, ignore_index=True)
    bands = [
        [
            str(band),
            f"{own['share'].sum() / len(rows):.0%}",
            f"{np.average(own['right'], weights=own['share']):.0%}",
        ]
        for band, own in every.groupby(pd.cut(every["sign"], _BANDS), observed=True)
    ]
    first = markdown_table(["Sets", "Count", "Confidence", "Silhouette", "Gain"], areas)
    return f"{first}\n\n{markdown_table(['Confidence', 'Rows', 'With their class'], bands)}"


def _clusters(draw: str, n: int, d: int, k: int, seed: int = 0) -> tuple[Floats, Longs]:
    random = np.random.default_rng(seed)
    classes = random.integers(k, size=n)
    return getattr(random, draw)(size=(n, d)) + 100.0 * classes[:, None], classes


def outliers() -> str:
    """Among 3 clusters of about 300 rows, the last rows are put so many deviations out."""
    rows = []
    for d in 1, 2, 5, 20, 100:
        cells = [str(d)]
        for draw in "normal", "uniform", "exponential", "lognormal":
            sets = (_clusters(draw, 900, d, 3, seed)[0] for seed in range(10))
            listed = [dendrocut.cluster(each, "ward", k=3).confidence().outliers for each in sets]
            cells.append(f"{sum(map(len, listed)) / 9000:.2%}")
        points = _clusters("normal", 900, d, 3)[0]
        directions = np.random.default_rng(1).normal(size=(_PLANTED, d))
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        for radius in range(3, 50):
            points[-_PLANTED:] = radius * directions
            if len(dendrocut.cluster(points, "ward", k=3).confidence().outliers) >= _PLANTED:
                break
        rows.append([*cells, str(radius)])
    header = ["Columns", "Gaussian", "Uniform", "Exponential", "Log-normal", "Listed from"]
    return markdown_table(header, rows)


def speed() -> str:
    rows = []
    for n, d, k in (
        (1000, 2, 3),
        (10_000, 384, 20),
        (10**6, 2, 10),
        (10**6, 10, 10),
        (200_000, 384, 20),
    ):
        points = _clusters("normal", n, d, k)[0].astype(np.float32)
        found = dendrocut.cluster(points, "kmeans", k=k, n_init=1)
        times = []
        for _ in range(3):
            start = time.perf_counter()
            found.confidence()
            times.append(time.perf_counter() - start)
        rows.append([f"{n:,} × {d}", str(k), f"{np.median(times):.2f} s"])
    return markdown_table(["Data", "Clusters", "`confidence()`"], rows)


def main() -> None:
    parts = {"quality": quality, "outliers": outliers, "speed": speed}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", choices=[[], *parts], help="default: all")
    names = parser.parse_args().parts or parts
    print(hardware(), *(parts[name]() for name in names), sep="\n\n")


if __name__ == "__main__":
    main()
