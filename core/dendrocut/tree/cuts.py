"""Cutting a hierarchy into a partition."""

import numpy as np

from dendrocut.data.errors import Caveat, Fix, InputError
from dendrocut.runtime.arrays import Flags, Floats, Indexes
from dendrocut.runtime.jit import kernel
from dendrocut.tree.hierarchy import Hierarchy
from dendrocut.tree.partition import NOISE, Partition

_DEEPER = (
    " Its leaves are not all the rows: run the method again with `subtrees` (A-Ward), a higher "
    "`max_clusters` (divisive Ward, spectral) or no `detect_noise` (Genie)."
)


def cut(hierarchy: Hierarchy, k: int | None = None, height: float | None = None) -> Partition:
    """Cut into exactly `k` clusters, or at a `height`.

    A cut at `k` applies the first merges in order. A cut at `height` applies a merge if it and
    every merge beneath it are at or below that height.
    """
    leaves = hierarchy.leaves
    applied = np.zeros(leaves - 1, np.bool_)
    warnings = []
    if k is not None and height is None:
        if not 1 <= k <= leaves:
            advice = _DEEPER if leaves < k <= hierarchy.n else ""
            raise InputError(
                f"k is {k}, but this tree can be cut into 1 to {leaves} clusters.{advice}"
            )
        applied[: leaves - k] = True
        _require_known(hierarchy, hierarchy.heights[: leaves - k].max(initial=0), {"k": k})
        warnings = _tie_warnings(hierarchy, k)
    elif height is not None and k is None:
        if not height >= 0:
            raise InputError(f"The height is {height}, but a cut needs a height of 0 or more.")
        if hierarchy.height_kind == "order":
            raise InputError(
                "The heights of this tree only put its merges in order, and are no distances. Cut "
                "it by k, or cluster again with the height as the cut.",
                fixes=[within_height_fix(height)],
            )
        _require_known(hierarchy, height, {"height": float(height)})
        _mark_below(hierarchy.children, hierarchy.heights, float(height), applied)
        warnings = _long_link_warnings(hierarchy, applied, height)
    else:
        raise InputError("A cut takes exactly one of k and height.")

    tops = np.arange(2 * leaves - 1, dtype=np.int32)
    _inherit_tops(hierarchy.children, applied, tops)
    if hierarchy.leaf_of is None:
        return Partition.of(tops[:leaves], warnings)
    leaf_of = hierarchy.leaf_of
    return Partition.of(np.where(leaf_of == NOISE, leaf_of, tops[leaf_of]), warnings)


def within_height_fix(height: float) -> Fix:
    job = {"method": {"name": "auto"}, "sweep": None, "cut": {"height": float(height)}}
    return Fix(f"Keep the rows of each cluster within {height:.15g} of each other", job=job)


def _require_known(hierarchy: Hierarchy, reached: float, asked: dict[str, float]) -> None:
    known = hierarchy.known_up_to
    if known is not None and reached > known:
        fewest = 1 + np.count_nonzero(hierarchy.heights > known)
        raise InputError(
            f"This tree was built only up to the height {known:.15g}, where it has {fewest:,} "
            "clusters. Cut it there or lower, or cluster again with the coarser cut.",
            fixes=[Fix("Cluster again with that cut", job={"cut": asked})],
        )


def _long_link_warnings(hierarchy: Hierarchy, applied: Flags, height: float) -> list[Caveat]:
    if hierarchy.raw_heights is None:
        return []
    lengths = hierarchy.raw_heights[applied & (hierarchy.raw_heights > height)]
    if not len(lengths):
        return []
    message = (
        f"The cut at {height:.15g} keeps links that are longer: {len(lengths):,} in all, the "
        f"longest of {lengths.max():.4g}. Genie merges small clusters early, and draws those "
        "merges lower than they are long."
    )
    within = within_height_fix(height)
    linked = Fix("Cut every longer link", job=within.job | {"method": {"name": "single"}})
    return [Caveat("long_link_kept", message, [within, linked])]


def _tie_warnings(hierarchy: Hierarchy, k: int) -> list[Caveat]:
    heights = hierarchy.heights if hierarchy.raw_heights is None else hierarchy.raw_heights
    following = hierarchy.leaves - k
    if not 0 < following < len(heights) or heights[following - 1] != heights[following]:
        return []
    message = (
        f"The last merge applied and the next have the same height, {heights[following]:g}, so "
        f"another split into {k} clusters is as good."
    )
    return [Caveat("cut_through_tie", message)]


@kernel
def _mark_below(children: Indexes, heights: Floats, height: float, applied: Flags) -> None:
    """Mark each merge that, with all beneath it, is at or below `height`. Heights may fall."""
    leaves = len(heights) + 1
    for step in range(len(heights)):
        first, second = children[step, 0] - leaves, children[step, 1] - leaves
        applied[step] = (
            heights[step] <= height
            and (first < 0 or applied[first])
            and (second < 0 or applied[second])
        )


@kernel
def _inherit_tops(children: Indexes, applied: Flags, tops: Indexes) -> None:
    """Give every node the id of the highest applied merge above it."""
    leaves = len(applied) + 1
    for step in range(len(applied) - 1, -1, -1):
        if applied[step]:
            tops[children[step, 0]] = tops[children[step, 1]] = tops[leaves + step]
