import numpy as np
import pytest
from scipy.cluster.hierarchy import is_monotonic, is_valid_linkage

import dendrocut
from dendrocut.tree import Partition, cut
from dendrocut.tree.grafting import Shoot, grafted
from dendrocut.tree.views import top


@pytest.mark.parametrize("seed", range(60))
def test_rows_lie_with_their_hosts_and_shoots_apart(seed):
    random = np.random.default_rng(seed)
    n = int(random.integers(2, 30))
    tree = dendrocut.classical_linkage(random.integers(5, size=(n, 2)), "average")
    tree = top(tree, int(random.integers(2, n + 1))) if seed % 2 else tree
    k = int(random.integers(1, tree.leaves + 1))
    hosts, shoots, wanted = [], [], cut(tree, k).labels.tolist()
    for label in range(k, k + seed % 3):
        rows = np.arange(random.integers(1, 5), dtype=np.int32) + len(wanted)
        shoots.append(Shoot(np.column_stack((rows[:-1], rows[1:])), rows[-1], random.integers(n)))
        hosts, wanted = hosts + rows.tolist(), wanted + [label] * len(rows)
    for host in random.integers(len(wanted), size=6):
        hosts, wanted = [*hosts, host], [*wanted, wanted[host]]

    grown = grafted(tree, k, np.array(hosts, np.int32), shoots)
    assert is_valid_linkage(grown.linkage())
    assert is_monotonic(grown.linkage())
    found = cut(grown, k + len(shoots)).labels
    assert np.array_equal(found, Partition.of(np.array(wanted, np.int32)).labels)
    for coarser in range(1, k + 1):
        assert np.array_equal(cut(grown, coarser).labels[:n], cut(tree, coarser).labels)
