"""The groups that linked pairs of rows make."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from dendrocut.runtime.arrays import Indexes


def components(n: int, *links: Indexes) -> Indexes:
    """Each row's group, given lists of linked pairs."""
    pairs = np.concatenate(links)
    graph = coo_array((np.ones(len(pairs), np.bool_), pairs.T), (n, n))
    groups: Indexes = connected_components(graph, directed=False)[1]
    return groups
