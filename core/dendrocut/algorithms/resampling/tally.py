"""Counting how well the clusters and the merges of a fit come back in resampled fits.

A cluster's stability is that of Hennig (2007): the mean Jaccard index of its best match, among the
rows that were drawn. A merge's support is the bootstrap proportion of Felsenstein (1985). A set of
rows is known by the sum of their random 64-bit keys, so comparing two trees takes O(n).
"""

import threading
from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from dendrocut.runtime.arrays import Floats, Indexes, Longs
from dendrocut.runtime.jit import inline, int64, kernel
from dendrocut.tree import NOISE, Hierarchy, Partition

ABSENT = -2
"""In place of the label or the leaf of a row that was not drawn."""

# Jaccard indexes are added up as whole numbers, so that the order of the fits cannot matter.
_WHOLE = 2**40

_Keys = NDArray[np.uint64]


class Refits(NamedTuple):
    """A batch of fits on the same n rows, each array with an entry for each fit."""

    labels: Indexes
    """Each row's cluster, below n, or `NOISE` or `ABSENT`."""
    leaf_of: Indexes
    """Each row's leaf. It is negative if the row is not in the tree."""
    children: Indexes
    """The first `leaves` - 1 pairs are as a `Hierarchy`'s, in any order that has parents last."""
    leaves: Indexes
    """0 for a fit without a tree."""

    @classmethod
    def empty(cls, count: int, n: int) -> Self:
        labels, leaf_of = np.full((2, count, n), ABSENT, np.int32)
        return cls(labels, leaf_of, np.empty((count, n, 2), np.int32), np.zeros(count, np.int32))


RefitBatch = Callable[[Indexes, range], Refits | None]
"""From the counts of some draws, and their numbers. None leaves them to be fitted one by one."""


class Tally:
    """Takes batches from any number of threads."""

    def __init__(
        self, n: int, partition: Partition | None, tree: Hierarchy | None, weights: Floats | None
    ) -> None:
        self._n, self._partition, self._tree = n, partition, tree
        self._lock = threading.Lock()
        self._matches = np.zeros((2, partition.k if partition else 0), np.int64)
        self._merges = np.zeros((2, tree.leaves - 1 if tree else 0), np.int64)
        if partition:
            masses = np.ones(n) if weights is None else weights / weights.max()
            self._masses = np.maximum(masses, np.finfo(float).tiny)
            self._members = np.argsort(partition.labels, kind="stable").astype(np.int32)
            self._starts = np.cumsum(np.bincount(partition.labels + 1, minlength=partition.k + 1))
        if tree:
            self._keys = np.random.default_rng(0).integers(1, 2**64, n, np.uint64)
            self._leaf_of = np.arange(n, dtype=np.int32) if tree.leaf_of is None else tree.leaf_of

    def add(self, refits: Refits) -> None:
        n, matches, merges = self._n, np.zeros_like(self._matches), np.zeros_like(self._merges)
        if self._partition:
            sizes, shared = np.zeros((2, n + 2))
            _match(self._members, self._starts, self._masses, refits.labels, sizes, shared, matches)
        if tree := self._tree:
            own, other = np.empty((2, 2 * n), np.uint64)
            table = np.empty(1 << (3 * n).bit_length(), np.uint64)
            _find(tree.children, self._leaf_of, self._keys, refits, own, other, table, merges)
        with self._lock:
            self._matches += matches
            self._merges += merges

    def stability(self) -> Floats:
        """By cluster, over the fits that drew any of its rows. Without such a fit it is 0."""
        total, fits = self._matches
        return np.asarray(total / np.maximum(fits, 1) / _WHOLE)

    def support(self) -> Floats:
        """By merge, over the fits that drew rows of both its sides and from outside it.

        Any other fit could not have contradicted it. Without such a fit it is 0, but the last
        merge, which holds all rows, has 1.
        """
        found, fits = self._merges
        support: Floats = found / np.maximum(fits, 1)
        support[-1:] = 1
        return support


@kernel
def _match(
    members: Indexes,
    starts: Longs,
    masses: Floats,
    refits: Indexes,
    sizes: Floats,
    shared: Floats,
    sums: Longs,
) -> None:
    """Add each cluster's best Jaccard index in each fit, in O(n) for a fit.

    `members` lists the rows by cluster, the noise first. `shared` starts and ends as zeros, and
    like `sizes` it has two slots before the clusters', for `ABSENT` and `NOISE`.
    """
    for fit in range(len(refits)):
        labels = refits[fit]
        sizes[:] = 0.0
        for row in range(len(labels)):
            sizes[labels[row] - ABSENT] += masses[row]
        for cluster in range(len(starts) - 1):
            rows, size = members[starts[cluster] : starts[cluster + 1]], 0.0
            for row in rows:
                shared[labels[row] - ABSENT] += masses[row]
                size += masses[row] * (labels[row] != ABSENT)
            shared[0] = shared[NOISE - ABSENT] = best = 0.0
            for row in rows:
                slot = labels[row] - ABSENT
                if shared[slot]:
                    best = max(best, shared[slot] / (size + sizes[slot] - shared[slot]))
                    shared[slot] = 0.0
            sums[0, cluster] += int64(best * _WHOLE + 0.5)
            sums[1, cluster] += size > 0


@inline
def _slot_of(table: _Keys, key: np.uint64) -> np.uint64:
    """Where the key is, or else the empty slot where it belongs."""
    mask = np.uint64(len(table) - 1)
    slot = key & mask
    while table[slot] != key and table[slot]:
        slot = (slot + np.uint64(1)) & mask
    return slot


@inline
def _sum_up(children: Indexes, leaves: int, sums: _Keys) -> None:
    for step in range(leaves - 1):
        sums[leaves + step] = sums[children[step, 0]] + sums[children[step, 1]]


@kernel
def _find(
    children: Indexes,
    leaf_of: Indexes,
    keys: _Keys,
    refits: Refits,
    own: _Keys,
    other: _Keys,
    table: _Keys,
    sums: Longs,
) -> None:
    """Count the fits that have each merge, and those that could, among the rows of both trees.

    `own` and `other` take the keys of the two trees' nodes. That of no rows is 0.
    """
    leaves = len(children) + 1
    for fit in range(len(refits.leaves)):
        other_leaves, other_leaf_of = int64(refits.leaves[fit]), refits.leaf_of[fit]
        own[:leaves], other[:other_leaves], table[:] = 0, 0, 0
        for row in range(len(keys)):
            if leaf_of[row] >= 0 and other_leaf_of[row] >= 0:
                own[leaf_of[row]] += keys[row]
                other[other_leaf_of[row]] += keys[row]
        _sum_up(children, leaves, own)
        _sum_up(refits.children[fit], other_leaves, other)
        for node in range(2 * other_leaves - 1):
            table[_slot_of(table, other[node])] = other[node]
        for step in range(leaves - 1):
            key = own[leaves + step]
            if own[children[step, 0]] and own[children[step, 1]] and key != own[2 * leaves - 2]:
                sums[0, step] += table[_slot_of(table, key)] == key
                sums[1, step] += 1
