"""Why rows have copies: because their values were rounded, or because the rows were repeated.

Copies that rounding makes are observations like any other. Those of a join or a resampling are
not, and a test of chance that counted them would find a cluster in every few rows.
"""

import numpy as np

from dendrocut.neighbors.duplicates import first_copies
from dendrocut.neighbors.point_masses import are_point_masses
from dendrocut.runtime.arrays import Floats, Indexes


def repeats_of(points: Floats) -> int | None:
    return repeats_among(first_copies(points))


def repeats_among(copy_of: Indexes) -> int | None:
    """How often the rows were repeated, or None for point masses. Copies share a `copy_of`.

    It is the lower quartile of the distinct rows' copies, since rounding leaves thin tails thin.
    """
    copies = np.bincount(copy_of)
    copies = copies[copies > 0]
    if are_point_masses(len(copies), len(copy_of)):
        return None
    return int(np.quantile(copies, 0.25, method="lower"))
