"""Sorting words that hold a key above an index, which is several times as fast as `argsort`."""

import numpy as np

from dendrocut.runtime.arrays import Floats, Indexes, Longs

_INDEX_BITS = 31
_SIGN = np.int64(-(2**63))


def stable_order(keys: Indexes | Longs) -> Indexes:
    """What `np.argsort(keys, kind="stable")` gives, for keys that fit 32 bits."""
    words = np.left_shift(keys, 32, dtype=np.int64)
    words |= np.arange(len(words), dtype=np.int32)
    words.sort()
    return words.astype(np.int32)


def sorting_order(values: Floats, tie_breakers: Longs) -> Indexes:
    """What `np.lexsort((tie_breakers, values))` gives."""
    words = _leading_bits(values)
    words.view(np.uint64).sort()
    order = words.astype(np.int32) & (1 << _INDEX_BITS) - 1

    words >>= _INDEX_BITS
    equals_next = words[1:] == words[:-1]
    close = np.flatnonzero(np.append(equals_next, False) | np.append(False, equals_next))
    unsettled = order[close]
    order[close] = unsettled[np.lexsort((tie_breakers[unsettled], values[unsettled]))]
    return order


def _leading_bits(values: Floats) -> Longs:
    """Words that rise with the values if read as unsigned. The low bits hold the index."""
    words = np.add(values, 0.0, dtype=np.float64).view(np.int64)  # That makes -0.0 into 0.0.
    words ^= words >> 63 | _SIGN
    unsigned = words.view(np.uint64)
    unsigned -= unsigned.min(initial=2**64 - 1)
    unsigned <<= 64 - int(unsigned.max(initial=1)).bit_length()
    words &= -1 << _INDEX_BITS
    words |= np.arange(len(words), dtype=np.int32)
    return words
