"""Distances from rows to clusters under the weighted Minkowski criterion."""

from functools import partial

import numpy as np

from dendrocut.algorithms.a_ward.minkowski import LANES, Columns, Exponents, Prototypes
from dendrocut.runtime import simd
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.runtime.jit import inline, kernel
from dendrocut.runtime.parallel import map_ranges, rows_per_task
from dendrocut.runtime.powers import ROUGH_ERROR, power, rough_power
from dendrocut.runtime.simd import Vector

_UNDERFLOW = 2.0**-120


def assign(columns: Columns, prototypes: Prototypes, exponents: Exponents) -> Indexes:
    """Each row's nearest cluster, the first if several tie."""
    centres, weights = prototypes
    factors = np.ones_like(weights) if exponents.beta is None else weights**exponents.beta
    blocks = -(-columns.n // LANES)
    nearest = np.empty(blocks * LANES, np.int32)
    task = partial(_assign, columns.values, centres, factors, exponents.p, nearest)
    map_ranges(task, blocks, rows_per_task(LANES * centres.size // 4))
    return nearest[: columns.n]


def farthest_row(columns: Columns, centre: Floats, p: float) -> int:
    """With all features weighted equally."""
    distances = np.empty(columns.n + -columns.n % LANES)
    _measure(columns.values, centre, np.ones(len(centre)), p, distances)
    return int(distances[: columns.n].argmax())


@kernel
def _assign(
    columns: Floats,
    centres: Floats,
    factors: Floats,
    p: float,
    nearest: Indexes,
    first: int,
    last: int,
) -> None:
    """Write each row's nearest cluster, the first of a tie, for some blocks of `LANES` rows.

    A block that float32 leaves in doubt is redone in float64. A row takes O(k d).
    """
    for start in range(first * LANES, last * LANES, LANES):
        if (
            p != 2
            and len(centres) > 1
            and _assign_roughly(columns, centres, factors, p, nearest, start)
        ):
            continue
        least, best = simd.filled(np.inf, LANES), simd.filled(np.int32(0), LANES)
        for cluster in range(len(centres)):
            total = _distances(columns, centres[cluster], factors[cluster], p, start)
            best = simd.where(total < least, cluster, best)
            least = simd.minimum(total, least)
        simd.store(nearest, start, best)


@inline
def _distances(columns: Floats, centre: Floats, factors: Floats, p: float, start: int) -> Vector:
    total = simd.filled(0.0, LANES)
    for feature in range(len(columns)):
        apart = simd.load(columns, feature * columns.shape[1] + start, LANES) - centre[feature]
        total += (apart * apart if p == 2 else power(simd.absolute(apart), p)) * factors[feature]
    return total


@inline
def _assign_roughly(
    columns: Floats, centres: Floats, factors: Floats, p: float, nearest: Indexes, start: int
) -> bool:
    """In float32, at a third of the cost. Returns whether every row's winner is beyond doubt."""
    least = second = simd.filled(np.float32(np.inf), LANES)
    best = simd.filled(np.int32(0), LANES)
    for cluster in range(len(centres)):
        total = simd.filled(np.float32(0), LANES)
        for feature in range(len(columns)):
            values = simd.load(columns, feature * columns.shape[1] + start, LANES)
            apart = simd.absolute(simd.to_singles(values - centres[cluster, feature]))
            total += rough_power(apart, p) * factors[cluster, feature]
        best = simd.where(total < least, cluster, best)
        second = simd.minimum(second, simd.maximum(total, least))
        least = simd.minimum(total, least)
    simd.store(nearest, start, best)
    doubt = 2 * ROUGH_ERROR + (len(columns) + 32) * 2.0**-23
    return not simd.bits(second <= least * (1 + doubt) + len(columns) * _UNDERFLOW)


@kernel
def _measure(columns: Floats, centre: Floats, factors: Floats, p: float, out: Floats) -> None:
    """Write each row's weighted sum of |x - c| ** p for one centre. `out` is whole vectors."""
    for start in range(0, len(out), LANES):
        simd.store(out, start, _distances(columns, centre, factors, p, start))
