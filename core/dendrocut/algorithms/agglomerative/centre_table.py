"""Clusters held as their centres, in O(n) memory. Distances are computed when they are needed."""

from typing import NamedTuple

import numpy as np

from dendrocut.algorithms.agglomerative.rules import WARD, share_of_second
from dendrocut.runtime import simd
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.runtime.jit import inline, int64

_LANES = 32


class CentreTable(NamedTuple):
    """The clusters that are left fill the first slots, in panels of transposed centres."""

    panels: Floats
    spreads: Floats
    """By slot. A pair's value is its squared distance over the sum of their spreads."""
    cluster_in: Indexes
    slot_of: Indexes


def centre_table(centres: Floats, sizes: Floats, rule: int) -> CentreTable:
    count, width = centres.shape
    padded = np.full((count + -count % _LANES, width), np.inf)
    padded[:count] = centres
    panels = padded.reshape(len(padded) // _LANES, _LANES, width).transpose(0, 2, 1).copy()
    spreads = np.full(len(padded), 0.5)
    if rule == WARD:
        spreads[:count] /= sizes
    slots = np.arange(count, dtype=np.int32)
    return CentreTable(panels, spreads, slots, slots.copy())


@inline
def nearest_centre(table: CentreTable, count: int, cluster: int) -> tuple[int, float]:
    panels, spreads = table.panels, table.spreads
    own = int64(table.slot_of[cluster])
    width, centre = panels.shape[1], panels[own // _LANES, :, own % _LANES]
    best, least = own, np.inf
    for start in range(0, count, _LANES):
        squares = simd.filled(0.0, _LANES)
        for column in range(width):
            differences = (
                simd.load(panels, start * width + column * _LANES, _LANES) - centre[column]
            )
            squares += differences * differences
        divisors = simd.load(spreads, start, _LANES) + spreads[own]
        nearer = simd.bits(squares < divisors * least)
        if start <= own < start + _LANES:
            nearer &= ~(1 << own - start)
        if nearer:
            values = simd.where(simd.mask_of(nearer, _LANES), squares / divisors, np.inf)
            least = simd.lowest(values)
            best = start + simd.lowest_bit(simd.bits(values == least))
    return int64(table.cluster_in[best]), least


@inline
def merge_centres(
    table: CentreTable, count: int, rule: int, sizes: Floats, kept: int, gone: int
) -> None:
    """Make `kept` the union of the two, and move the last cluster into the slot that is freed."""
    panels, spreads, cluster_in, slot_of = table
    union, freed, last = int64(slot_of[kept]), int64(slot_of[gone]), count - 1
    share = share_of_second(rule, sizes[kept], sizes[gone])
    for column in range(panels.shape[1]):
        target, source = panels[union // _LANES, column], panels[freed // _LANES, column]
        target[union % _LANES] += share * (source[freed % _LANES] - target[union % _LANES])
        source[freed % _LANES] = panels[last // _LANES, column, last % _LANES]
        panels[last // _LANES, column, last % _LANES] = np.inf
    if rule == WARD:
        spreads[union] = 0.5 / (sizes[kept] + sizes[gone])
    spreads[freed], cluster_in[freed] = spreads[last], cluster_in[last]
    slot_of[cluster_in[freed]] = freed
