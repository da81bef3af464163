"""The kept index, against measuring every pair in the space of known and new rows together."""

import threading

import numpy as np
import pytest

from dendrocut.data import Mixed, Points
from dendrocut.distances import METRICS, make_space
from dendrocut.distances.registry import fit_metric
from dendrocut.neighbors.nearest import RowSearch
from dendrocut.runtime.parallel import Stopped, execution


def assert_exact(known, new, metric, among=None):
    space = fit_metric(known, metric).space(known.joined(new))
    targets = np.arange(known.n, dtype=np.int32) if among is None else among
    table = np.array([space.distances(row, targets) for row in range(known.n, space.n)])
    nearest, distances = RowSearch(known, fit_metric(known, metric), among).nearest(new)
    np.testing.assert_array_equal(distances, table.min(axis=1))
    if space.units.curve:  # Rounding in the units may tie what the search still tells apart.
        np.testing.assert_array_equal(table[np.arange(new.n), nearest], distances)
    else:
        np.testing.assert_array_equal(nearest, targets[table.argmin(axis=1)])


@pytest.mark.parametrize("metric", ["euclidean", "manhattan", "chebyshev"])
@pytest.mark.parametrize("width", [1, 3, 12, 14, 40])
def test_ties_and_duplicates_go_to_the_first_row(metric, width):
    random = np.random.default_rng(width)
    for n in 1, 2, 33, 1500:
        known = random.integers(0, 3, (n, width)) + 50.0 * random.integers(0, 3, (n, 1))
        new = known[random.integers(n, size=250)] + random.integers(-1, 2, (250, width)) / 2
        new[:5] = known[-1]
        assert_exact(Points.of(known), Points.of(new), metric)
        assert_exact(Points.of(known), Points.of(new), metric, np.arange(0, n, 2, dtype=np.int32))


def test_a_table_that_threads_search_in_parts_gives_ties_to_the_first_row():
    random = np.random.default_rng(0)
    known = np.tile(random.integers(0, 3, (22_000, 200)).astype(float), (2, 1))
    assert_exact(Points.of(known), Points.of(known[::4000] + 0.5), "euclidean")


@pytest.mark.parametrize("metric", ["euclidean", "manhattan", "chebyshev"])
def test_a_tie_on_the_very_edge_of_a_block_is_found(metric):
    """On a line the triangle inequality, by which blocks are passed over, has no room to spare."""
    random = np.random.default_rng(0)
    direction = random.integers(1, 9, 40)
    known = random.permutation(2000)[:, None] * direction
    assert_exact(Points.of(known), Points.of(known + direction / 2), metric)


@pytest.mark.parametrize("metric", [m.name for m in METRICS.values() if "points" in m.kinds])
def test_every_metric_measures_new_rows_as_it_does_the_known(metric):
    for width in [2] if metric == "haversine" else [6, 20]:
        rows = np.random.default_rng(width).uniform(0, 9, (760, width))
        assert_exact(Points.of(rows[:700]), Points.of(rows[700:] * 1.5), metric)


@pytest.mark.parametrize("width", [2, 20])
@pytest.mark.parametrize("unit", [1e-300, 1, 1e140])
def test_rows_far_outside_the_range_or_very_close_are_measured_exactly(width, unit):
    known = np.random.default_rng(0).normal(size=(100, width))
    known[:3] = np.array([[0], [1e-200], [3e-200]])
    new = np.vstack([known[5:9] * 1e9, known[5:9] * 1e3, known[:3] * 0.9, known[50:60] * 1.1])
    known, new = Points.of(known * unit), Points.of(new * unit)
    space = make_space(known.joined(new))
    table = np.array([space.distances(100 + i, np.arange(100, dtype=np.int32)) for i in range(21)])
    nearest, distances = RowSearch(known, fit_metric(known)).nearest(new)
    np.testing.assert_array_equal(nearest, table.argmin(axis=1))
    np.testing.assert_allclose(distances, table.min(axis=1), rtol=1e-14)


@pytest.mark.parametrize("row", [[0.5, 2], [0.5, 7], [np.nan, 1]])
@pytest.mark.parametrize("count", [1, 40])
def test_known_categories_unknown_ones_and_gaps(row, count):
    random, is_category = np.random.default_rng(0), np.array([False, True])
    known = Mixed.of(np.column_stack((random.random(90), random.integers(0, 3, 90))), is_category)
    assert_exact(known, Mixed(np.array([row] * count, float), is_category), "gower")


@pytest.mark.parametrize("metric", ["euclidean", "canberra"])
def test_a_stopped_search_gives_no_answer(metric):
    points, stop = Points.of(np.eye(20)), threading.Event()
    search = RowSearch(points, fit_metric(points, metric))
    stop.set()
    with execution(stop=stop), pytest.raises(Stopped):
        search.nearest(points)
