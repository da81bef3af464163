"""Readers of what earlier releases stored. Each supplies what those did not write."""

from collections.abc import Callable, Mapping
from typing import Any

from dendrocut_workers.model.job import JobRecord

_BY_DISTANCE = {
    "genie",
    "single",
    "complete",
    "average",
    "weighted",
    "centroid",
    "median",
    "generalized_centroid",
    "hdbscan",
}
# Under these, the centres' linkages measured plain distances between transformed rows.
_SQUARED_METRICS = {"sqeuclidean", "cosine", "correlation", "spearman"}


def with_height_kind(
    hierarchy: Mapping[str, Any], job: JobRecord, outputs: Callable[[], Mapping[str, Any]]
) -> Mapping[str, Any]:
    """Up to version 0.1, a tree did not say what its heights are."""
    if "height_kind" in hierarchy:
        return hierarchy
    name = job.request.method.name
    if name == "auto":
        kind = "cost" if outputs()["chosen"].method["name"] == "ward" else "order"
    elif name == "spectral":
        kind = "order"
    elif name in ("centroid", "median") and job.request.metric in _SQUARED_METRICS:
        kind = "cost"
    else:
        kind = "distance" if name in _BY_DISTANCE else "cost"
    return {**hierarchy, "height_kind": kind}
