"""Keys of which two close rows are sure to share some, and most other pairs do not.

A *prefix* is a row's rarest entries: so many that a row which lacks them is too far away
(Chaudhuri, Ganti and Kaushik 2006). Of two close rows, the one whose prefix ends first in the order
of rarity has an entry there that the other has too, and so in its own prefix. The entries are the
columns of sparse rows, the bits of fingerprints, or the runs of characters in strings.

Rows that differ in at most r bits agree in all but r of any *blocks* that the bits are dealt into.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, vstack

from dendrocut.data.base import ragged_rows
from dendrocut.distances.metrics.counting import pack_bits
from dendrocut.distances.metrics.sparse import COUNTS, SQUARES, SparseSpace
from dendrocut.distances.space import Operands, Space
from dendrocut.neighbors.approximate.buckets import sampled
from dendrocut.neighbors.close.join import key_matrix, one_key_each
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.runtime.blocks import map_blocks

Words = NDArray[np.uint64]
Entries = Callable[[Indexes], Any]
"""For some rows, a sparse matrix with a line for each."""

# Rows get their keys in blocks. One block tells what a keying costs, and a few what is rare.
_ENTRIES_AT_ONCE, _FEWEST_AT_ONCE, _MOST_AT_ONCE, _COUNTED_BLOCKS = 2**20, 64, 2048, 4
# Asking for several shared keys takes longer prefixes, and leaves far fewer pairs to measure.
# With each number comes the cost of a step along a key's holders, where measuring a pair costs 1.
_STEP_COSTS = {1: 1.0, 3: 0.1}
_RUN_LENGTHS = 2, 4, 8
_MOST_BLOCKS = 64
_HASH_BITS = 22
_ODD_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)


class Keying(NamedTuple):
    keys_of: Entries
    shared: int = 1


def cheapest_keys(space: Space, metric: str, rows: Indexes, radius: float) -> tuple[Any, int]:
    """The rows' keys, and how many of them close rows share. `radius` is in the kernel's units.

    Where nothing is cheaper, all rows have the same key.
    """
    entries = 1 + (space.operands.symbols.size + 32 * space.operands.words.size) // space.n
    at_once = int(np.clip(_ENTRIES_AT_ONCE // entries, _FEWEST_AT_ONCE, _MOST_AT_ONCE))
    counted = sampled(rows, _COUNTED_BLOCKS * at_once, np.random.default_rng(0))

    def cost(keying: Keying) -> float:
        holders = np.bincount(keying.keys_of(counted[:at_once]).indices)
        return float((holders * (holders - 1)).sum()) * _STEP_COSTS[keying.shared]

    all_pairs = Keying(lambda some: one_key_each(np.zeros(len(some), np.int32)))
    keys_of, shared = min([all_pairs, *_keyings(space, metric, counted, radius)], key=cost)
    return vstack(map_blocks(lambda at: keys_of(rows[at]), len(rows), at_once), "csr"), shared


def _keyings(space: Space, metric: str, counted: Indexes, radius: float) -> Iterator[Keying]:
    operands = space.operands
    if isinstance(space, SparseSpace):
        matrix = abs(space.matrix())
        if space.rule == COUNTS:
            yield from _by_prefixes(matrix.__getitem__, counted, share=radius)
            return
        if space.rule == SQUARES:
            matrix.data, radius = np.square(matrix.data), radius * radius
        ranks = _ranks(matrix[counted])
        yield Keying(partial(_prefixes, matrix.__getitem__, ranks, radius, 0.0, 1))
    elif metric == "jaccard" and operands.words.size:
        yield from _by_prefixes(partial(_set_bits, operands.words), counted, share=radius)
    elif metric == "hamming" and operands.words.size:
        yield from _by_prefixes(partial(_set_bits, operands.words), counted, lacked=radius)
        for shared in _STEP_COSTS if radius < _MOST_BLOCKS else ():
            blocks = int(radius) + shared
            masks = pack_bits(
                np.arange(64 * operands.words.shape[1]) % blocks == np.arange(blocks)[:, None]
            )
            yield Keying(partial(_blocks, operands.words, masks), shared)
    elif metric == "levenshtein":
        for length in _RUN_LENGTHS:
            # An edit destroys only the runs that span its place.
            lacked = length * np.floor(radius)
            yield from _by_prefixes(partial(_runs, operands, length), counted, lacked=lacked)


def _by_prefixes(
    entries_of: Entries, counted: Indexes, lacked: float = 0.0, share: float = 0.0
) -> Iterator[Keying]:
    """For entries that all weigh 1."""
    ranks = _ranks(entries_of(counted))
    for shared in _STEP_COSTS:
        keys_of = partial(_prefixes, entries_of, ranks, lacked + shared - 1, share, shared)
        yield Keying(keys_of, shared)


def _ranks(entries: Any) -> Indexes:
    """Each column's place, from the rarest on. Any order is right, so a sample will do."""
    counts = np.bincount(entries.indices, minlength=entries.shape[1]).astype(np.uint16)
    ranks = np.empty(len(counts), np.int32)
    ranks[np.argsort(counts, kind="stable")] = np.arange(len(counts))
    return ranks


