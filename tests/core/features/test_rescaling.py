import numpy as np
import pytest
from sklearn.datasets import load_digits, load_wine
from sklearn.decomposition import PCA

from dendrocut.data import Points
from dendrocut.features.rescaling import drowning_warnings, fit_scaling, units_differ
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
