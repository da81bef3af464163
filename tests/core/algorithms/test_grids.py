"""The grid methods against their definitions, and the defaults that they choose."""

import numpy as np
import pytest
from scipy.cluster.hierarchy import cophenet
from scipy.spatial.distance import squareform
from sklearn.metrics import adjusted_rand_score

import dendrocut
from benchmarks.support.shapes import CLUSTERED
from dendrocut.algorithms.grid import blocks, wavecluster
from dendrocut.algorithms.grid.spacing import lattice_step
from dendrocut.runtime.parallel import execution
from tests.oracles import grids

NAMES = "sting", "wavecluster", "gridclus", "optigrid"
CENTRES = np.array([[0, 0], [10, 1], [1, 10], [11, 12], [20, 5]])


def fit(points, name, **options):
    return dendrocut.cluster(points, name, scale="none", progress=False, **options)


def clumps(seed, width):
    """Of any size from 2 rows. A third are rounded, and so have copies and rows on cells' edges."""
    random = np.random.default_rng(seed)
    n = random.choice([2, 5, 40, 200])
    points = random.uniform(0, 8, (4, width))[random.integers(4, size=n)]
    points += random.normal(0, 0.7, (n, width))
    points[0] -= 1
    return points.round() if seed % 3 == 0 else points


def five_blobs(n, seed=0):
    random = np.random.default_rng(seed)
    classes = random.integers(5, size=n)
    return CENTRES[classes] + random.normal(size=(n, 2)), classes


@pytest.mark.parametrize("width", [1, 2, 3, 6])
def test_sting_has_the_regions_of_a_dense_grid_and_joins_them_by_layers(width):
    for seed in range(12):
        points, side, min_count = clumps(seed, width), 0.25 * width, 1 + seed % 2 * (seed % 3)
        labels, joins = grids.sting(points, side, min_count)
        found = fit(points, "sting", cell_size=side, min_count=min_count)
        assert found.labels.tolist() == labels
        if len(joins) > 1:
            leaves = [found.hierarchy.leaf_of[labels.index(label)] for label in range(len(joins))]
            heights = squareform(cophenet(found.hierarchy.linkage()))
            np.testing.assert_array_equal(heights[np.ix_(leaves, leaves)], joins)


@pytest.mark.parametrize(("width", "levels"), [(1, 1), (1, 3), (2, 1), (2, 2), (3, 1), (4, 1)])
def test_wavecluster_has_the_regions_of_a_dense_wavelet_transform(width, levels):
    for seed in range(12):
        points, side, threshold = clumps(seed, width), 2.0 ** (width - 4), 0.31 * (seed % 4)
        found = fit(points, "wavecluster", cell_size=side, levels=levels, threshold=threshold)
        assert found.labels.tolist() == grids.wavecluster(points, side, levels, threshold)


@pytest.mark.sampled(most=2)
@pytest.mark.parametrize("width", [1, 2, 3, 5])
def test_gridclus_visits_the_blocks_as_defined(width):
    for seed in range(12):
        points, block_size, least = clumps(seed, width), 1 + seed % 5, 1 + 3 * (seed % 4)
        if not np.ptp(points, axis=0).all():
            continue
        labels, heights = grids.gridclus(points, block_size, least)
        found = fit(points, "gridclus", block_size=block_size, min_cluster_size=least)
        assert found.labels.tolist() == labels
        np.testing.assert_allclose(found.hierarchy.heights, heights)


@pytest.mark.parametrize("width", [1, 2, 9])
def test_optigrid_cuts_where_the_exact_densities_do(width):
    for seed in 1, 2, 4, 5, 7, 8, 10, 11:
        points = clumps(seed, width)
        found = fit(points, "optigrid", max_cut_score=0.4, min_cluster_size=12)
        assert found.labels.tolist() == grids.optigrid(points, 0.5, 0.4, 12)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("n", [300, 50_000])
def test_formless_data_is_one_cluster(name, n):
    random = np.random.default_rng(0)
    for points in random.random((n, 1)), random.random((n, 2)), random.normal(size=(n, 3)):
        found = fit(points, name)
        assert found.k == 1
        assert (found.labels == 0).mean() > 0.9


@pytest.mark.parametrize("name", NAMES)
def test_chance_does_not_divide_evenly_filled_squares(name):
    classes = np.arange(600) // 300
    for seed in range(15):
        points = np.random.default_rng(seed).random((600, 2)) + np.outer(classes, [2, 0])
        assert adjusted_rand_score(classes, fit(points, name).labels) > 0.95


def test_optigrid_finds_the_one_column_that_parts_the_rows_and_no_chance_valley():
    points = np.random.default_rng(0).normal(size=(120, 500))
    points[::2, 123] += 12
    assert fit(points, "optigrid").labels.tolist() == [0, 1] * 60


@pytest.mark.sampled
@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("flaw", ["none", "background", "rounding", "outliers", "constant"])
def test_many_rows_give_the_clusters_and_no_fragments(name, flaw):
    points, classes = five_blobs(60_000)
    flawed = {
        "none": points,
        "background": np.vstack((points, np.random.default_rng(1).uniform(-5, 25, (12_000, 2)))),
        "rounding": points.round(),
        "outliers": np.vstack((points, [[-1e30, 0], [1e100, 1e12]])),
        "constant": np.column_stack((points, np.full(len(points), 1e9))),
    }
    found = fit(flawed[flaw], name)
    # OptiGrid calls nothing noise, so a piece of the background may be a leaf.
    assert found.k in ((5, 6) if (name, flaw) == ("optigrid", "background") else (5,))
    assert adjusted_rand_score(classes, found.labels[: len(classes)]) > 0.93


