"""Bootstrap draws, each of which follows from the seed and its own number alone."""

from typing import Literal

import numpy as np

from dendrocut.runtime.arrays import Indexes
from dendrocut.runtime.jit import inline, int64, kernel
from dendrocut.runtime.random import scrambled, uniform

Axis = Literal["rows", "columns"]


def bootstrap_counts(items: int, fits: range, seed: int) -> Indexes:
    """For each fit, how often each item comes up in as many draws as there are items."""
    counts = np.zeros((len(fits), items), np.int32)
    _draw(seed, fits.start, counts)
    return counts


@inline
def first_counter(seed: int, fit: int) -> int:
    """Where a fit's random numbers start, far from those of any other fit or seed."""
    return int64(scrambled(int64(scrambled(seed)) + fit))


@inline
def list_drawn(counts: Indexes, drawn: Indexes) -> int:
    """Write the items that came up to the start of `drawn`, and return how many they are."""
    length = 0
    for item in range(len(counts)):
        drawn[length] = item
        length += counts[item] > 0
    return length


@kernel
def _draw(seed: int, first: int, counts: Indexes) -> None:
    items = counts.shape[1]
    for fit in range(len(counts)):
        counter = first_counter(seed, first + fit)
        for turn in range(items):
            counts[fit, np.uint64(uniform(counter + turn) * items)] += 1
