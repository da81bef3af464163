"""Draw docs/methods.png: what each method of docs/methods.md makes of a few shapes, given k."""

import math
import re

import numpy as np
from matplotlib import colormaps, pyplot

import dendrocut
from benchmarks.methods.every_method import takes_k
from benchmarks.methods.plot import DOCS
from benchmarks.support.labelled import class_count
from benchmarks.support.shapes import CLUSTERED
from dendrocut.runtime.arrays import Floats, Indexes

SHAPES = "Rings in 10% noise", "Stretched blobs", "Unequal densities", "20 touching blobs, d = 2"
ROWS = 1500
METHODS_ABREAST = 2
# Ten strong colours and then their pale twins. Noise, at -1, takes the last.
COLOURS = np.array([*colormaps["tab20"](np.r_[0:20:2, 1:20:2]), (0, 0, 0, 1)])


def _shape(name: str) -> tuple[Floats, int]:
    random = np.random.default_rng(0)
    points, classes = CLUSTERED[name](random)
    return random.permutation(points)[:ROWS], class_count(classes)


def _labels(points: Floats, name: str, k: int) -> Indexes:
    """A cut would replace HDBSCAN's clusters, which are the point of it."""
    is_told = takes_k(name) and name != "hdbscan"
    return np.asarray(dendrocut.cluster(points, name, k=k if is_told else None).labels)


def main() -> None:
    shapes = [_shape(name) for name in SHAPES]
    names = re.findall(r"^\| \[`(\w+)`", (DOCS / "methods.md").read_text("utf-8"), re.MULTILINE)
    lines = math.ceil(len(names) / METHODS_ABREAST)
    figure = pyplot.figure(figsize=(10, 1.25 * lines), layout="constrained")
    panels = figure.subfigures(lines, METHODS_ABREAST, squeeze=False, wspace=0.06).flat
    for name, panel in zip(names, panels, strict=False):
        panel.suptitle(name, family="monospace", x=0, ha="left")
        for axes, (points, k) in zip(panel.subplots(1, len(shapes)), shapes, strict=True):
            labels = _labels(points, name, k)
            colours = COLOURS[np.where(labels < 0, -1, labels % (len(COLOURS) - 1))]
            axes.scatter(*points.T, s=2, c=colours, linewidths=0)
            axes.set_aspect("equal", "datalim")
            axes.set_axis_off()
    figure.savefig(DOCS / "methods.png", metadata={"Software": None})


if __name__ == "__main__":
    main()
