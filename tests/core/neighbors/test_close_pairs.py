"""Every search for close pairs, and the linkage on them, against measuring all pairs."""

import numpy as np
import pytest
from scipy.cluster.hierarchy import fcluster, is_valid_linkage, linkage
from scipy.spatial.distance import pdist, squareform

from dendrocut.algorithms.agglomerative.close_linkage import close_linkage
from dendrocut.data import Distances, Pairs, Points, SparsePoints, Strings
from dendrocut.distances import make_space
from dendrocut.neighbors.close import TooManyPairsError, close_pairs
from dendrocut.runtime.parallel import execution
from dendrocut.tree import Partition, cut


def families(random, n, make, change):
    """Rows that are new, copies of earlier ones, or changed copies."""
    rows = [make()]
    while len(rows) < n:
        earlier, luck = rows[random.integers(len(rows))], random.random()
        rows.append(make() if luck < 0.5 else earlier if luck < 0.6 else change(earlier))
    return rows


def points(random, n, d):
    def moved(row):
        return row + random.normal(0, 0.2 * random.random(), d)

    return np.array(families(random, n, lambda: random.normal(size=d), moved))


def bits(random, n, d, density):
    def make():
        return random.random(d) < density * random.uniform(0, 2)

    rows = families(random, n, make, lambda row: row ^ (random.random(d) < 2 / d))
    return np.array(rows, float)


def words(random, n, letters, longest):
    def make():
        return "".join(random.choice(list(letters), random.integers(longest)))

    def edited(word):
        at = random.integers(len(word) + 1)
        return word[:at] + make()[: random.integers(2)] + word[at + random.integers(2) :]

    return Strings.of(families(random, n, make, edited))


def sparse(random, n):
    values = bits(random, n, 300, 0.03) * random.choice(
        [-1, 1, 1, 2], (n, 300), p=[0.02, 0.9, 0.04, 0.04]
    )
    values[~values.any(axis=1), 0] = 1
    return SparsePoints.of(values)


def listed(random, n):
    square = squareform(pdist(points(random, n, 2)))
    ends = np.argwhere(np.triu(square <= max(0.5, square[0, 1]), 1))
    return Pairs.of(n, ends, square[*ends.T])


CASES = {
    "plane": (lambda r, n: Points.of(points(r, n, 2)), "euclidean"),
    "huge": (lambda r, n: Points.of(1e200 * points(r, n, 3)), "euclidean"),
    "tiny": (lambda r, n: Points.of(1e-200 * points(r, n, 3)), "euclidean"),
    "grid": (lambda r, n: Points.of(r.integers(0, 12, (n, 3))), "manhattan"),
    "box": (lambda r, n: Points.of(points(r, n, 4)), "chebyshev"),
    "directions": (lambda r, n: Points.of(points(r, n, 40)), "cosine"),
    "earth": (lambda r, n: Points.of(10 * points(r, n, 2)), "haversine"),
    "no norm": (lambda r, n: Points.of(points(r, n, 5)), "canberra"),
    "fingerprints": (lambda r, n: Points.of(bits(r, n, 300, 0.05)), "jaccard"),
    "few bits": (lambda r, n: Points.of(bits(r, n, 300, 0.02)), "hamming"),
    "hashes": (lambda r, n: Points.of(bits(r, n, 64, 0.5)), "hamming"),
    "sparse sets": (lambda r, n: SparsePoints.of(bits(r, n, 300, 0.03)), "jaccard"),
    "sparse cosine": (sparse, "cosine"),
    "sparse euclidean": (sparse, "euclidean"),
    "sparse manhattan": (sparse, "manhattan"),
    "names": (lambda r, n: words(r, n, "abcdefghijklmnopqrstuvwxyz", 25), "levenshtein"),
    "genes": (lambda r, n: words(r, n, "ACGT", 90), "levenshtein"),
    "matrix": (lambda r, n: Distances.of_condensed(pdist(points(r, n, 2))), "precomputed"),
    "list": (listed, "precomputed"),
}


def all_distances(space):
    rows = np.arange(space.n, dtype=np.int32)
    return np.array([space.distances(row, rows) for row in range(space.n)])


