"""What holds for every method when it is given no parameter but k."""

import math

import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

import dendrocut
from dendrocut.methods.registry import METHODS
from dendrocut.runtime.progress import Meter, reporting_to

# The first two work on a projection and a layout, in which balls may meet. The others take no k.
FINDS_BALLS = sorted(set(METHODS) - {"baire", "layout_ward", "ik_means", "imwk_means"})
BY_DENSITY = [
    "sting",
    "optigrid",
    "gridclus",
    "wavecluster",
    "denclue",
    "bridge",
    "dbclasd",
    "cubn",
]
CENTRES = 10 * np.array([[0, 0, 0], [1, 0.1, 1], [0.1, 1, 0.4], [1.1, 1.2, 0], [2, 0.5, 0.7]])


def labels_of(points, name, k):
    model = METHODS[name]
    k = k if model.traits.takes_cut else None
    return dendrocut.cluster(points, name, k=k, progress=False).labels


def five_balls(width, rows_each, is_gaussian, seed=0):
    random = np.random.default_rng(seed)
    classes = random.permutation(np.arange(5).repeat(rows_each))
    offsets = random.normal(size=(len(classes), width))
    if is_gaussian:
        offsets *= 0.6
    else:
        radii = 1.5 * random.random((len(classes), 1)) ** (1 / width)
        offsets *= radii / np.linalg.norm(offsets, axis=1, keepdims=True)
    return CENTRES[classes, :width] + offsets, classes


@pytest.mark.sampled
@pytest.mark.parametrize("is_gaussian", [False, True])
@pytest.mark.parametrize("rows_each", [40, 300])
@pytest.mark.parametrize("width", [2, 3])
@pytest.mark.parametrize("name", FINDS_BALLS)
def test_five_well_separated_balls_are_found(name, width, rows_each, is_gaussian):
    points, classes = five_balls(width, rows_each, is_gaussian)
    assert adjusted_rand_score(classes, labels_of(points, name, 5)) >= 0.9


# Baire is one sort, and GRIDCLUS one pass over its blocks.
@pytest.mark.parametrize("name", sorted(set(METHODS) - {"baire", "gridclus"}))
def test_progress_is_counted_in_a_few_steps(name):
    # The search of a small graph is a single task, which counts nothing.
    rows_each = 1000 if name in ("paris", "spectral") else 120
    with reporting_to(meter := Meter()):
        labels_of(five_balls(3, rows_each, is_gaussian=True)[0], name, 5)
    assert 0 < meter.fraction < 0.95


@pytest.mark.sampled(most=10)
@pytest.mark.parametrize("name", METHODS)
def test_the_unit_and_the_origin_do_not_matter(name):
    points = five_balls(2, 40, is_gaussian=True)[0]
    labels = labels_of(points, name, 5)
    for moved in points * 2.0**-200, points * 2.0**200, points * 1000 + 1e9:
        assert adjusted_rand_score(labels, labels_of(moved, name, 5)) > 0.98


