import numpy as np
import pytest

from dendrocut.data import Distances, Points, PointSets, Strings, Tree, form_of
from dendrocut.data.errors import InputError


@pytest.mark.parametrize(
    ("values", "row", "column"),
    [
        ([], None, None),
        ([1, 2], None, None),
        ([[], []], 0, None),
        ([[1, 2], [3]], None, None),
        ([["1"]], None, None),
        ([[1j]], None, None),
        ([[0, 1], [2, np.nan]], 1, 1),
        ([[0, -np.inf], [2, 3]], 0, 1),
        ([[0], [None]], 1, 0),
    ],
)
def test_bad_points_are_refused_with_their_place(values, row, column):
    with pytest.raises(InputError) as refusal:
        Points.of(values)
    assert (refusal.value.row, refusal.value.column) == (row, column)


def test_equal_numbers_have_equal_bytes_and_the_input_is_untouched():
    given = np.array([[-0.0, -1.0]])
    assert Points.of(given).values.tobytes() == Points.of([[0, -1]]).values.tobytes()
    assert np.signbit(given[0, 0])


def test_data_is_rebuilt_from_its_arrays():
    points = Points.of([[1, 2]])
    assert form_of(points.kind, sparse=False, has_gaps=False)(
        **points.arrays()
    ).values.tolist() == [[1, 2]]


@pytest.mark.parametrize(
    ("values", "codes"),
    [
        ([[0, 1, 5], [1, 0, 4], [5, 4, 0]], ["looks_like_distances"]),
        ([[0, 1, 5], [1, 0, 4], [5, 3, 0]], []),
        ([[1, 1], [1, 1]], []),
    ],
)
def test_a_distance_matrix_given_as_points_is_noticed(values, codes):
    assert [warning.code for warning in Points.of(values).warnings()] == codes


@pytest.mark.parametrize(
    ("make", "values", "row", "column"),
    [
        (Strings.of, [], None, None),
        (Strings.of, ["a", 1], 1, None),
        (PointSets.of, [[[1]], []], 1, None),
        (PointSets.of, [[[1]], [[1, 2]]], 1, 1),
        (PointSets.of, [[[1, 2]], [[1, 2], [3, 4], [np.nan, 5]]], 1, 0),
        (Distances.of, [[0, 1, 2], [1, 0, 3]], None, None),
        (Distances.of, [[0, -1], [-1, 0]], 0, 1),
        (Distances.of, [[0, 1], [1, 1]], 1, 1),
        (Distances.of, [[0, 1, 2], [1, 0, 3], [2, 3.01, 0]], 1, 2),
        (Distances.of_condensed, [1, 2], None, None),
        (Distances.of_condensed, [1, 2, -3, 4, 5, 6], 0, 3),
        (Distances.of_condensed, [1, 2, 3, np.nan, 5, 6], 1, 2),
        (Tree.of, [[0, 1]], None, None),
        (Tree.of, [[0, 1, 1], [1, 3, 1]], 1, 1),
        (Tree.of, [[0.5, 1, 1]], 0, 0),
        (Tree.of, [[0, 1, -1]], 0, 2),
        (Tree.of, [[1, 1, 1]], 0, None),
        (Tree.of, [[0, 1, 1], [1, 2, 1], [2, 0, 1]], 2, None),
    ],
)
def test_other_kinds_are_refused_with_their_place(make, values, row, column):
    with pytest.raises(InputError) as refusal:
        make(values)
    assert (refusal.value.row, refusal.value.column) == (row, column)


def test_rounding_in_a_distance_matrix_is_forgiven():
    given = [[1e-16, 0.1 + 0.2, -1e-16], [0.3, 0, 2], [0, 2, -1e-16]]
    assert Distances.of(given).condensed.tolist() == [0.3, 0, 2]
