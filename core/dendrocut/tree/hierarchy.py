"""The value that every hierarchical method returns."""

from dataclasses import dataclass
from typing import Literal, NamedTuple, Self

import numpy as np

from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.runtime.disjoint_sets import find, singletons, unite
from dendrocut.runtime.jit import kernel

HeightKind = Literal["distance", "cost", "order"]


class Merges(NamedTuple):
    """In the order in which they were made: the cluster kept, the one merged into it, the value."""

    pairs: Indexes
    values: Floats


@dataclass(frozen=True, eq=False)
class Hierarchy:
    """Merges in the order in which they are made, numbered as in SciPy.

    Leaves are 0 to `leaves` - 1, and merge s makes the cluster `leaves` + s.

    Attributes
    ----------
    children : ndarray of shape (leaves - 1, 2)
        The two clusters that each merge joins, the smaller id first.
    heights, sizes : ndarray of shape (leaves - 1,)
        Each merge's height, and the number of leaves beneath it.
    raw_heights : ndarray or None
        The heights before they were made monotone, where a method does that.
    leaf_of : ndarray of shape (n,) or None
        Each row's leaf, where the leaves are not the rows themselves. Noise has none: -1.
    height_kind : {"distance", "cost", "order"}
        What a height is: a `distance` under the metric, the method's own `cost` of a merge, or no
        more than the merge's place in an `order`, which no cut can go by.
    support : ndarray of shape (leaves - 1,) or None
        With `resamples`: for each merge, the share of the resampled fits that have it.
    known_up_to : float or None
        If the merges were sought only up to this height. Those above it are placeholders that tie
        the clusters into one tree, and no cut can apply them.

    Examples
    --------
    >>> dendrocut.classical_linkage([[0], [1], [9]]).sizes.tolist()
    [2, 3]
    """

    children: Indexes
    heights: Floats
    sizes: Indexes
    raw_heights: Floats | None = None
    leaf_of: Indexes | None = None
    height_kind: HeightKind = "cost"
    support: Floats | None = None
    known_up_to: float | None = None

    @classmethod
    def from_merges(cls, pairs: Indexes, heights: Floats, kind: HeightKind = "cost") -> Self:
        """Number the clusters of some merges.

        Parameters
        ----------
        pairs : int32 array of shape (leaves - 1, 2)
            One leaf from each side of each merge. They must form a spanning tree of the leaves.
        heights, kind
            The `heights` and the `height_kind`.

        Returns
        -------
        Hierarchy

        Examples
        --------
        >>> pairs = np.array([[0, 1], [0, 2]], np.int32)
        >>> dendrocut.Hierarchy.from_merges(pairs, np.array([1.0, 8.0])).children.tolist()
        [[0, 1], [2, 3]]
        """
        leaves = len(pairs) + 1
        children, sizes = np.empty((len(pairs), 2), np.int32), np.empty(len(pairs), np.int32)
        _number(pairs, singletons(leaves), np.arange(leaves, dtype=np.int32), children, sizes)
        return cls(children, heights, sizes, height_kind=kind)

    @property
    def leaves(self) -> int:
        return len(self.heights) + 1

    @property
    def n(self) -> int:
        """The number of rows."""
        return self.leaves if self.leaf_of is None else len(self.leaf_of)

    def linkage(self) -> Floats:
        """SciPy's linkage matrix.

        Returns
        -------
        ndarray of shape (leaves - 1, 4)
            Child, child, height and size in each row.

        Examples
        --------
        >>> dendrocut.classical_linkage([[0], [3]]).linkage().tolist()
        [[0.0, 1.0, 3.0, 2.0]]
        """
        matrix = np.empty((len(self.heights), 4))
        matrix[:, :2], matrix[:, 2], matrix[:, 3] = self.children, self.heights, self.sizes
        return matrix


def by_height(merges: Merges) -> Merges:
    """Put the merges of a reducible linkage in the order in which they are the closest pair."""
    _keep_above_children(merges.pairs, merges.values, np.zeros(len(merges.values) + 1))
    order = np.argsort(merges.values, kind="stable")
    return Merges(merges.pairs.take(order, axis=0), merges.values[order])


@kernel
def _keep_above_children(pairs: Indexes, heights: Floats, reached: Floats) -> None:
    """Raise each height to the highest beneath it. `reached` starts as zeros.

    Rounding can put a merge just below one beneath it, and a sort would then swap the two.
    """
    for step in range(len(pairs)):
        kept, gone = pairs[step, 0], pairs[step, 1]
        heights[step] = reached[kept] = max(heights[step], reached[kept], reached[gone])


@kernel
def _number(
    pairs: Indexes, sets: Indexes, cluster_of_root: Indexes, children: Indexes, sizes: Indexes
) -> None:
    """Replay the merges on disjoint sets, to find each one's children and size in near O(n).

    The pairs must form a spanning tree of the leaves, which start as singletons.
    """
    for step in range(len(pairs)):
        first, second = find(sets, pairs[step, 0]), find(sets, pairs[step, 1])
        children[step, 0] = min(cluster_of_root[first], cluster_of_root[second])
        children[step, 1] = max(cluster_of_root[first], cluster_of_root[second])
        root = unite(sets, first, second)
        cluster_of_root[root] = len(sets) + step
        sizes[step] = -sets[root]
