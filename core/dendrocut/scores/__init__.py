"""How alike two partitions are, how well one fits its data, and how unequal numbers are."""

from dendrocut.scores.centroid_scores import calinski_harabasz, davies_bouldin
from dendrocut.scores.confusion import Confusion
from dendrocut.scores.errors import NoScoreError, left_out
from dendrocut.scores.inequality import inequality_indices
from dendrocut.scores.silhouettes import Silhouette, silhouette
from dendrocut.scores.similarity import compare_partitions

CENTROID_SCORES = ("calinski_harabasz", "davies_bouldin")
"""The scores that need a dense table."""

__all__ = [
    "CENTROID_SCORES",
    "Confusion",
    "NoScoreError",
    "Silhouette",
    "calinski_harabasz",
    "compare_partitions",
    "davies_bouldin",
    "inequality_indices",
    "left_out",
    "silhouette",
]
