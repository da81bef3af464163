"""Narrow points give, to the bit, what their values give as float64."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

from dendrocut.data import Points
from dendrocut.data.errors import InputError
from dendrocut.distances import METRICS, make_space, narrow
from dendrocut.distances.norms import EUCLIDEAN, norm_space
from dendrocut.distances.widening import ROOM
from dendrocut.features.rescaling import fit_scaling
from dendrocut.features.units import units_differ
from tests.support.memory import traced_peak

TYPES = ["float32", "float16", "int8", "uint8", "bool"]
SCALES = ["none", "zscore", "range"]
READ_NARROW = [
    *("euclidean", "sqeuclidean", "manhattan", "chebyshev", "cosine", "correlation", "spearman")
]


@pytest.fixture
def always_narrow(monkeypatch):
    monkeypatch.setattr(narrow, "LARGEST_WIDENED", 0)


def table(dtype, n, d, seed=0):
    """With a copied row, a constant column and, among floats, both zeros and extreme values."""
    random, dtype = np.random.default_rng(seed), np.dtype(dtype)
    if dtype.kind == "f":
        values = (random.normal(size=(n, d)) * 4.0 ** random.integers(-9, 4, d)).astype(dtype)
        values[1, :3] = [-0.0, np.finfo(dtype).smallest_subnormal, 0.0]
        values[2, 0] = np.finfo(dtype).max
    else:
        values = random.integers(0, 2 if dtype.kind == "b" else 256, (n, d)).astype(dtype)
    values[-1], values[:, -1] = values[0], 1
    return values


def space_of(values, metric, scale="none"):
    points = Points.of(values)
    return make_space(fit_scaling(points, scale).apply(points), metric, minkowski_p=3)


def all_distances(space):
    rows = np.arange(space.n, dtype=np.int32)
    return np.array([space.distances(row, rows) for row in range(space.n)])


def outcome(values, metric, scale):
    try:
        return all_distances(space_of(values, metric, scale)).tobytes()
    except InputError as error:
        return str(error)


@pytest.mark.usefixtures("always_narrow")
@pytest.mark.parametrize("dtype", TYPES)
@pytest.mark.parametrize("width", [16, 37, ROOM + 21])
def test_a_narrow_space_has_the_same_coordinates_and_distances(dtype, width):
    values, rows = table(dtype, 12, width), np.array([7, 0, -1, 7])
    for metric in READ_NARROW:
        for scale in SCALES:
            space, wide = (space_of(v, metric, scale) for v in (values, values.astype(float)))
            assert isinstance(space, narrow.NarrowSpace)
            assert space.width == wide.width
            for taken in (slice(None), slice(3, 9, 2), slice(0), rows):
                assert space.coordinates(taken).tobytes() == wide.coordinates(taken).tobytes()
            assert all_distances(space).tobytes() == all_distances(wide).tobytes()
            assert space.without_units().distances(0, np.ones(1, np.int32)) == (
                wide.without_units().distances(0, np.ones(1, np.int32))
            )


@pytest.mark.usefixtures("always_narrow")
@pytest.mark.parametrize("metric", [name for name in METRICS if "points" in METRICS[name].kinds])
def test_every_metric_gives_the_same_distances_or_the_same_error(metric):
    for dtype in TYPES:
        signed = table(dtype, 25, 19)
        with_zeros = np.vstack((signed, np.zeros_like(signed[:2])))
        for values in (signed, np.abs(signed[3:, :-1]), with_zeros, signed[3:, 1:3]):
            for scale in SCALES:
                assert outcome(values, metric, scale) == outcome(
                    values.astype(float), metric, scale
                )


@pytest.mark.usefixtures("always_narrow")
def test_every_float16_is_read_exactly():
    halves = np.arange(2**16, dtype=np.uint16).view(np.float16)
    values = halves[np.isfinite(halves)].reshape(-1, 31)
    read = space_of(values, "euclidean").coordinates()
    assert read.tobytes() == (values.astype(float) + 0.0).tobytes()


@pytest.mark.usefixtures("always_narrow")
@pytest.mark.parametrize("width", [1, 2, 3, 40])
def test_scaling_by_blocks_is_that_of_the_whole_table(width):
    values = (np.random.default_rng(width).normal(size=(200_000 // width, width)) + 50).astype(
        np.float32
    )
    scaling = fit_scaling(Points.of(values), "zscore")
    whole = values.astype(float) / scaling.unit
    np.testing.assert_allclose(scaling.mean, whole.mean(axis=0), rtol=1e-12)
    np.testing.assert_allclose(scaling.spread, whole.std(axis=0), rtol=1e-12)


@pytest.mark.parametrize("metric", ["euclidean", "cosine", "correlation"])
def test_a_table_of_many_blocks_is_read_as_its_wide_copy_is(metric):
    values = np.random.default_rng(0).normal(size=(30_000, 40)).astype(np.float32)
    assert values.size > narrow.LARGEST_WIDENED
    read = space_of(values, metric).coordinates()
    np.testing.assert_array_equal(read, space_of(values.astype(float), metric).coordinates())


def test_narrow_rows_that_overflow_under_a_wide_scaling_are_refused():
    scaling = fit_scaling(Points.of([[1e-300], [3e-300]]), "zscore")
    with np.errstate(over="ignore"), pytest.raises(InputError, match="infinite"):
        scaling.apply(Points.of(np.array([[1e30]], np.float32)))


@pytest.mark.parametrize("dtype", ["float16", "float32", ">f4", "float64"])
@pytest.mark.parametrize("value", [np.nan, -np.nan, np.inf, -np.inf])
def test_a_value_that_is_not_finite_is_found(dtype, value):
    with pytest.raises(InputError, match="row 1, column 0"):
        Points.of(np.array([[1, -2], [value, 3]], dtype))


@pytest.mark.usefixtures("always_narrow")
def test_the_values_of_a_narrow_space_cannot_be_mistaken_for_its_points():
    space = space_of(table("uint8", 5, 16), "euclidean")
    with pytest.raises(AssertionError, match="coordinates"):
        norm_space(space.operands.values, EUCLIDEAN)
    with pytest.raises(AssertionError, match="norm_space"):
        replace(space, operands=space.operands._replace(values=space.coordinates()))


def test_points_pickled_with_their_values_still_open():
    old = object.__new__(Points)
    vars(old)["values"] = np.eye(2)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(old)).rows(slice(1)), [[1, 0]])


@pytest.mark.parametrize("metric", ["euclidean", "cosine", "correlation", "jaccard"])
def test_nothing_widens_the_table_on_the_way_to_a_space(metric):
    values = table("float32", 8000, 512)
    space_of(values[:3000], metric, "zscore")
    _, peak = traced_peak(lambda: space_of(values, metric, "zscore"))
    assert peak < values.nbytes / 2


def test_units_are_judged_by_the_values():
    values = np.random.default_rng(0).integers(-128, 128, (3000, 20)).astype(np.int8)
    assert not units_differ(Points.of(values))
    values[:, 1:] %= 9
    assert units_differ(Points.of(values))