AWKWARD = {
    "one row": [[1, 2]],
    "two rows": [[0, 0], [1, 1]],
    "one column": [[0], [1], [2], [3], [4], [20], [21], [22], [23], [24]],
    "all alike": [[3, 3]] * 40,
    "two piles": [[0, 0], [5, 5]] * 30,
    "a constant column": [[row % 20 + 100 * (row % 2), 7] for row in range(60)],
    "a far outlier": [*([row % 7, row // 7] for row in range(49)), [1e12, 1e12]],
}


@pytest.mark.parametrize("case", AWKWARD)
@pytest.mark.parametrize("name", METHODS)
def test_awkward_data_is_clustered_or_refused_for_its_size(name, case):
    points = AWKWARD[case]
    try:
        labels = labels_of(points, name, min(2, len(points)))
    except dendrocut.InputError:
        assert len(np.unique(points, axis=0)) < 3
    else:
        assert labels.shape == (len(points),)
        assert labels.min() >= -1


@pytest.mark.parametrize("piles", [[[0], [5]], [[0, 0], [5, 5]], CENTRES[:, :2]])
@pytest.mark.parametrize("name", BY_DENSITY)
def test_a_method_that_goes_by_density_finds_piles_of_copies(name, piles):
    assert labels_of(np.tile(piles, (30, 1)), name, None).tolist() == [*range(len(piles))] * 30


LIMITED = [name for name, model in METHODS.items() if model.traits.most_columns < math.inf]


@pytest.mark.parametrize("name", LIMITED)
def test_too_many_columns_are_refused_with_a_fix_that_works(name):
    points = np.random.default_rng(0).random((12, METHODS[name].traits.most_columns + 1))
    with pytest.raises(dendrocut.InputError, match="takes at most") as refusal:
        dendrocut.cluster(points, name, k=2)
    job = refusal.value.fixes[0].job
    assert dendrocut.cluster(points, job["method"]["name"], **job["cut"]).k == 2


@pytest.mark.parametrize("name", ["denclue", "model_based"])
def test_a_method_that_pools_or_samples_many_rows_says_so(name):
    for rows_each, is_exact in (400, True), (401, False):
        points = five_balls(2, rows_each, is_gaussian=True)[0]
        assert dendrocut.cluster(points, name, k=5).exact == is_exact


OWN_RULES = [
    *["som", "ghsom", "gtm", "model_based", "sting", "optigrid", "gridclus", "wavecluster"],
    *["denclue", "bridge", "dbclasd", "cubn"],
]


@pytest.mark.parametrize("name", OWN_RULES)
def test_a_column_that_tells_nothing_changes_nothing(name):
    points = five_balls(2, 100, is_gaussian=True)[0]
    labels, timestamps = labels_of(points, name, 5), np.full((len(points), 1), 1.7e18)
    for wider in np.hstack((timestamps, points)), np.hstack((points, points)):
        assert adjusted_rand_score(labels, labels_of(wider, name, 5)) > 0.95


@pytest.mark.parametrize("name", ["optigrid", "model_based"])
def test_repeated_rows_are_no_evidence_of_more_clusters(name):
    points, classes = five_balls(2, 30, is_gaussian=True)
    for rows in np.arange(150).repeat(12), np.random.default_rng(0).integers(150, size=1800):
        assert adjusted_rand_score(classes[rows], labels_of(points[rows], name, None)) == 1


@pytest.mark.parametrize("name", ["denclue", "cubn", "optigrid", "gridclus", "model_based"])
def test_k_is_spent_on_small_clusters_before_a_large_one_is_divided(name):
    classes = np.repeat(range(3), [5000, 40, 20])
    points = 1.5 * CENTRES[classes, :2] + np.random.default_rng(0).normal(size=(len(classes), 2))
    assert adjusted_rand_score(classes, labels_of(points, name, 3)) > 0.9


@pytest.mark.parametrize("step", [1, 0.1])
@pytest.mark.parametrize(("width", "spread"), [(1, 1), (2, 0.5)])
@pytest.mark.parametrize("name", ["sting", "wavecluster", "gridclus", "optigrid"])
def test_a_grid_finds_the_groups_of_coarsely_rounded_rows_and_no_others(name, width, spread, step):
    classes, noise = np.arange(900) % 3, np.random.default_rng(0).normal(size=(900, width))
    points = np.round(spread * (noise + 12 * classes[:, None])) * step
    assert adjusted_rand_score(classes, labels_of(points, name, None)) > 0.95
    assert labels_of(np.round(3 * spread * noise) * step, name, None).max() == 0


@pytest.mark.parametrize("k", [3, None])
def test_optigrid_does_not_cut_between_the_points_of_a_rating_scale(k):
    classes, noise = np.arange(900) % 3, np.random.default_rng(0).normal(0, 0.5, (900, 4))
    ratings = (np.array([[1, 1, 1, 1], [5, 5, 1, 1], [3, 5, 5, 5]])[classes] + noise).round()
    assert adjusted_rand_score(classes, labels_of(ratings.clip(1, 5), "optigrid", k)) > 0.95
