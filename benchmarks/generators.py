"""Synthetic data sets."""

import numpy as np

from dendrocut.arrays import Floats


def gaussian_blobs(n: int, d: int, sigma: float, seed: int, clusters: int = 10) -> Floats:
    """The generator of the Genie paper (Gagolewski, Bartoszuk and Cena, 2016), section 4.3.

    Centres are uniform on [0, 10]^d. Each row is a random centre plus N(0, sigma²) in every column.
    """
    random = np.random.default_rng(seed)
    centres = random.uniform(0.0, 10.0, (clusters, d))
    points: Floats = centres[random.integers(clusters, size=n)]
    points += random.normal(0.0, sigma, (n, d))
    return points
