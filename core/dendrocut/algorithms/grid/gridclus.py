"""GRIDCLUS (Schikuta, 1996): blocks are visited from the densest down, and join those they touch.

It costs O(n log n) for the blocks, and a sort of the pairs that touch.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from dendrocut.algorithms.grid.blocks import Blocks, halved_blocks
from dendrocut.algorithms.grid.cells import is_line
from dendrocut.algorithms.grid.spacing import Spacing, point_mass_side
from dendrocut.algorithms.grid.splits import UNSPLIT
from dendrocut.neighbors.duplicates import first_copies, nodes_of
from dendrocut.runtime.arrays import Flags, Floats, Indexes, Longs
from dendrocut.runtime.disjoint_sets import find, singletons, unite
from dendrocut.runtime.jit import kernel
from dendrocut.tree import NOISE, Hierarchy, Partition, cut

# An empty block counts as this many rows, so that a wide one is crossed later than a narrow one.
_EMPTY_ROWS = 0.5
_FEWEST_ROWS = 8
# How many deviations of a full block's count one density must exceed another by, beyond chance.
_DEVIATIONS = 9
_WIDEST_REFINED = 4
# A block that is wider than so many spacings holds only this share of its rows.
_WIDE_SPACINGS, _WIDE_SHARE = 2, 0.25
_ATTEMPTS = 6
_EASING = 0.7
_LARGEST_QUARTERED = 40
# Of the mean size of k clusters.
_FRAGMENT_SHARE = 0.5


class BlockTree(NamedTuple):
    blocks: Blocks
    hierarchy: Hierarchy
    """Its `leaf_of` is by block."""

    def shares(self, k: int) -> Floats:
        """Of the rows, in each cluster of the cut at k, or in each leaf if those are fewer."""
        labels = cut(self.hierarchy, min(k, self.hierarchy.leaves)).labels[self.blocks.block_of]
        return np.bincount(labels) / len(labels)


def gridclus(
    points: Floats, block_size: int | None, min_cluster_size: int | None, k: int | None, seed: int
) -> BlockTree:
    """What is left out is chosen, and made finer until the cut at k has no fragment.

    Failing that, it takes the cut with the most clusters, and then the most even one.
    """

    def ranked() -> Iterator[tuple[tuple[bool, int, float], BlockTree]]:
        for attempt in _attempts(points, block_size, min_cluster_size, k or 1, seed):
            shares = attempt.shares(k or 1)
            is_sound = len(shares) * shares.min() >= _FRAGMENT_SHARE and len(shares) == (k or 1)
            yield (is_sound, len(shares), -float(shares @ shares)), attempt
            if is_sound:
                return

    return max(ranked(), key=itemgetter(0))[1]


def block_sizes(distinct_rows: int, width: int) -> list[int]:
    """The usual one, and then those that a k may call for. In many columns, most blocks touch at
    any size, so smaller ones would cost much and part little."""
    usual = max(_FEWEST_ROWS, math.isqrt(distinct_rows) // 4)
    if distinct_rows <= _FEWEST_ROWS**2:
        return [usual, usual // 2, usual // 4]
    halvings = 0 if width > _WIDEST_REFINED else 1 if usual > _LARGEST_QUARTERED else 2
    return [usual >> times for times in range(1 + halvings)]


def _attempts(
    points: Floats, block_size: int | None, min_cluster_size: int | None, k: int, seed: int
) -> Iterator[BlockTree]:
    """From the most cautious to the least."""
    distinct, copy_of = nodes_of(first_copies(points))
    caution = 2 if is_line(points) else 1
    sizes, widest, wide_share, repeats = [block_size or 1], math.inf, _WIDE_SHARE, 1
    if not block_size and (side := point_mass_side(points, distinct)):
        widest, caution = side, 0
    elif not block_size:
        sizes = block_sizes(caution**2 * len(distinct), points.shape[1])
        distance, step, repeats = Spacing.of(points, distinct, copy_of, seed)
        if step and points.shape[1] <= _WIDEST_REFINED:
            widest, wide_share = _WIDE_SPACINGS * step, 0
        elif caution == 1 and points.shape[1] <= _WIDEST_REFINED:
            widest = _WIDE_SPACINGS * distance
    for size in sizes:
        blocks = halved_blocks(points[distinct], size, widest, int(wide_share * size))
        blocks = blocks._replace(block_of=blocks.block_of[copy_of])
        least = min_cluster_size or max(1, min(size * repeats, len(points) // (4 * k)))
        for eased in [0] if min_cluster_size else _EASING ** np.arange(_ATTEMPTS):
            contrast = 1 + eased * caution * _DEVIATIONS / math.sqrt(size)
            yield BlockTree(blocks, sweep(blocks, least, contrast))


def sweep(blocks: Blocks, min_cluster_size: int, contrast: float = 1) -> Hierarchy:
    """Where two clusters meet they merge, unless one is too small and is absorbed.

    A cluster's size counts its blocks that are `contrast` times as dense as that of the meeting.
    """
    counts = np.bincount(blocks.block_of, minlength=len(blocks.depths))
    # The binary logarithm of volume over rows, taken apart so that equal densities tie exactly.
    fractions, exponents = np.frexp(np.maximum(counts, _EMPTY_ROWS))
    sparseness = -(np.log2(fractions) + (exponents + blocks.depths))
    # From here on, a block goes by its turn.
    order = np.argsort(sparseness, kind="stable")
    turn_of = np.argsort(order).astype(np.int32)
    sparseness = sparseness[order]
    first, second = turn_of[blocks.pairs.T].astype(np.int64)
    keys = np.sort(np.maximum(first, second) << 32 | np.minimum(first, second))
    pairs = np.column_stack((keys >> 32, keys & 2**32 - 1)).astype(np.int32)

    counted = np.searchsorted(sparseness, sparseness - math.log2(contrast), side="right")
    counted = np.minimum(counted, np.arange(len(order)))
    is_merge, peaks = np.zeros(len(pairs), np.bool_), singletons(len(order))
    sets, sizes = singletons(len(order)), np.zeros(len(order), np.int64)
    roots = np.empty(len(order), np.int32)
    _visit(pairs, counts[order], counted, min_cluster_size, sets, sizes, peaks, is_merge, roots)

    leaves = Partition.of(np.where(blocks.splits.lower == UNSPLIT, roots[turn_of], NOISE))
    merges = pairs[is_merge]
    heights = np.exp2(math.log2(blocks.side) + sparseness[merges[:, 0]] / blocks.dimension)
    tree = Hierarchy.from_merges(leaves.labels[order[merges]], heights)
    return replace(tree, leaf_of=leaves.labels)


@kernel
def _visit(
    pairs: Indexes,
    counts: Longs,
    counted: Longs,
    least: int,
    clusters: Indexes,
    sizes: Longs,
    leaves: Indexes,
    is_merge: Flags,
    roots: Indexes,
) -> None:
    """Mark the pairs that merge two clusters, and give each block the root of its leaf.

    The ordered pairs hold a block and an earlier neighbour. At block b's turn, the rows of the
    first `counted[b]` blocks count in `sizes`. So b itself has none, and its first pair absorbs it.
    """
    done = 0
    for pair in range(len(pairs)):
        block, neighbour = pairs[pair, 0], pairs[pair, 1]
        while done < counted[block]:
            sizes[find(clusters, done)] += counts[done]
            done += 1
        first, second = find(clusters, block), find(clusters, neighbour)
        if first == second:
            continue
        is_merge[pair] = min(sizes[first], sizes[second]) >= least
        if not is_merge[pair]:
            unite(leaves, find(leaves, block), find(leaves, neighbour))
        total = sizes[first] + sizes[second]
        sizes[unite(clusters, first, second)] = total
    for block in range(len(roots)):
        roots[block] = find(leaves, block)
