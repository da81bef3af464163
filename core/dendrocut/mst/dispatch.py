"""Choosing and running a spanning tree algorithm."""

from typing import Literal

import numpy as np

from dendrocut.distances.space import Space
from dendrocut.errors import InputError
from dendrocut.mst.norm_tree import norm_tree
from dendrocut.mst.prim import prim
from dendrocut.mst.spanning_tree import Edges, SpanningTree
from dendrocut.parallel import execution

Algorithm = Literal["auto", "kd_tree", "tiles", "prim"]


def minimum_spanning_tree(space: Space, algorithm: Algorithm = "auto") -> SpanningTree:
    """The exact tree. Every algorithm and thread count gives the same edges."""
    with execution():
        edges, used = _find_edges(space.without_units(), algorithm)
    return SpanningTree.of(Edges(edges.ends, space.to_units(edges.weights)), used)


def _find_edges(space: Space, algorithm: Algorithm) -> tuple[Edges, str]:
    if algorithm != "prim" and space.norm is not None:
        if found := norm_tree(space.operands.values, space.norm, algorithm):
            return found
    elif algorithm not in ("auto", "prim"):
        raise InputError(f"The {algorithm} algorithm cannot search under this metric. Use auto.")
    return prim(space, np.zeros(space.n)), "prim"
