"""A fit whose clusters were edited, and the method's own clusters, which it keeps beside them."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dendrocut.data.subsets import rows_at
from dendrocut.methods.base import Fit, KnownClusters
from dendrocut.methods.predicting.placers import Edited, NearestRow, Placer
from dendrocut.runtime.arrays import Indexes
from dendrocut.tree import NOISE, Partition
from dendrocut.tree.regrouping import agreeing_with

UNEDITED = "unedited"
"""In a fit's state: each row's label as the method gave it, however many edits have followed."""
PIECES = "pieces"
"""In a fit's state: the clusters as they were before any merge. A row that was moved has none."""


def with_clusters(fit: Fit, partition: Partition, pieces: Indexes | None = None) -> Fit:
    """The fit with other clusters than its own.

    Its tree agrees with them, and new rows follow them. Its outputs are the caller's to revise.
    """
    assert fit.partition is not None
    state = {UNEDITED: fit.partition.labels, **fit.state}
    state |= {} if pieces is None else {PIECES: pieces}
    tree = fit.hierarchy and agreeing_with(fit.hierarchy, partition)
    return replace(fit, hierarchy=tree, partition=partition, state=state)


def pieces_of(labels: Indexes, state: Mapping[str, NDArray[Any]]) -> Indexes:
    """Two rows are of one piece if they have the same entry here and the same cluster."""
    return np.asarray(state.get(PIECES, state.get(UNEDITED, labels)))


def placer_of(own_placer: Callable[[KnownClusters], Placer], known: KnownClusters) -> Placer:
    """The method places a row among its own clusters, and the edits decide from there."""
    arrays = dict(known.state.arrays)
    if (unedited := arrays.pop(UNEDITED, None)) is None:
        return own_placer(known)
    arrays.pop(PIECES, None)
    own, labels = Partition.of(unedited), known.partition.labels
    if not own.k:
        return NearestRow(labels, np.zeros(len(labels)))
    rule = own_placer(replace(known, partition=own, state=replace(known.state, arrays=arrays)))
    if isinstance(rule, NearestRow):
        return replace(rule, labels=labels)
    fates = np.empty(own.k + 1, np.int32)
    fates[own.labels] = labels
    is_parted = np.zeros(own.k + 1, np.bool_)
    is_parted[own.labels[fates[own.labels] != labels]] = True
    # Noise is no place: that one of its rows was moved says nothing of the next.
    fates[NOISE], is_parted[NOISE] = NOISE, False
    rows = np.flatnonzero(is_parted[own.labels])
    parted = rows_at(known.rows, rows) if len(rows) else None
    return Edited(rule, fates, parted, own.labels[rows], labels[rows])