def _prefixes(
    entries_of: Entries, ranks: Indexes, lacked: float, share: float, shared: int, rows: Indexes
) -> Any:
    """Each row's rarest entries, until they weigh more than `lacked` plus a `share` of their count.

    Rows that are too light for that may be close with nothing in common, and share further keys.
    """
    given, width = entries_of(rows), len(ranks)
    entries = csr_array((given.data.astype(float), ranks[given.indices], given.indptr), given.shape)
    entries.sort_indices()
    starts, lengths = entries.indptr, np.diff(entries.indptr)
    sums: Floats = np.append(0, entries.data.cumsum())
    rounding = 2.0**-50 * (lengths + 2) * sums[-1]
    limits = sums[starts[:-1]] + lacked + share * lengths + rounding
    is_kept = sums[:-1] <= limits.repeat(lengths)
    kept_starts = np.append(0, is_kept.cumsum())[starts]
    further = shared * (sums[starts[1:]] <= limits)
    keys = np.insert(
        entries.indices[is_kept],
        kept_starts[1:].repeat(further),
        width + np.arange(further.sum()) % shared,
    )
    return key_matrix(keys, kept_starts + np.append(0, further.cumsum()), width + shared)


def _set_bits(words: Words, rows: Indexes) -> Any:
    bits = np.unpackbits(words[rows].view(np.uint8), axis=1).view(np.bool_)
    lines, columns = np.divmod(np.flatnonzero(bits), bits.shape[1])
    starts = np.searchsorted(lines, np.arange(len(rows) + 1))
    return key_matrix(columns.astype(np.int32), starts, bits.shape[1])


def _runs(operands: Operands, length: int, rows: Indexes) -> Any:
    """The hashes of the runs of so many characters, which the string's end may cut short."""
    slots, starts = ragged_rows(operands.offsets, rows.astype(np.int64))
    ends = operands.offsets[rows + 1].repeat(np.diff(starts))
    hashes = np.zeros(len(slots), np.uint64)
    for step in range(length):
        symbols = (operands.symbols.take(slots + step, mode="clip") + 1) * (slots + step < ends)
        hashes = _mixed(hashes + symbols.astype(np.uint64))
    runs = key_matrix(_shortened(hashes), starts, 2**_HASH_BITS)
    runs.sum_duplicates()
    return runs


def _blocks(words: Words, masks: Words, rows: Indexes) -> Any:
    own = words[rows]
    hashes = np.tile(_mixed(np.arange(len(masks), dtype=np.uint64)), (len(rows), 1))
    for word in range(words.shape[1]):
        hashes = _mixed(hashes + (own[:, word, None] & masks[:, word]))
    starts = np.arange(len(rows) + 1) * len(masks)
    return key_matrix(_shortened(hashes.ravel()), starts, 2**_HASH_BITS)


def _mixed(words: Words) -> Words:
    words = (words ^ words >> np.uint64(32)) * _ODD_MULTIPLIER
    return words ^ words >> np.uint64(29)


def _shortened(hashes: Words) -> Indexes:
    return (hashes >> np.uint64(64 - _HASH_BITS)).astype(np.int32)
