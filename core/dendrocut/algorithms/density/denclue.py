"""DENCLUE (Hinneburg and Keim 1998), as we read it, with the climb of its second version.

The density is a sum of Gaussians of width σ, one on each row and cut off at 4σ. A row climbs it by
moving to the weighted mean of the rows around. Many rows are first pooled in cubes of side about σ,
so that in few dimensions a step costs a bounded time however large σ is.
"""

import math
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from dendrocut.algorithms.density.links import links_within
from dendrocut.data.errors import InputError
from dendrocut.distances.norms import EUCLIDEAN
from dendrocut.neighbors.duplicates import first_copies, nodes_of
from dendrocut.neighbors.exact.box_tree import BoxTree
from dendrocut.neighbors.exact.radius import DONE, RadiusSearch, next_leaf, square_to, start_walk
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.runtime.components import components
from dendrocut.runtime.jit import int64, kernel
from dendrocut.runtime.progress import reporting_to
from dendrocut.tree.partition import NOISE

_MOST_UNPOOLED = 2000
# In units of σ.
_CUT_OFF, _SETTLED, _SAME_PEAK, LINK = 4.0, 0.01, 0.5, 2.0
_MOST_STEPS = 100
# A few minutes of one core, in coordinates compared. An exponential costs as much as four.
_MOST_WORK, _EXPONENTIAL = 1e11, 4
_SAMPLED_CLIMBS = 32


def pool_size(points: Floats, bandwidth: float) -> float | None:
    """The side of the cubes, if any. Rows in one are always near enough to be linked."""
    n, d = points.shape
    return bandwidth * min(1.0, LINK / math.sqrt(d)) if n > _MOST_UNPOOLED else None


class Pools(NamedTuple):
    """Rows that count as lying at one place: copies, or all those in a cube."""

    centres: Floats
    masses: Floats

    @classmethod
    def of(cls, points: Floats, side: float | None) -> tuple[Self, Indexes]:
        """With each row's pool."""
        keys = points
        if side:
            with np.errstate(over="ignore"):
                cubes = np.floor((points - np.median(points, axis=0)) / side)
            keys = cubes if np.isfinite(cubes).all() else points
        firsts, pool_of = nodes_of(first_copies(keys))
        masses, centres = np.bincount(pool_of).astype(np.float64), points[firsts]
        for column in range(points.shape[1]):
            offsets = points[:, column] - centres[pool_of, column]
            centres[:, column] += np.bincount(pool_of, offsets) / masses
        return cls(centres, masses), pool_of


class Climbs(NamedTuple):
    ends: Floats
    starting_densities: Floats
    final_densities: Floats
    pairs: Floats
    """How many distances each climb measured."""


class Landscape:
    """The density of some pools."""

    def __init__(self, pools: Pools, bandwidth: float) -> None:
        self._pools, self._bandwidth = pools, bandwidth
        self._search = RadiusSearch(pools.centres, bandwidth)
        self._masses = pools.masses[self._search.tree.rows]

    def climb(self, places: Floats) -> Climbs:
        search = self._search
        climbs = Climbs(search.scaled(places), *np.zeros((3, len(places))))
        sigma = self._bandwidth * search.scale
        run = partial(_climb, search.tree, self._masses, sigma, climbs)
        search.in_batches(lambda *batch: run(np.empty(places.shape[1]), *batch), len(places))
        return climbs._replace(ends=climbs.ends / search.scale)

    def climb_from_pools(self) -> Climbs:
        """In the tree's order, in which one climb leaves in the cache what the next needs."""
        order, centres = self._search.tree.rows, self._pools.centres
        sample = order[:: 1 + len(order) // _SAMPLED_CLIMBS]
        with reporting_to(None):
            pairs = self.climb(centres[sample]).pairs.mean() * len(order)
        if pairs * (centres.shape[1] + _EXPONENTIAL) > _MOST_WORK:
            raise InputError(
                f"At a bandwidth of {self._bandwidth:.4g} each row feels so many others that the "
                "climbs would take too long. Lower bandwidth, or use hdbscan."
            )
        back = np.argsort(order)
        return Climbs._make(each[back] for each in self.climb(centres[order]))


def denclue(
    points: Floats, pool_of: Indexes, climbs: Climbs, sigma: float, min_density: float
) -> Indexes:
    """Each pool's group. One whose peak is below `min_density` is `NOISE`.

    Pools are joined if they reach the same peak, or if both are that dense and have rows within 2σ.
    """
    is_kept = climbs.final_densities >= min_density
    is_dense = is_kept & (climbs.starting_densities >= min_density)
    groups = components(
        len(is_kept),
        links_within(climbs.ends, is_kept, _SAME_PEAK * sigma),
        pool_of[links_within(points, is_dense[pool_of], LINK * sigma)],
    )
    return np.where(is_kept, groups, NOISE)


@kernel
def _climb(
    tree: BoxTree,
    masses: Floats,
    sigma: float,
    climbs: Climbs,
    pull: Floats,
    stack: Indexes,
    start: int,
    stop: int,
) -> None:
    """Move each of `climbs.ends` until its next step would be tiny, or nothing is in reach."""
    reach, decay = (_CUT_OFF * sigma) ** 2, -0.5 / sigma**2
    for climber in range(start, stop):
        place = climbs.ends[climber]
        for step in range(_MOST_STEPS + 1):
            density = 0.0
            for column in range(len(place)):
                pull[column] = 0.0
            start_walk(stack)
            while True:
                leaf = next_leaf(tree, int64(EUCLIDEAN), place, reach, stack)
                if leaf == DONE:
                    break
                climbs.pairs[climber] += tree.spans[leaf, 1] - tree.spans[leaf, 0]
                for position in range(int64(tree.spans[leaf, 0]), int64(tree.spans[leaf, 1])):
                    square = square_to(tree.points, position, place)
                    if square <= reach:
                        weight = masses[position] * math.exp(decay * square)
                        density += weight
                        for column in range(len(place)):
                            pull[column] += weight * (tree.points[position, column] - place[column])
            if step == 0:
                climbs.starting_densities[climber] = density
            climbs.final_densities[climber] = density
            strength = 0.0
            for column in range(len(place)):
                strength += pull[column] ** 2
            if step == _MOST_STEPS or strength <= (_SETTLED * sigma * density) ** 2:
                break
            for column in range(len(place)):
                place[column] += pull[column] / density
