"""What to call a picture, and the leaves of a tree."""

import re

import numpy as np

from dendrocut.tree import Hierarchy

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")
_SCALES = {"none": "", "zscore": ", standardised columns", "range": ", columns scaled by range"}


def heading(method: str, metric: str | None, scale: str) -> str:
    distance = f", {metric} distance" if metric not in (None, "precomputed") else ""
    return f"Clustering by “{method}”{distance}{_SCALES[scale]}"


def leaf_names(
    hierarchy: Hierarchy, row_names: list[str] | None, group: str = "cluster"
) -> list[str]:
    """A leaf of one row has that row's name, or its number. A larger one is a numbered `group`."""
    if hierarchy.leaf_of is None:
        rows, sizes = np.arange(hierarchy.n), np.ones(hierarchy.n, int)
    else:
        leaves, rows, sizes = np.unique(hierarchy.leaf_of, return_index=True, return_counts=True)
        rows, sizes = rows[leaves >= 0], sizes[leaves >= 0]
    return [
        f"{group} {leaf} ({size} rows)" if size > 1 else row_names[row] if row_names else str(row)
        for leaf, (row, size) in enumerate(zip(rows.tolist(), sizes.tolist(), strict=True))
    ]


def on_one_line(name: str) -> str:
    return _UNPRINTABLE.sub(" ", name)
