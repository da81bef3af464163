from itertools import product

import numpy as np
import pytest
from scipy.cluster.hierarchy import cophenet, is_valid_linkage
from scipy.spatial.distance import cdist, squareform

from dendrocut.algorithms.divisive.baire import baire
from dendrocut.algorithms.divisive.bisecting import divisive_ward
from dendrocut.data.errors import InputError
from dendrocut.runtime.parallel import execution
from dendrocut.tree import cut
from tests.oracles.samples import SHAPES, sample


def squared_error(points, labels, weights=None):
    weights = np.ones(len(points)) if weights is None else weights
    total = 0
    for rows in (np.flatnonzero(labels == label) for label in set(labels)):
        local = points[rows] - points[rows[0]]
        total += weights[rows] @ ((local - np.average(local, 0, weights[rows])) ** 2).sum(axis=1)
    return total


def greatest_fall(points):
    """Over every way to split the rows in two."""
    splits = (np.array([0, *sides]) for sides in product((0, 1), repeat=len(points) - 1))
    errors = [squared_error(points, sides) for sides in splits]
    return errors[0] - min(errors)


@pytest.mark.parametrize("seed", range(5))
def test_each_step_makes_the_split_that_lowers_the_error_most(seed):
    points = sample("blobs", 9, 2, seed)
    tree = divisive_ward(points)
    for k in range(1, 9):
        labels = cut(tree, k).labels
        best = max(greatest_fall(points[labels == label]) for label in range(k))
        assert tree.heights[-k] ** 2 / 2 == pytest.approx(best, rel=1e-9)


@pytest.mark.parametrize("shape", SHAPES)
def test_splits_are_fixed_points_of_two_means_and_heights_are_their_falls(shape):
    for n in (1, 2, 5, 300):
        points = sample(shape, n, 3)
        weights = np.random.default_rng(n).integers(1, 4, n).astype(float)
        tree = divisive_ward(points, 8, weights)
        assert tree.leaves == min(8, n)
        for k in range(1, tree.leaves):
            before, after = cut(tree, k).labels, cut(tree, k + 1).labels
            split = next(c for c in range(k) if len(set(after[before == c])) == 2)
            rows = before == split
            local, sides = points[rows] - points[rows][0], after[rows] != after[rows][0]
            errors = [squared_error(local, labels, weights[rows]) for labels in (sides * 0, sides)]
            assert tree.heights[-k] ** 2 / 2 == pytest.approx(errors[0] - errors[1], rel=1e-9)
            means = [np.average(local[side], 0, weights[rows][side]) for side in (~sides, sides)]
            to_means = cdist(local, means)
            assert (
                to_means[np.arange(len(local)), sides * 1] <= to_means.min(1) * (1 + 1e-9)
            ).all()


def test_divisive_ward_does_not_depend_on_threads():
    trees = []
    for threads in (1, 3):
        with execution(threads=threads):
            trees.append(divisive_ward(sample("noise", 6000, 4), 20))
    assert trees[0].linkage().tobytes() == trees[1].linkage().tobytes()
    assert trees[0].leaf_of.tobytes() == trees[1].leaf_of.tobytes()


@pytest.mark.parametrize(("base", "precision"), [(10, 1), (10, 3), (2, 20), (16, 5)])
def test_rows_meet_at_their_baire_distance(base, precision):
    cells = base**precision
    codes = [0, *np.random.default_rng(0).integers(cells, size=60) // 7 * 7, cells]
    digits = [np.base_repr(min(code, cells - 1), base).zfill(precision) for code in codes]
    expected = [
        [float(base) ** -sum(a[:end] == b[:end] for end in range(1, precision + 1)) for b in digits]
        for a in digits
    ]
    matrix = baire(np.array(codes)[:, None] / cells, base, precision).linkage()
    np.testing.assert_allclose(cophenet(matrix), squareform(expected, checks=False))


@pytest.mark.parametrize("shape", SHAPES)
def test_baire_gives_a_valid_tree(shape):
    assert baire(sample(shape, 1, 3)).leaves == 1
    assert is_valid_linkage(baire(sample(shape, 40, 3)).linkage())


def test_the_projection_follows_the_seed():
    first, again, other = (baire(sample("noise", 50, 3), seed=seed).children for seed in (1, 1, 2))
    assert first.tolist() == again.tolist() != other.tolist()


def test_more_digits_than_a_float_holds_are_refused():
    with pytest.raises(InputError, match="digits"):
        baire(np.zeros((2, 1)), 10, 15)
