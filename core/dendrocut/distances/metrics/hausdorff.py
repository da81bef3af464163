"""The Hausdorff distance between point sets, with Taha and Hanbury's (2015) early break."""

import math

import numpy as np

from dendrocut.data import PointSets
from dendrocut.distances.space import LINEAR, Operands, Space, Units
from dendrocut.features.rescaling import power_of_two
from dendrocut.runtime import simd
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.runtime.jit import inline, kernel

_LANES = 8
# Coordinates are scaled to this power of two, which leaves squares the most room on both sides.
_EXPONENT = 480


def hausdorff_space(sets: PointSets) -> Space:
    """One row for each coordinate. Sets fill whole vectors by repeating their last point."""
    sizes = np.diff(sets.offsets)
    padding = -sizes % _LANES
    repeats = np.ones(len(sets.values), np.int64)
    repeats[sets.offsets[1:] - 1] += padding
    factor = power_of_two(np.abs(sets.values).max(), _EXPONENT)
    coordinates = np.ascontiguousarray(np.repeat(sets.values.T * factor, repeats, axis=1))
    operands = Operands(coordinates, offsets=np.append(0, np.cumsum(sizes + padding)))
    return Space(sets.n, _measure, operands, Units(LINEAR, 1 / factor))


@inline
def _farthest(operands: Operands, source: int, target: int, reached: float) -> float:
    """The largest square from a point of `source` to the set `target`, or `reached` if larger."""
    coordinates, offsets = operands.values, operands.offsets
    width, stride = coordinates.shape
    start, stop = offsets[target], offsets[target + 1]
    # Successive points tend to be close, so each search starts where the last one broke off.
    at = start
    for point in range(offsets[source], offsets[source + 1]):
        nearest = simd.filled(np.inf, _LANES)
        for _ in range((stop - start) // _LANES):
            squares = simd.filled(0.0, _LANES)
            for axis in range(width):
                others = simd.load(coordinates, axis * stride + at, _LANES)
                differences = others - coordinates[axis, np.uint64(point)]
                squares += differences * differences
            if simd.bits(squares <= reached):
                break
            nearest = simd.minimum(nearest, squares)
            at = at + _LANES if at + _LANES < stop else start
        else:
            reached = simd.lowest(nearest)
    return reached


@kernel
def _measure(operands: Operands, source: int, targets: Indexes, out: Floats) -> None:
    """The larger of the two directed distances. Sets must fill whole vectors, and none be empty.

    Sets of a and b points take O(a b d) at worst, when no search breaks off early.
    """
    for slot in range(len(targets)):
        outward = _farthest(operands, source, targets[slot], 0.0)
        out[slot] = math.sqrt(_farthest(operands, targets[slot], source, outward))
