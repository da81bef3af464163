import numpy as np
import pytest

from dendrocut.data import KINDS, Points
from dendrocut.errors import InputError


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
    assert KINDS[points.kind](**points.arrays()).values.tolist() == [[1, 2]]


@pytest.mark.parametrize(
    ("values", "codes"),
    [
        ([[0, 1, 5], [1, 0, 4], [5, 4, 0]], ["looks_like_distances"]),
        ([[0, 1, 5], [1, 0, 4], [5, 3, 0]], []),
        ([[1, 1], [1, 1]], []),
    ],
)
def test_a_distance_matrix_given_as_points_is_noticed(values, codes):
    assert [notice.code for notice in Points.of(values).notices()] == codes
