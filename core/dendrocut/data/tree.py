"""A spanning tree that the user has found."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from dendrocut.data.base import Kind, as_floats, require_finite
from dendrocut.data.errors import InputError
from dendrocut.runtime.arrays import Floats, Indexes


@dataclass(frozen=True, eq=False)
class Tree(Kind):
    """n - 1 edges that connect the rows 0 to n - 1."""

    kind = "edges"
    ends: Indexes
    weights: Floats

    @classmethod
    def of(cls, edges: ArrayLike) -> Self:
        """From rows of [i, j, weight]. No edges at all make a tree of one row."""
        table = as_floats(edges, "edges")
        if table.ndim > 0 and len(table) == 0:
            return cls(np.empty((0, 2), np.int32), np.empty(0))
        if table.ndim != 2 or table.shape[1] != 3:
            raise InputError(
                f"Edges are rows of [i, j, weight], but this array's shape is {table.shape}."
            )
        require_finite(table)
        ends, weights = table[:, :2], table[:, 2].copy()
        strange = (ends < 0) | (ends > len(table)) | (ends != np.floor(ends))
        if strange.any():
            row, column = divmod(int(strange.argmax()), 2)
            raise InputError(
                f"The edge in row {row} ends at {ends[row, column]:.15g}, but a spanning tree of "
                f"{len(table)} edges joins the whole numbers from 0 to {len(table)}.",
                row=row,
                column=column,
            )
        if weights.min() < 0:
            row = int(np.argmax(weights < 0))
            raise InputError(
                f"The edge in row {row} weighs {weights[row]}. Weights must not be negative.",
                row=row,
                column=2,
            )
        tree = cls(ends.astype(np.int32), weights)
        _require_no_cycle(tree.ends)
        return tree

    @property
    def n(self) -> int:
        return len(self.weights) + 1


def _require_no_cycle(ends: Indexes) -> None:
    """In plain Python, so that an upload never waits for a kernel to compile."""
    parents = list(range(len(ends) + 1))

    def root(node: int) -> int:
        while parents[node] != node:
            parents[node] = parents[parents[node]]
            node = parents[node]
        return node

    for row, (first, second) in enumerate(zip(*ends.T.tolist(), strict=True)):
        left, right = root(first), root(second)
        if left == right:
            raise InputError(
                f"The edge in row {row}, from {first} to {second}, closes a cycle, so the edges "
                "do not span all rows. Give n - 1 edges that connect the rows 0 to n - 1.",
                row=row,
            )
        parents[left] = right
