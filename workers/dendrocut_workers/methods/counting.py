"""Answering `k: auto`, for any method."""

from typing import NamedTuple

import numpy as np

from dendrocut.errors import Notice
from dendrocut.selection.cluster_count import choose_count
from dendrocut.selection.neighbour_graph import Family
from dendrocut_workers.findings import Alternative
from dendrocut_workers.methods.base import Context

_ALTERNATIVES = 10


class Count(NamedTuple):
    k: int
    alternatives: list[Alternative] | None
    notices: list[Notice]


def wanted_count(context: Context, *families: Family) -> Count:
    """The job's k if it names one, and else the best when each k has its best family."""
    if context.k:
        return Count(context.k, None, [])
    cuts = np.min([context.graph.cuts_by_k(family) for family in families], axis=0)
    k, ranked, notices = choose_count(cuts, context.space.n)
    return Count(k, [Alternative(**each._asdict()) for each in ranked[:_ALTERNATIVES]], notices)
