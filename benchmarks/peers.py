"""The libraries that we measure against, each called through its public interface."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib.metadata import version

import genieclust
import numpy as np
from numpy.typing import NDArray
from sklearn.metrics import adjusted_rand_score

from dendrocut.arrays import Floats

Labels = NDArray[np.integer]


@dataclass(frozen=True)
class Peer:
    package: str
    cluster: Callable[[Floats], Labels]

    @property
    def name(self) -> str:
        return f"{self.package} {version(self.package)}"


def genie_peer(k: int, gini_threshold: float, metric: str) -> Peer:
    return Peer("genieclust", partial(_genie, k=k, gini_threshold=gini_threshold, metric=metric))


def _genie(points: Floats, k: int, gini_threshold: float, metric: str) -> Labels:
    model = genieclust.Genie(n_clusters=k, gini_threshold=gini_threshold, metric=metric)
    return np.asarray(model.fit_predict(points))


def hdbscan_peer(min_cluster_size: int) -> Peer:
    return Peer("fast_hdbscan", partial(_hdbscan, min_cluster_size=min_cluster_size))


def _hdbscan(points: Floats, min_cluster_size: int) -> Labels:
    # Imported late, so that only the rows that need this peer wait for its kernels.
    import fast_hdbscan

    # Its min_samples does not count the row itself.
    model = fast_hdbscan.HDBSCAN(
        min_cluster_size=min_cluster_size, min_samples=min_cluster_size - 1
    )
    return np.asarray(model.fit_predict(points))


def similar_partition(ours: Labels, theirs: Labels, least_adjusted_rand: float) -> bool:
    """Noise counts as one more cluster."""
    return bool(adjusted_rand_score(ours, theirs) >= least_adjusted_rand)


def same_partition(ours: Labels, theirs: Labels) -> bool:
    """Whether the labels are equal up to renaming."""
    pairs = set(zip(ours.tolist(), theirs.tolist(), strict=True))
    return len(pairs) == len({left for left, _ in pairs}) == len({right for _, right in pairs})
