"""The libraries that we measure against, each called through its public interface."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from importlib.metadata import version

import fastcluster
import genieclust
import numpy as np
import psutil
from numpy.typing import NDArray
from scipy.cluster.hierarchy import fcluster
from sklearn.metrics import adjusted_rand_score

from dendrocut.distances.matrix import matrix_bytes
from dendrocut.runtime.arrays import Floats

Labels = NDArray[np.integer]


@dataclass(frozen=True)
class Peer:
    package: str
    routines: Sequence[Callable[[Floats], Labels]]
    """Its ways to the same result. The fastest counts."""

    @property
    def name(self) -> str:
        return f"{self.package} {version(self.package)}"


def genie_peer(k: int, gini_threshold: float, metric: str) -> Peer:
    return Peer("genieclust", [partial(_genie, k=k, gini_threshold=gini_threshold, metric=metric)])


def _genie(points: Floats, k: int, gini_threshold: float, metric: str) -> Labels:
    model = genieclust.Genie(n_clusters=k, gini_threshold=gini_threshold, metric=metric)
    return np.asarray(model.fit_predict(points))


def refitting_genie_peer(k: int, gini_threshold: float) -> Peer:
    """Given the same array again, its model reuses the MST."""
    fitted: Floats | None = None
    model = genieclust.Genie()

    def fit(points: Floats) -> Labels:
        nonlocal fitted, model
        # An old model can take a new array of the same shape for the one that it has fitted.
        if points is not fitted:
            fitted, model = points, genieclust.Genie(n_clusters=k, gini_threshold=gini_threshold)
        return np.asarray(model.fit_predict(points))

    return Peer("genieclust", [fit])


def linkage_peer(k: int, method: str, rows: int, metric: str = "euclidean") -> Peer:
    """`linkage` if its matrix fits in half the memory, and for Ward `linkage_vector`."""
    routines = [fastcluster.linkage_vector] if method == "ward" else []
    if matrix_bytes(rows) <= psutil.virtual_memory().total // 2:
        routines.append(fastcluster.linkage)
    linkages = [partial(routine, method=method, metric=metric) for routine in routines]
    return Peer("fastcluster", [partial(_linkage, linkage, k) for linkage in linkages])


def _linkage(linkage: Callable[[Floats], Floats], k: int, points: Floats) -> Labels:
    return np.asarray(fcluster(linkage(points), k, "maxclust"))


def hdbscan_peer(min_cluster_size: int) -> Peer:
    return Peer("fast_hdbscan", [partial(_hdbscan, min_cluster_size=min_cluster_size)])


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