def heights_of(square):
    """Distances that occur, so that pairs lie exactly at the height."""
    distances = np.sort(square[square > 0])
    shares = (0.0005, 0.002, 0.02, 0.5, 1) if len(square) < 100 else (0.0002, 0.001, 0.003, 0.02)
    return {
        0.0,
        *(float(distances[int(s * (len(distances) - 1))]) for s in shares if len(distances)),
    }


@pytest.mark.parametrize("n", [2, 3, 40, 1200])
@pytest.mark.parametrize("case", CASES)
def test_the_pairs_are_those_within_the_height(case, n):
    make, metric = CASES[case]
    data = make(np.random.default_rng(n), n)
    space = make_space(data, metric)
    square = all_distances(space)
    for height in heights_of(square):
        close = close_pairs(data, space, metric, height)
        assert np.array_equal(square[close.firsts], square)
        is_first = close.firsts == np.arange(n)
        wanted = np.argwhere(np.triu(square <= height, 1) & is_first & is_first[:, None])
        assert np.array_equal(close.ends, wanted)
        assert np.array_equal(close.distances, square[*wanted.T])


def tree_of(data, metric, height, **options):
    close = close_pairs(data, make_space(data, metric), metric, height, **options)
    return close_linkage(close, height)


@pytest.mark.parametrize("n", [2, 3, 5, 60, 900])
@pytest.mark.parametrize("height", [0, 0.05, 0.3, 1.5, 100])
def test_the_tree_is_that_of_scipy_up_to_the_height(n, height):
    rows = points(np.random.default_rng(n), n, 3)
    tree, whole = tree_of(Points.of(rows), "euclidean", height), linkage(rows, "complete")
    assert is_valid_linkage(tree.linkage())
    np.testing.assert_allclose(
        tree.heights[tree.heights <= height], whole[whole[:, 2] <= height, 2]
    )
    for lower in height, height / 2:
        wanted = Partition.of(fcluster(whole, lower, "distance").astype(np.int32))
        assert np.array_equal(cut(tree, height=lower).labels, wanted.labels)


@pytest.mark.parametrize("seed", range(30))
def test_with_ties_each_merge_is_of_a_closest_pair_and_none_is_left(seed):
    random = np.random.default_rng(seed)
    n, height = 1 + 2 * seed, float(random.integers(5))
    rows = random.integers(0, 5, (n, 2))
    tree = tree_of(Points.of(rows), "manhattan", height)
    between = np.full((2 * n - 1, 2 * n - 1), np.inf)
    between[:n, :n] = np.abs(rows[:, None] - rows).sum(axis=2) + np.diag(np.full(n, np.inf))
    for new, (pair, reached) in enumerate(zip(tree.children, tree.heights, strict=True), n):
        if reached > height:
            break
        assert between[*pair] == reached == between.min()
        between[new] = between[:, new] = between[pair].max(axis=0)
        between[pair] = between[:, pair] = np.inf
    assert between.min() > height


def test_copies_by_the_thousand_take_no_pairs():
    data = Strings.of(["same"] * 5000 + ["sane"] * 5000 + ["other"])
    assert cut(tree_of(data, "levenshtein", 1, most=1), height=1).sizes.tolist() == [10_000, 1]


def test_the_search_stops_when_too_many_pairs_are_close():
    data = Points.of(np.append(np.arange(0, 1e5, 10), 5e5 + np.arange(100) / 100)[:, None])
    assert cut(tree_of(data, "euclidean", 1, most=4950), height=1).sizes.max() == 100
    with pytest.raises(TooManyPairsError):
        tree_of(data, "euclidean", 1, most=4949)


def test_the_approximate_search_finds_nearly_all_pairs_on_any_threads():
    random = np.random.default_rng(0)
    rows = random.normal(size=(8000, 6)) @ random.normal(size=(6, 32))
    data = Points.of(rows + random.normal(0, 0.1, rows.shape))
    space = make_space(data)
    exact, found = close_pairs(data, space, "euclidean", 3), []
    for threads in 1, 3:
        with execution(threads):
            found.append(close_pairs(data, space, "euclidean", 3, approximate=True))
    assert np.array_equal(found[0].ends, found[1].ends)
    assert set(map(tuple, found[0].ends)) <= set(map(tuple, exact.ends))
    assert len(found[0].ends) >= 0.995 * len(exact.ends) > 1000
    assert exact.recall is None
    assert found[0].recall > 0.98
