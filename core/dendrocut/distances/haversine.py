"""Great-circle distances, which rise with the chords between points of the unit sphere."""

import numpy as np

from dendrocut.data import Points
from dendrocut.data.errors import InputError
from dendrocut.distances.norms import EUCLIDEAN, norm_space
from dendrocut.distances.space import ARC, Space, Units
from dendrocut.runtime.arrays import Floats

_EARTH_RADIUS_KM = 6371.0088
_AXES = ("latitude", "longitude")
_LIMITS = (90, 360)


def haversine_space(points: Points) -> Space:
    _require_degrees(points)
    height, radius = _sine_and_cosine(points.values[:, 0])
    sine, cosine = _sine_and_cosine(points.values[:, 1])
    # Adding zero turns -0.0 into 0.0, so that equal places have equal bytes.
    on_sphere = np.column_stack((radius * cosine, radius * sine, height)) + 0.0
    return norm_space(on_sphere, EUCLIDEAN, Units(ARC, _EARTH_RADIUS_KM))


def _require_degrees(points: Points) -> None:
    if points.d != len(_AXES):
        raise InputError(
            "The haversine metric takes two columns, latitude and longitude in degrees, "
            f"but the data has {points.d}."
        )
    outside = np.abs(points.values) > _LIMITS
    if outside.any():
        row, column = divmod(int(outside.argmax()), points.d)
        raise InputError(
            f"The {_AXES[column]} in row {row} is {points.values[row, column]}, beyond "
            f"±{_LIMITS[column]}. Give latitude and then longitude, in degrees.",
            row=row,
            column=column,
        )


def _sine_and_cosine(degrees: Floats) -> tuple[Floats, Floats]:
    """Quarter turns come off exactly, so a pole is one place, and so are 180° and -180°."""
    quarters = np.floor(degrees / 90 + 0.5)
    rest = np.radians(degrees - 90 * quarters)
    sine, cosine = np.sin(rest), np.cos(rest)
    cycle, turn = (sine, cosine, -sine, -cosine), quarters.astype(np.int64)
    return np.choose(turn % 4, cycle), np.choose((turn + 1) % 4, cycle)
