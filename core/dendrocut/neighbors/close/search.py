"""Choosing the search for close pairs that suits the data and its metric."""

import math

import numpy as np

from dendrocut.data import Data
from dendrocut.distances.metrics.pairs import PairSpace
from dendrocut.distances.space import ARC, SQUARE, Space, Units
from dendrocut.neighbors.approximate import can_approximate
from dendrocut.neighbors.approximate.lists import gauge_within
from dendrocut.neighbors.close.buckets import BucketScan
from dendrocut.neighbors.close.copies import first_copies_of
from dendrocut.neighbors.close.join import join, one_key_each
from dendrocut.neighbors.close.keys import cheapest_keys
from dendrocut.neighbors.close.pairs import ClosePairs, Collector, TooManyPairsError
from dendrocut.neighbors.duplicates import nodes_of
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.runtime.components import components
from dendrocut.runtime.parallel import execution

_SAMPLED_ROWS, _PARTNERS = 1000, 32
# So many close pairs in the sample tell their share well enough to give up on.
_FEWEST_TELLING = 100
# A group of linked rows is measured in full if it has this few pairs, or this many for each link.
_FEW_PAIRS, _MOST_PAIRS_PER_LINK = 2000, 4


def close_pairs(
    data: Data,
    space: Space,
    metric: str,
    radius: float,
    *,
    most: float = math.inf,
    approximate: bool = False,
    seed: int = 0,
) -> ClosePairs:
    """Those at `radius` or less, or `TooManyPairsError` if there are more than `most`.

    `space` is `data` under the metric of that name. Only a norm can be searched approximately.
    Every thread count gives the same pairs.
    """
    found, reach, recall = Collector(radius, most), _in_kernel_units(space.units, radius), None
    with execution():
        firsts = first_copies_of(data, space)
        rows = nodes_of(firsts)[0]
        if len(rows) < 2:
            return ClosePairs(firsts, *found.pairs())
        is_close = sampled_distances(space, rows) <= radius
        if is_close.sum() >= _FEWEST_TELLING and is_close.mean() * math.comb(len(rows), 2) > most:
            raise TooManyPairsError
        if isinstance(space, PairSpace) and radius < space.farthest:
            listed, others, distances = space.listed()
            is_upper = listed < others
            found.offer(listed[is_upper], others[is_upper], distances[is_upper])
        elif not can_approximate(space):
            join(space, rows, *cheapest_keys(space, metric, rows, reach), found)
        elif approximate and radius:
            recall = BucketScan(space, rows, reach, seed).approximately(found)
            _fill_in(space, found)
        else:
            BucketScan(space, rows, reach, seed).exactly(found)
    return ClosePairs(firsts, *found.pairs(), recall)


def sampled_distances(space: Space, rows: Indexes) -> Floats:
    """Of random pairs among two or more rows."""
    random = np.random.default_rng(0)
    askers = random.integers(len(rows), size=_SAMPLED_ROWS, dtype=np.int32).repeat(_PARTNERS)
    others = (askers + random.integers(1, len(rows), len(askers))) % len(rows)
    return gauge_within(space, rows)(askers, rows[others])


def _in_kernel_units(units: Units, radius: float) -> float:
    """Rounded up, since it only filters."""
    value = radius / units.factor
    if units.curve == SQUARE:
        value = math.sqrt(value)
    elif units.curve == ARC:
        value = 2 * math.sin(min(value, math.pi) / 2)
    return value * (1 + 1e-9)


def _fill_in(space: Space, found: Collector) -> None:
    """One missed pair would split a group, and a large group has many pairs to miss."""
    ends = found.pairs()[0]
    groups = components(space.n, ends)
    sizes = np.bincount(groups)
    pairs, links = sizes * (sizes - 1) // 2, np.bincount(groups[ends[:, 0]], minlength=len(sizes))
    is_open = (links < pairs) & (pairs <= np.maximum(_FEW_PAIRS, _MOST_PAIRS_PER_LINK * links))
    del ends
    if len(rows := np.flatnonzero(is_open[groups]).astype(np.int32)):
        join(space, rows, one_key_each(groups[rows]), 1, found)
