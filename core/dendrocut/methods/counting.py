"""Answering `k: auto`, or a k that is too high, for any method."""

from typing import NamedTuple

import numpy as np

from dendrocut.data.errors import Caveat
from dendrocut.methods.context import Context
from dendrocut.methods.strict import Model
from dendrocut.scores.cluster_count import choose_count
from dendrocut.scores.normalised_cut import Family, Leaks
from dendrocut.tree import Partition

_ALTERNATIVES = 10


class Alternative(Model):
    k: int
    score: float
    """How many times as much the clusters leak with one more of them. 1 is no evidence."""
    leak: float
    """The normalised cut over k - 1: about the share of a cluster's links that leave it."""


class CountOutputs(Model):
    alternatives: list[Alternative] | None = None
    """With `k: auto`: the ten likeliest numbers of clusters, best first."""


class Count(NamedTuple):
    k: int
    alternatives: list[Alternative] | None
    warnings: list[Caveat]


def wanted_count(context: Context, *families: Family) -> Count:
    """The job's k if it names one, and else the best when each k has its best family."""
    if context.k:
        return Count(context.k, None, [])
    cuts = np.min([Leaks(context.graph()).cuts_by_k(family) for family in families], axis=0)
    k, ranked, warnings = choose_count(cuts, context.dataset.n)
    return Count(k, [Alternative(**each._asdict()) for each in ranked[:_ALTERNATIVES]], warnings)


def shortfall(partition: Partition, k: int) -> list[Caveat]:
    """The warning of a method that finds k clusters unless it would have to part identical rows."""
    message = (
        f"Only {partition.k} of the {k} clusters were found: the data has no more distinct rows, "
        "and identical ones stay together. Lower k."
    )
    return [Caveat("fewer_clusters", message)] if partition.k < k else []
