"""Running the kernels of the linkages that need no spanning tree, on tiny input."""

from dataclasses import replace

import numpy as np

from dendrocut.distances.norms import EUCLIDEAN, norm_space
from dendrocut.linkage.classical import classical_linkage
from dendrocut.linkage.generalized_centroid import generalized_centroid


def warm_up() -> None:
    points = np.random.default_rng(0).random((100, 2))
    space = norm_space(points, EUCLIDEAN)
    classical_linkage(space, "centroid")
    classical_linkage(space, "average")
    classical_linkage(replace(space, norm=None), "ward")
    generalized_centroid(space)
