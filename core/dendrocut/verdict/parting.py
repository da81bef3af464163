"""How well clusters keep apart, beside the same borders drawn through formless data."""

from typing import NamedTuple

import numpy as np

from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.verdict.bunching import nearest
from dendrocut.verdict.surrogates import round_cloud

_MOST_LINKS = 8
_CLOUD_ROWS = 300
_CLEARLY_FEWER = 1 / 3


class Parting(NamedTuple):
    crossing: float
    """The share of the rows' nearest neighbours that lie in another cluster."""
    formless: float
    """The same in one Gaussian cloud of that spread, whose rows take the nearest row's cluster."""

    @property
    def is_clear(self) -> bool:
        return self.crossing < _CLEARLY_FEWER * self.formless


def parting(points: Floats, labels: Indexes, random: np.random.Generator) -> Parting:
    """Of centred points on their principal axes."""
    sizes = np.unique(labels, return_counts=True)[1]
    if len(sizes) < 2 or not points.size:
        return Parting(0.0, 0.0)
    rows = max(len(points), _CLOUD_ROWS)
    cloud = round_cloud(rows, points.shape[1], random) * points.std(axis=0)
    cloud_labels = labels[nearest(cloud, points, 1)[1][:, 0]]
    # Among a few rows, the nearest are farther away. So a large cloud is taken in parts as small.
    parts = np.split(np.arange(rows - rows % len(points)), rows // len(points))
    links = int(np.clip(sizes.min() - 1, 1, _MOST_LINKS))
    formless = np.mean([_crossing(cloud[part], cloud_labels[part], links) for part in parts])
    return Parting(_crossing(points, labels, links), float(formless))


def _crossing(points: Floats, labels: Indexes, links: int) -> float:
    """A row is among its own nearest."""
    is_crossing = labels[nearest(points, points, links + 1)[1]] != labels[:, None]
    return float(is_crossing.sum() / (links * len(points)))
