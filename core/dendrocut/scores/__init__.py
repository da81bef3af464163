"""Numbers that judge partitions.

`similarity` compares two through their `confusion` matrix. `silhouettes`, `centroid_scores` and
`normalised_cut` tell how well one fits its data, and `cluster_count` picks k by the last of those.
`inequality` and `cluster_sizes` measure how unequal clusters are; `exemplars` finds typical rows.
`confidence` and `outliers` judge each row by its `reaches`, and `linked_rows` by given links.
"""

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