def test_wavecluster_leaves_no_pits_or_rims_but_still_finds_noise():
    points, classes = five_blobs(400)
    labels = fit(np.vstack((points + 2 * CENTRES[classes], [[30, 18]])), "wavecluster").labels
    assert labels.tolist() == [*grids.first_come(classes), -1]


@pytest.mark.parametrize("name", ["sting", "wavecluster"])
@pytest.mark.parametrize("share", [0.2, 0.5])
def test_a_background_neither_joins_clusters_nor_makes_its_own(name, share):
    for seed in range(3):
        random, classes = np.random.default_rng(seed), np.arange(5000) % 5
        background = random.uniform(-5, 25, (round(5000 * share), 2))
        found = fit(np.vstack((random.normal(CENTRES[classes], 0.7), background)), name)
        assert found.k == 5
        assert adjusted_rand_score(classes, found.labels[:5000]) > 0.95


@pytest.mark.parametrize("k", [5, None])
def test_gridclus_parts_small_clusters_that_coarse_blocks_would_join(k):
    corners = 8 * np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0], [1, 1, 1], [2, 0, 1]])
    classes = np.arange(100) % 5
    for seed in range(20):
        points = np.random.default_rng(seed).normal(corners[classes], 0.4)
        assert adjusted_rand_score(classes, fit(points, "gridclus", k=k).labels) > 0.9


@pytest.mark.parametrize("shape", ["Rings", "Rings in 10% noise"])
def test_gridclus_spends_no_cluster_on_a_fragment(shape):
    points, classes = CLUSTERED[shape](np.random.default_rng(100))
    labels = fit(points, "gridclus", k=3).labels
    assert adjusted_rand_score(classes[classes > 0], labels[classes > 0]) > 0.9


@pytest.mark.parametrize("name", ["sting", "wavecluster"])
def test_cells_finer_than_floats_can_count_leave_noise_and_no_tree(name):
    found = fit(five_blobs(200)[0], name, cell_size=1e-200)
    assert (found.k, found.hierarchy) == (0, None)
    assert [warning.code for warning in found.warnings] == ["all_noise"]
    assert found.predict([[0, 0]]).tolist() == [-1]


def test_far_piles_keep_cells_of_their_own():
    points = np.repeat([[0.0], [1], [1e30], [1e35], [-1e100]], 3, axis=0)
    found = fit(points, "sting", cell_size=1, min_count=2)
    assert found.labels.tolist() == np.repeat([0, 0, 1, 2, 3], 3).tolist()


def test_a_cut_within_a_layer_of_sting_parts_the_large_clusters():
    points = np.repeat([[0.0], [2], [4]], [20, 1, 30], axis=0)
    found = fit(points, "sting", cell_size=1, min_count=1, k=2)
    assert found.labels.tolist() == [0] * 20 + [1] * 31


@pytest.mark.parametrize("name", NAMES)
def test_threads_and_the_order_of_rows_change_nothing(name):
    points = five_blobs(800)[0]
    with execution(threads=1):
        labels = fit(points, name, k=5).labels
    with execution(threads=3):
        assert grids.first_come(fit(points[::-1], name, k=5).labels[::-1]) == labels.tolist()


@pytest.mark.parametrize("name", NAMES)
def test_new_rows_beside_the_known_ones_get_their_labels_under_a_cut(name):
    points = five_blobs(2000)[0]
    found = fit(points, name, k=3)
    assert (found.predict(points + 1e-9) == found.labels).all()
    assert (found.predict([[1e50, -1e50]])[0] == -1) == (name in ("sting", "wavecluster"))


def test_too_fine_a_grid_is_refused(monkeypatch):
    monkeypatch.setattr(blocks, "MOST_PAIRS", 1000)
    monkeypatch.setattr(wavecluster, "MOST_CELLS", 1000)
    points = five_blobs(900)[0]
    with pytest.raises(dendrocut.InputError, match="`block_size` of 1"):
        fit(points, "gridclus", block_size=1)
    with pytest.raises(dendrocut.InputError, match="Raise `cell_size`"):
        fit(points, "wavecluster", cell_size=1e-6)


@pytest.mark.parametrize("width", [1, 2])
def test_a_lattice_is_told_from_rows_that_were_repeated(width):
    points = np.random.default_rng(0).normal(size=(2000, width))
    for rows, step in (points.round(), 1), (points[:200].repeat(10, axis=0), None):
        heaps, heap_of = np.unique(rows, axis=0, return_inverse=True)
        assert lattice_step(heaps, heap_of, spacing=5) == step


@pytest.mark.parametrize("name", ["sting", "wavecluster", "gridclus"])
def test_cells_too_wide_for_a_float_are_refused(name):
    with pytest.raises(dendrocut.InputError, match="overflow"):
        fit(np.arange(-15, 15.0)[:, None] * 1e307, name)


def test_layers_too_wide_for_a_float_are_refused():
    with np.errstate(over="ignore"), pytest.raises(dendrocut.InputError, match="overflow"):
        fit([[-1e308], [7e307], [1.7e308]] * 5, "sting")


@pytest.mark.parametrize("width", [1, 2])
@pytest.mark.parametrize("name", NAMES)
def test_repeating_every_row_makes_no_more_clusters(name, width):
    points = np.random.default_rng(0).normal(size=(300, width)) + 12 * (np.arange(300) % 3)[:, None]
    assert fit(points.repeat(10, axis=0), name).k == 3
