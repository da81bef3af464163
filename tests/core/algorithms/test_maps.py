from itertools import pairwise

import numpy as np
import pytest
from minisom import MiniSom
from scipy.spatial.distance import cdist
from scipy.special import logsumexp, softmax
from sklearn.metrics import adjusted_rand_score
from ugtm import ugtm_gtm

import dendrocut
from dendrocut.algorithms.maps import ghsom
from dendrocut.algorithms.maps.atlas import Atlas, Grid
from dendrocut.algorithms.maps.gtm import Design, Sheet, flat_sheet, trained
from dendrocut.algorithms.maps.gtm_hierarchy import topographic_maps
from dendrocut.algorithms.maps.plane import principal_axes
from dendrocut.algorithms.maps.posteriors import moments_of
from dendrocut.algorithms.maps.som import spread_on_plane, train_epoch
from dendrocut.runtime.parallel import execution
from tests.oracles.maps import joint_logs, slow_em_step, slow_epoch

DESIGN = Design(grid=7, basis=3, width=0.3, regularization=0.1, max_iter=1)
METHODS = [("som", {}), ("ghsom", {}), ("gtm", {}), ("gtm", {"max_depth": 3, "children": 2})]


def blobs(n=300, d=4, k=3, seed=0):
    random = np.random.default_rng(seed)
    classes = np.arange(n) % k
    return 4 * random.normal(size=(k, d))[classes] + random.normal(size=(n, d)), classes


@pytest.mark.parametrize("seed", range(40))
def test_an_epoch_is_as_defined_with_ties_and_few_rows(seed):
    random = np.random.default_rng(seed)
    n, d, rows, columns = random.integers(1, [30, 5, 7, 7])
    points = random.integers(4, size=(n, d)).astype(float)
    centres = random.integers(4, size=(rows, columns, d)).astype(float)
    width = random.uniform(0.3, 3)
    expected = slow_epoch(points, centres, width)
    train_epoch(points, centres, width)
    assert centres == pytest.approx(expected)


def test_a_unit_out_of_every_row_s_reach_stays():
    centres = np.arange(40.0).reshape(1, 40, 1)
    train_epoch(np.array([[0.25]]), centres, 0.3)
    assert centres[0, :5, 0] == pytest.approx(0.25)
    assert centres[0, 20:, 0].tolist() == list(range(20, 40))


def test_som_trains_as_minisom_does():
    points = blobs()[0]
    peer = MiniSom(5, 8, 4, learning_rate=1)
    peer.get_weights()[:] = spread_on_plane(points, Grid(5, 8))
    for peer._sigma in np.geomspace(4, 0.3, 6):
        peer.train_batch_offline(points, 1)
    found = dendrocut.cluster(points, "som", rows=5, columns=8, epochs=6)
    assert found.outputs["places"].tolist() == [list(peer.winner(row)) for row in points]


@pytest.mark.parametrize("shape", [(50, 2), (50, 6), (40, 400)])
def test_the_axes_are_principal_and_as_long_as_their_deviations(shape):
    points = np.random.default_rng(0).normal(size=shape)
    _, lengths, directions = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)
    expected = (directions * lengths[:, None])[:3] / np.sqrt(len(points))
    axes = principal_axes(points)
    assert np.abs(axes[: len(expected)]) == pytest.approx(np.abs(expected))
    assert not axes[len(expected) :].any()


def test_a_nested_map_divides_its_parent_s_square():
    boxes = Atlas([Grid(1, 2), Grid(2, 1, parent=1), Grid(1, 2, parent=3)]).boxes
    assert boxes.tolist() == [
        *([0, 0, 1, 1], [0, 1, 1, 1]),
        *([-0.25, 1, 0.5, 1], [0.25, 1, 0.5, 1]),
        *([0.25, 0.75, 0.5, 0.5], [0.25, 1.25, 0.5, 0.5]),
    ]


def test_a_map_grows_towards_the_farthest_neighbour():
    centres = np.array([[0.0, 2], [10, 4]])[..., None]
    assert ghsom.widened(centres, 0)[..., 0].tolist() == [[0, 2], [5, 3], [10, 4]]
    assert ghsom.widened(centres, 3)[..., 0].tolist() == [[0, 1, 2], [10, 7, 4]]


@pytest.mark.parametrize(("tau1", "tau2"), [(0.05, 0.005), (0.2, 0.001), (0.002, 0.003)])
def test_every_map_and_unit_meets_its_stopping_rule(tau1, tau2):
    points = blobs(1500)[0]
    atlas, units, _, model, _ = ghsom.growing_maps(points, ghsom.Growth(tau1, tau2, 3, 10))
    whole = cdist(points, points.mean(axis=0, keepdims=True)).sum()
    inner = {grid.parent: index for index, grid in enumerate(atlas.grids)}

    def check(index, rows, parent_error, depth):
        own = atlas.units_of(index)
        distances = cdist(points[rows], model["centres"][own])
        nearest = own.start + distances.argmin(axis=1)
        errors = {unit: distances.min(axis=1)[nearest == unit].sum() for unit in set(nearest)}
        is_full = atlas.grids[index].size >= min(100, len(rows))
        assert is_full or np.mean(list(errors.values())) < tau1 * parent_error
        for unit, error in errors.items():
            held = rows[nearest == unit]
            assert (unit in inner) == (error >= tau2 * whole and len(held) >= 8 and depth < 3)
            if unit in inner:
                check(inner[unit], held, error, depth + 1)
            else:
                assert (units[held] == unit).all()

    check(0, np.arange(len(points)), whole, 1)
    assert len(atlas.grids) > 1


