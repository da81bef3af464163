"""The scores that a job may ask for, and what each needs."""

from typing import Literal, get_args

from dendrocut.data.dataset import DataSummary
from dendrocut.data.errors import InputError
from dendrocut.scores import CENTROID_SCORES

ExternalScore = Literal[
    "rand",
    "adjusted_rand",
    "fowlkes_mallows",
    "adjusted_fowlkes_mallows",
    "mutual_info",
    "normalized_mutual_info",
    "adjusted_mutual_info",
    "normalized_accuracy",
    "pair_sets_index",
]
InternalScore = Literal["silhouette", "calinski_harabasz", "davies_bouldin"]
ScoreName = Literal[ExternalScore, InternalScore]


def check_score(name: ScoreName, dataset: DataSummary, has_reference: bool) -> None:
    if name in get_args(ExternalScore):
        if not has_reference:
            raise InputError(
                f"The score {name} compares the clusters with known classes. "
                "Give `reference_labels` or `reference_column`, or choose an internal score such "
                "as silhouette."
            )
    elif dataset.kind == "edges":
        raise InputError(
            f"The score {name} needs distances that a ready-made tree does not give. "
            "Send the data that the tree came from, or use `reference_labels` and their scores."
        )
    elif name in CENTROID_SCORES and (dataset.kind != "points" or dataset.has_gaps):
        what = (
            "points with gaps"
            if dataset.has_gaps
            else "mixed rows"
            if dataset.kind == "mixed"
            else dataset.kind
        )
        raise InputError(f"The score {name} needs centroids, which {what} lack. Use silhouette.")
