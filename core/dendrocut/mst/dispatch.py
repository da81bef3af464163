"""Choosing and running a spanning tree algorithm."""

from typing import Literal

import numpy as np

from dendrocut.distances.space import Space
from dendrocut.mst.prim import prim
from dendrocut.mst.spanning_tree import Edges, SpanningTree
from dendrocut.parallel import execution

Algorithm = Literal["auto", "kd_tree", "tiles", "prim"]


def minimum_spanning_tree(space: Space, algorithm: Algorithm = "auto") -> SpanningTree:
    with execution():
        edges = prim(space.without_units(), np.zeros(space.n))
    return SpanningTree.of(Edges(edges.ends, space.to_units(edges.weights)), "prim")