def test_without_growth_every_unit_gets_a_map_of_four():
    points = np.random.default_rng(0).random((2000, 2))
    maps = dendrocut.cluster(points, "ghsom", grow=False, tau2=0, max_depth=3).outputs["maps"]
    assert [(each.rows, each.columns) for each in maps] == [(2, 2)] * 21
    assert [each.parent for each in maps] == [None, *range(20)]


def test_maps_stop_at_the_limit_and_say_so(monkeypatch):
    monkeypatch.setattr(ghsom, "MOST_UNITS", 300)
    found = dendrocut.cluster(blobs(2000)[0], "ghsom", tau2=0)
    assert [warning.code for warning in found.warnings] == ["maps_truncated"]
    assert found.outputs["units"].max() < 300


@pytest.mark.parametrize("n", [1, 2, 30, 2500])
@pytest.mark.parametrize("count", [1, 3])
def test_a_step_of_em_is_as_defined(n, count):
    random = np.random.default_rng(n)
    points, weights = random.integers(-2, 3, size=(n, 3)).astype(float), random.random(n)
    shares = random.dirichlet(np.ones(count))
    sheets = [Sheet(random.normal(size=(49, 3)), random.uniform(0.5, 2), each) for each in shares]
    expected = slow_em_step(points, weights, sheets, DESIGN.basis_values(), 0.1)
    found = trained(moments_of(points), weights, sheets, DESIGN)[0]
    for sheet, wanted in zip(found, expected, strict=True):
        assert np.hstack([sheet.centres.ravel(), sheet[1:]]) == pytest.approx(
            np.hstack([wanted[0].ravel(), wanted[1:]]), abs=1e-8
        )


def test_gtm_trains_as_ugtm_does():
    points = blobs()[0]
    start = ugtm_gtm.initialize(points, 16, 4, 0.3)
    peer = ugtm_gtm.optimize(points, start, 0.1, 25, verbose=False)
    sheets, design = [Sheet(start.matY.T, start.betaInv)], Design(16, 4, 0.3, 0.1, 25)
    (sheet,), _ = trained(moments_of(points), np.ones(len(points)), sheets, design)
    assert sheet.centres == pytest.approx(peer.matY.T, abs=1e-6)
    assert sheet.variance == pytest.approx(peer.betaInv)


def test_the_penalised_likelihood_never_falls():
    points, basis = blobs()[0], DESIGN.basis_values()
    sheets, values = [flat_sheet(points, DESIGN)], []
    for _ in range(30):
        sheets = trained(moments_of(points), np.ones(len(points)), sheets, DESIGN)[0]
        penalty = 0.1 / 2 * (np.linalg.lstsq(basis, sheets[0].centres)[0] ** 2).sum()
        values.append(logsumexp(joint_logs(points, sheets), axis=(0, 1)).sum() - penalty)
    assert all(later > earlier for earlier, later in pairwise(values))


def test_a_row_s_unit_is_its_posterior_mode_and_its_place_the_mean():
    points = blobs()[0]
    found = topographic_maps(points, DESIGN._replace(max_iter=10), 1, 4)
    logs = joint_logs(points, zip(*found.model.values(), strict=True))[0]
    assert found.units.tolist() == logs.argmax(axis=0).tolist()
    assert found.places == pytest.approx(softmax(logs, axis=0).T @ list(np.ndindex(7, 7)))


def test_gtm_gives_each_separate_group_a_child():
    points, classes = blobs(600, d=8)
    found = dendrocut.cluster(points, "gtm", k=3, max_depth=2, children=3, grid=6)
    assert [each.parent for each in found.outputs["maps"]] == [None, 0, 1, 2]
    on_top = found.outputs["places"].round() @ [2, 1]
    assert adjusted_rand_score(classes, on_top) == adjusted_rand_score(classes, found.labels) == 1


@pytest.mark.parametrize(("name", "parameters"), METHODS)
def test_a_row_that_has_barely_moved_is_placed_as_it_was(name, parameters):
    points = blobs()[0]
    found = dendrocut.cluster(points, name, k=40, **parameters)
    assert found.predict(points + 1e-9).tolist() == found.labels.tolist()
    assert set(found.predict([[1e100, 0, 0, 0], [0, 0, 0, 0]])) <= set(range(40))


@pytest.mark.sampled(most=1)
@pytest.mark.parametrize(("name", "parameters"), METHODS)
def test_threads_and_cuts_move_no_row(name, parameters):
    points, places = blobs(3000)[0], []
    for threads in 1, 3:
        with execution(threads):
            found = dendrocut.cluster(points, name, k=3, **parameters)
        places += [each.outputs["places"].tolist() for each in (found, found.cut(7))]
    assert places == [places[0]] * 4


@pytest.mark.parametrize("name", ["som", "ghsom", "gtm"])
def test_the_default_map_has_room_for_k(name):
    assert dendrocut.cluster(np.random.default_rng(0).random((600, 2)), name, k=200).k == 200


def test_a_small_map_gives_the_clusters_that_it_has():
    found = dendrocut.cluster(blobs()[0], "som", k=5, rows=1, columns=3)
    assert (found.k, [warning.code for warning in found.warnings]) == (3, ["fewer_clusters"])
