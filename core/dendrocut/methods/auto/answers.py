"""An answer of `auto`, with its reason, and those that gaps and a mixture give."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dendrocut.algorithms.graph.resolutions import Level
from dendrocut.algorithms.graph.trees import paris_tree
from dendrocut.algorithms.partitional.mixture import is_ruled_by_outliers
from dendrocut.methods.auto.evidence import (
    clean_count,
    has_gaps,
    is_clean,
    is_small_table,
    why_only_gaps,
)
from dendrocut.methods.auto.gaps import Candidate, least_leaking
from dendrocut.methods.base import BaseMethod, Fit
from dendrocut.methods.choosing_k import COMMUNITY_GRAPH, plain_graph
from dendrocut.methods.context import Context
from dendrocut.methods.families.mixture import GaussianMixture
from dendrocut.runtime.arrays import Indexes
from dendrocut.scores.confusion import ranks
from dendrocut.scores.normalised_cut import Leaks
from dendrocut.tree import Partition

_NAMES = {"genie": "Genie", "ward": "Ward", "lumbermark": "Lumbermark"}


class Answer(NamedTuple):
    fit: Fit
    candidates: list[Candidate]
    reason: str


def by_gaps(context: Context, why: str) -> Answer:
    fit, ranked = least_leaking(context)
    best = ranked[0]
    name = _NAMES[str(best.method["name"])]
    if best.k == 1:
        return Answer(fit, ranked, f"{why} All rows are together, at the top of {name}'s tree.")
    assert best.score is not None
    reason = (
        f"{why} Of {len(ranked)} candidates, {name} parts the fewest nearest neighbours: "
        f"at k = {best.k}, {best.score / best.k:.1%} of a cluster's links leave it."
    )
    return Answer(fit, ranked, reason)


def by_gaps_alone(context: Context) -> Answer | None:
    """None if a model or the graph's communities may do better."""
    why = why_only_gaps(context)
    return by_gaps(context, why) if why else None


def by_clear_gaps(context: Context) -> Answer | None:
    """None unless k is given, and gaps part that many clusters cleanly."""
    if not (context.k and has_gaps(context, context.k)):
        return None
    answer = by_gaps(context, "Clear gaps part the rows.")
    return answer if is_clean(context, answer.fit.partition) else None


def by_mixture(context: Context) -> Answer | None:
    """For a small table. None if outliers would mislead it, or if it finds a single Gaussian, or
    fewer than were asked for or than gaps part.
    """
    if not is_small_table(context) or is_ruled_by_outliers(context.space.coordinates()):
        return None
    method = GaussianMixture(name="gaussian_mixture", start="kmeans")
    fit = replace(method.fit(context), row_outputs={})
    assert fit.partition is not None
    if fit.partition.k < (context.k or max(2, clean_count(context))):
        return None
    reason = (
        f"This is a small table, so it was modelled as {fit.partition.k} bell-shaped groups that "
        "may overlap."
    )
    if not context.k:
        reason += " Of the numbers tried, that one best weighs a close fit against a simple model."
    return in_tree(context, method, fit, [], reason)


def in_tree(
    context: Context, method: BaseMethod, fit: Fit, finer: list[Level], reason: str
) -> Answer:
    """Give a partition a tree that has it as a cut, and follows the `finer` levels beneath it."""
    graph, partition = context.links(COMMUNITY_GRAPH), fit.partition
    assert partition is not None
    nested: list[Indexes] = [partition.labels[graph.first_rows]]
    for level in finer:
        both = nested[-1].astype(np.int64) * level.k + level.labels
        nested.append(ranks(both).astype(np.int32))
    tree = paris_tree(graph, context.space, nested[::-1])
    return Answer(replace(fit, hierarchy=tree), [candidate_of(context, method, partition)], reason)


def candidate_of(context: Context, method: BaseMethod, partition: Partition) -> Candidate:
    score = Leaks(plain_graph(context)).normalised_cut(partition)
    return Candidate(method=method.model_dump(exclude_defaults=True), k=partition.k, score=score)
