"""The Baire hierarchy (Contreras and Murtagh 2010): rows are close if their first digits agree.

Once the rows are sorted by their digits, those with a common prefix are adjacent, so only
neighbours need comparing. With a radix sort that takes O(n (d + precision)).
"""

import numpy as np

from dendrocut.data.errors import InputError
from dendrocut.features.rescaling import binary_box
from dendrocut.runtime.arrays import Floats, Longs
from dendrocut.tree.hierarchy import Hierarchy

# Beyond this, the digits of a rescaled 64-bit float are rounding noise.
_MOST_BINS = 10**14
_RADIX_BITS = 16


def require_digits(base: int, precision: int) -> None:
    if base**precision > _MOST_BINS:
        raise InputError(
            f"{precision} digits in base {base} are more than a 64-bit float holds. "
            f"Keep base ** precision at most {_MOST_BINS:.0e}."
        )


def baire(points: Floats, base: int = 10, precision: int = 4, seed: int = 0) -> Hierarchy:
    """Two rows meet at base ** -(the length of their common prefix), in linear time.

    Several columns are first projected on a random direction. The values are scaled to [0, 1).
    """
    require_digits(base, precision)
    codes = _bins(points, base**precision, seed)
    order = np.arange(len(codes), dtype=np.int32)
    for shift in range(0, (base**precision).bit_length(), _RADIX_BITS):
        # On 16-bit keys NumPy's stable sort is a radix sort.
        order = order[np.argsort((codes[order] >> shift).astype(np.uint16), kind="stable")]

    prefixes, differing = codes[order], np.zeros(len(codes) - 1, np.uint8)
    for _ in range(precision):
        differing += prefixes[1:] != prefixes[:-1]
        prefixes //= base
    steps = np.argsort(differing, kind="stable")
    heights = 1 / float(base) ** (precision - differing[steps])
    return Hierarchy.from_merges(np.column_stack((order[steps], order[steps + 1])), heights)


def _bins(points: Floats, count: int, seed: int) -> Longs:
    values = binary_box(points).apply(points)
    if points.shape[1] > 1:
        values = (values * np.random.default_rng(seed).normal(size=points.shape[1])).sum(axis=1)
    values = values.ravel() - values.min()
    # The nudge keeps a value such as 0.29, which is stored just below itself, in its own bin.
    positions = values / (values.max() or 1) * (count * (1 + 2.0**-50))
    bins: Longs = np.minimum(positions.astype(np.int64), count - 1)
    return bins
