import numpy as np
import pytest

from dendrocut.data import Points
from dendrocut.data.scaling import fit_scaling
from tests.oracles.samples import sample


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
