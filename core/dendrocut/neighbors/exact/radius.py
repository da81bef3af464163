"""Visiting what lies within a radius of a place, on a k-d tree.

A kernel asks for the leaves in reach one by one, so it needs no room for what it finds and may
stop as soon as it knows enough. It calls `start_walk`, and then `next_leaf` until that is `DONE`.
"""

from collections.abc import Callable

import numpy as np

from dendrocut.data.errors import InputError
from dendrocut.distances.norms import accumulate_one
from dendrocut.features.rescaling import power_of_two
from dendrocut.neighbors.exact.box_tree import BoxTree
from dendrocut.neighbors.exact.kd_tree import build_kd_tree
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.runtime.blocks import map_blocks
from dendrocut.runtime.jit import inline, int64

DONE = -1

_LEAF_ROWS = 24
_PLACES_PER_TASK = 128
_FARTHEST = 2.0**1000


class RadiusSearch:
    """The tree is in a unit near `length`, so that squares at that radius keep all their digits.

    The square of a far greater distance may be infinite, which still compares as it should.
    """

    def __init__(self, points: Floats, length: float) -> None:
        self.scale = power_of_two(length)
        if float(np.abs(points).max()) * self.scale > _FARTHEST:
            raise InputError(
                f"A radius of {length:g} vanishes beside the data's largest values in 64-bit "
                "floats. Raise it, or drop the farthest rows."
            )
        self.tree = build_kd_tree(points, self.scale, _LEAF_ROWS)

    def scaled(self, places: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.clip(places * self.scale, -2 * _FARTHEST, 2 * _FARTHEST)

    def stack(self) -> Indexes:
        """Room for one walk at a time: the number of nodes that wait, and then those."""
        return np.empty(self.tree.depth + 2, np.int32)

    def in_batches(self, task: Callable[[Indexes, int, int], object], count: int) -> None:
        """Run `task(stack, start, stop)` over `count` places. A walk may be long, so few a time."""

        map_blocks(
            lambda at: task(self.stack(), at.start, at.stop), count, _PLACES_PER_TASK, tracked=True
        )


@inline
def start_walk(stack: Indexes) -> None:
    stack[0], stack[1] = 1, 0


@inline
def next_leaf(tree: BoxTree, norm: int, place: Floats, power: float, stack: Indexes) -> int:
    """Another leaf whose box is within the radius, or `DONE`. Nearer children come first.

    `power` is the radius, squared if the norm is Euclidean.
    """
    while stack[0]:
        node = int64(stack[stack[0]])
        stack[0] -= 1
        child = int64(tree.children[node])
        if not child:
            return node
        left, right = _mindist(tree, norm, place, child), _mindist(tree, norm, place, child + 1)
        if max(left, right) <= power:
            stack[0] += 1
            stack[stack[0]] = child + (left <= right)
        if min(left, right) <= power:
            stack[0] += 1
            stack[stack[0]] = child + (left > right)
    return DONE


@inline
def square_to(points: Floats, row: int, place: Floats) -> float:
    square = 0.0
    for column in range(len(place)):
        difference = points[row, column] - place[column]
        square += difference * difference
    return square


@inline
def _mindist(tree: BoxTree, norm: int, place: Floats, node: int) -> float:
    power = 0.0
    for column in range(len(place)):
        mindist = max(
            tree.low[node, column] - place[column], place[column] - tree.high[node, column]
        )
        power = accumulate_one(norm, power, max(mindist, 0.0))
    return power
