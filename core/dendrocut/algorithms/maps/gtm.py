"""The generative topographic mapping (Bishop, Svensén and Williams), fitted by EM.

A *sheet* is a grid of nodes that smooth basis functions carry into the data's space, with a round
Gaussian at each. Several sheets are fitted as one mixture, and a plain map is a mixture of one.
A step takes O(n d nodes) time, and no memory for each pair of a row and a node.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from dendrocut.algorithms.maps.atlas import Grid
from dendrocut.algorithms.maps.plane import principal_axes
from dendrocut.algorithms.maps.posteriors import Gaussians
from dendrocut.runtime.arrays import Floats
from dendrocut.runtime.progress import report_progress

# Of the data's own. It keeps a sheet that meets its rows exactly from becoming infinitely likely.
_LEAST_VARIANCE = 1e-10
_LEAST_MASS = 1e-100
# Training ends once the mean log-likelihood has moved by no more, in so many steps running.
_SETTLED, _SETTLED_STEPS = 1e-4, 4


class Design(NamedTuple):
    grid: int
    basis: int
    width: float
    regularization: float
    max_iter: int

    def nodes(self) -> Floats:
        return _square(self.grid)

    def basis_values(self) -> Floats:
        """For each node, the Gaussian functions and a constant."""
        variance = self.width * (2 / (self.basis - 1)) ** 2
        squares = cdist(self.nodes(), _square(self.basis), "sqeuclidean")
        return np.column_stack([np.exp(-squares / (2 * variance)), np.ones(len(squares))])


class Sheet(NamedTuple):
    centres: Floats
    """A row for each node."""
    variance: float
    share: float = 1.0
    """Its prior among the sheets of its mixture."""


def flat_sheet(points: Floats, design: Design, share: float = 1.0) -> Sheet:
    """On the principal plane with the rows' spread, and wide enough to reach those off it."""
    first, second, third = principal_axes(points)
    nodes, basis = design.nodes(), design.basis_values()
    wanted = points.mean(axis=0) + nodes / nodes.std(axis=0) @ np.stack([second, first])
    spacing = np.linalg.norm(wanted[1] - wanted[0])
    variance = float(max(third @ third, spacing**2, _LEAST_VARIANCE))
    return Sheet(basis @ np.linalg.lstsq(basis, wanted)[0], variance, share)


def gaussians_of(sheets: Sequence[Sheet]) -> Gaussians:
    centres, variances, shares = zip(*sheets, strict=True)
    nodes = len(centres[0])
    return Gaussians(
        np.vstack(centres), np.repeat(variances, nodes), np.repeat(shares, nodes) / nodes
    )


def trained(
    moments: Floats, weights: Floats, sheets: list[Sheet], design: Design
) -> tuple[list[Sheet], int]:
    """The mixture after EM on the weighted rows, and the steps that it took."""
    basis, mass = design.basis_values(), weights.sum()
    before, calm, steps = -np.inf, 0, 0
    while steps < design.max_iter and calm < _SETTLED_STEPS:
        sums, likelihood = gaussians_of(sheets).sums(moments, weights)
        sheets = [
            _refitted(own, basis, design.regularization * sheet.variance, mass)
            for sheet, own in zip(sheets, np.split(sums, len(sheets)), strict=True)
        ]
        calm = calm + 1 if abs(likelihood - before) <= _SETTLED * mass else 0
        before, steps = likelihood, steps + 1
        report_progress(steps, design.max_iter)
    return sheets, steps


def _refitted(sums: Floats, basis: Floats, ridge: float, whole_mass: float) -> Sheet:
    """The M-step, from each node's share of the rows' moments."""
    pulls, masses, squares = sums[:, :-2], sums[:, -2], sums[:, -1]
    normal = basis.T * masses @ basis + ridge * np.eye(basis.shape[1])
    centres = basis @ np.linalg.lstsq(normal, basis.T @ pulls)[0]
    error = squares.sum() + (centres * (masses[:, None] * centres - 2 * pulls)).sum()
    mass = max(masses.sum(), _LEAST_MASS)
    return Sheet(centres, max(error / (mass * pulls.shape[1]), _LEAST_VARIANCE), mass / whole_mass)


def _square(side: int) -> Floats:
    """A grid of points on [-1, 1] squared."""
    return Grid(side, side).positions() * (2 / (side - 1)) - 1
