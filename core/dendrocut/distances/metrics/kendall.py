"""Kendall's distance: the number of pairs of columns that two rows order oppositely."""

import numpy as np
from numpy.typing import NDArray

from dendrocut.data import Points
from dendrocut.distances.metrics.counting import pack_bits
from dendrocut.distances.space import Operands, Space
from dendrocut.runtime import simd
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.runtime.blocks import map_blocks
from dendrocut.runtime.jit import allocating_kernel, inline, kernel
from dendrocut.runtime.parallel import rows_per_task

WIDEST_PACKED = 128
"""Up to here, two bits for each pair of columns take at most twice the memory of the row."""


def kendall_space(points: Points) -> Space:
    order = np.argsort(points.values, axis=1)
    ascending = np.take_along_axis(points.values, order, axis=1)
    rises = ascending[:, 1:] > ascending[:, :-1]
    ranks = np.zeros(order.shape, np.int32)
    np.put_along_axis(ranks, order[:, 1:], np.cumsum(rises, axis=1), axis=1)
    # A row with a tie is at 0 from both ways of breaking it, against the triangle inequality.
    is_metric = bool(rises.all())
    if points.d <= WIDEST_PACKED:
        operands = Operands(words=_pack_comparisons(ranks))
        return Space(points.n, _opposed_bits, operands, is_metric=is_metric)
    symbols = np.hstack((ranks, order.astype(np.int32))).ravel()
    operands = Operands(symbols=symbols, parameter=float(points.d))
    return Space(points.n, _inversions, operands, is_metric=is_metric)


def _pack_comparisons(ranks: Indexes) -> NDArray[np.uint64]:
    """For each row, the pairs of columns that rise and then those that fall."""
    firsts, seconds = np.triu_indices(ranks.shape[1], 1)
    words = np.empty((len(ranks), 2 * -(-len(firsts) // 64)), np.uint64)

    def pack(rows: slice) -> None:
        left, right = ranks[rows, firsts], ranks[rows, seconds]
        words[rows] = np.hstack((pack_bits(left < right), pack_bits(left > right)))

    map_blocks(pack, len(ranks), rows_per_task(len(firsts)))
    return words


@kernel
def _opposed_bits(operands: Operands, source: int, targets: Indexes, out: Floats) -> None:
    """Count the pairs that rise in one row and fall in the other, from `_pack_comparisons`."""
    words = operands.words
    half = words.shape[1] // 2
    for slot in range(len(targets)):
        target, count = targets[slot], 0
        for word in range(half):
            rising = words[source, word] & words[target, half + word]
            falling = words[source, half + word] & words[target, word]
            count += simd.popcount(rising | falling)
        out[slot] = count


@inline
def _count_inversions(ranks: Indexes, order: Indexes, others: Indexes, seen: Indexes) -> int:
    """Visit columns by rising rank, with the other row's ranks so far in the Fenwick tree `seen`.

    A column enters the tree only when the rank has risen past its own, so ties never count.
    """
    for node in range(len(seen)):
        seen[node] = 0
    count = entered = 0
    for column in order:
        while ranks[order[entered]] < ranks[column]:
            node = others[order[entered]] + 1
            while node < len(seen):
                seen[node] += 1
                node += node & -node
            entered += 1
        count += entered
        node = others[column] + 1
        while node:
            count -= seen[node]
            node &= node - 1
    return count


@allocating_kernel
def _inversions(operands: Operands, source: int, targets: Indexes, out: Floats) -> None:
    """Count the opposed pairs in O(d log d) for each target.

    `symbols` holds, row after row, the d ranks and then the d columns by rising rank.
    """
    symbols, width = operands.symbols, int(operands.parameter)
    ranks, order = symbols[2 * width * source :], symbols[(2 * source + 1) * width :][:width]
    seen = np.empty(width + 1, np.int32)
    for slot in range(len(targets)):
        out[slot] = _count_inversions(ranks, order, symbols[2 * width * targets[slot] :], seen)
