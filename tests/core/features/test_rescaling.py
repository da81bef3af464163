from functools import partial

import numpy as np
import pytest
from scipy.spatial.distance import pdist
from sklearn.datasets import load_digits, load_wine
from sklearn.decomposition import PCA

from dendrocut.data import Points
from dendrocut.features.rescaling import (
    binary_box,
    exact_frame,
    fit_scaling,
    fit_sparse_zscores,
    unit_box,
    unit_ranges,
    unit_variance,
)
from dendrocut.features.units import drowning_warnings, units_differ
from tests.oracles.samples import embedding, mixed_units, sample


def scaled(values, scale):
    points = Points.of(values)
    return fit_scaling(points, scale).apply(points).values


@pytest.mark.parametrize("magnitude", [1, 1e-300, 1e300])
@pytest.mark.parametrize(("scale", "spread"), [("zscore", np.std), ("range", np.ptp)])
def test_scaling_follows_its_formula_at_any_magnitude(scale, spread, magnitude):
    values = sample("blobs", 50, 3) + 7
    expected = (values - values.mean(axis=0)) / spread(values, axis=0)
    np.testing.assert_allclose(scaled(values * magnitude, scale), expected, atol=1e-12)


@pytest.mark.parametrize("scale", ["zscore", "range"])
def test_a_constant_column_becomes_zero_and_is_named(scale):
    points = Points.of([[0, 0.1], [1, 0.1], [4, 0.1]])
    scaling = fit_scaling(points, scale)
    assert not scaling.apply(points).values[:, 1].any()
    (warning,) = scaling.warnings(["age", "height"])
    assert warning.code == "constant_column"
    assert "'height'" in warning.message


def with_outlier(n):
    values = sample("noise", n, 6)
    values[3, 2] = 1e6
    return values


@pytest.mark.parametrize("magnitude", [1, 1e-300, 1e300])
@pytest.mark.parametrize("values", [mixed_units()[0], mixed_units(size=2000)[0], load_wine().data])
def test_columns_in_different_units_are_noticed_and_the_widest_is_named(values, magnitude):
    points, widest = Points.of(values * magnitude), values.shape[1] - 1
    assert units_differ(points)
    (warning,) = drowning_warnings(points, None)
    assert warning.code == "unscaled_columns"
    assert f"Column {widest} holds 99%" in warning.message
    assert "'mass'" in drowning_warnings(points, ["other"] * widest + ["mass"])[0].message


ONE_UNIT = {
    "pixels": load_digits().data,
    "embeddings": embedding(5, 60, 384)[0],
    "components": PCA(20).fit_transform(sample("noise", 500, 20) * 0.7 ** np.arange(20)),
    "long thin coordinates": sample("noise", 500, 2) * [7, 1],
    "groups far apart in one column": np.random.default_rng(0).normal(size=(300, 8))
    + np.outer(np.arange(300) % 3, [12, 0, 0, 0, 0, 0, 0, 0]),
    "an outlier": with_outlier(500),
    "an outlier among few rows": with_outlier(30),
    "a constant column": np.column_stack((sample("noise", 50, 2), np.full(50, 1e9))),
    "one column": sample("noise", 50, 1),
    "one row": [[1, 1000]],
    "identical rows": [[1, 1000]] * 5,
}


@pytest.mark.parametrize("name", ONE_UNIT)
def test_columns_in_one_unit_are_left_alone(name):
    points = Points.of(ONE_UNIT[name])
    assert not units_differ(points)
    assert not drowning_warnings(points, None)


@pytest.mark.parametrize("spread", [0, 0.01, 30])
def test_groups_of_another_width_are_in_another_unit(spread):
    values = np.random.default_rng(0).normal(size=(300, 8))
    values[:, 0] = values[:, 0] * spread + 500 * (np.arange(300) % 3)
    assert units_differ(Points.of(values))


FRAMES = [unit_box, unit_variance, binary_box, partial(exact_frame, exponent=1)]


@pytest.mark.parametrize("fit", FRAMES)
@pytest.mark.parametrize("size", [1e-300, 1, 1.7e308])
def test_a_frame_keeps_the_shape_of_rows_of_any_size_and_can_be_undone(fit, size):
    shape = np.array([[-1.0, 0.5, 0.25], [1, 0.25, 0.25], [0.5, 0, 0.25]])
    frame = fit(shape * size)
    framed = frame.apply(shape * size)
    assert 0.4 < np.abs(framed).max() < 3
    np.testing.assert_allclose(pdist(framed) / pdist(framed)[0], pdist(shape) / pdist(shape)[0])
    np.testing.assert_allclose(frame.undo(framed) / size, shape, atol=1e-15)


@pytest.mark.parametrize("fit", FRAMES)
def test_a_frame_takes_equal_rows_to_its_origin(fit):
    points = np.full((3, 2), 7.0)
    assert not fit(points).apply(points).any()


def test_ranges_pass_over_gaps():
    values = np.array([[1, 5, np.nan], [np.nan, 5, np.nan], [3, 5, np.nan], [2.5, 5, np.nan]])
    expected = [[0, 0, np.nan], [np.nan, 0, np.nan], [1, 0, np.nan], [0.75, 0, np.nan]]
    np.testing.assert_array_equal(unit_ranges(values).apply(values), expected)


def test_sparse_zscores_are_those_of_the_dense_table():
    table = np.array([[0, 3e200, 0.1, 0], [2, 0, 0.1, 0], [0, -1e200, 0.1, 0]])
    rows, columns = np.nonzero(table)
    sparse = fit_sparse_zscores(table[rows, columns], columns, *table.shape)
    points = Points.of(table)
    expected = fit_scaling(points, "zscore").apply(points).values
    np.testing.assert_allclose(sparse.apply(points).values, expected)
