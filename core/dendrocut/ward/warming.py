"""Running the kernels of the Ward family on tiny input."""

import numpy as np

from dendrocut.ward.a_ward import a_ward
from dendrocut.ward.divisive import divisive_ward
from dendrocut.ward.minkowski import Exponents


def warm_up() -> None:
    points = np.random.default_rng(0).random((20, 2))
    divisive_ward(points, 2)
    a_ward(points, Exponents(1.5, 2.0))
