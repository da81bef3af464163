"""The row to keep from each group of near-duplicates."""

from typing import NamedTuple

import numpy as np

from dendrocut.distances.space import Space
from dendrocut.neighbors.approximate.lists import gauge_within
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.runtime.groups import grouped
from dendrocut.scores.exemplars import exemplars
from dendrocut.tree import NOISE, Partition


class Keepers(NamedTuple):
    """For each cluster of two or more rows, in no particular order."""

    kept: Indexes
    spreads: Floats
    """The mean distance of its rows from the kept one."""


def keepers(space: Space, partition: Partition, given: Indexes | None = None) -> Keepers:
    """A group's exemplar, but the first of its copies, and the first of a group of two.

    `given` is the number that each row has for its user, if that is not its place.
    """
    is_group = np.append(partition.sizes > 1, False)
    groups = Partition.of(np.where(is_group[partition.labels], partition.labels, NOISE))
    if not groups.k:
        return Keepers(np.empty(0, np.int32), np.empty(0))
    central, spreads = exemplars(space, groups)
    members, bounds = grouped(groups.labels)
    own = groups.labels[members]
    is_as_good = (groups.sizes[own] == 2) | (gauge_within(space, central)(own, members) == 0)
    numbers = members if given is None else given[members]
    return Keepers(
        np.minimum.reduceat(np.where(is_as_good, numbers, space.n), bounds[:-1]), spreads
    )
