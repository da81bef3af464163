"""How `auto` parts clusters that touch: as communities of the neighbour graph."""

import math
from dataclasses import replace

from dendrocut.algorithms.graph.resolutions import HIGHEST, Level
from dendrocut.methods.auto.answers import Answer, candidate_of, in_tree
from dendrocut.methods.choosing_k import (
    COMMUNITY_GRAPH,
    consensus_of_levels,
    good_levels,
    is_beyond_chance,
    level_alternatives,
    plain_graph,
)
from dendrocut.methods.context import Context
from dendrocut.methods.families.graph import LayoutWard, Leiden
from dendrocut.neighbors.weighted_graph import SMALL_GRAPH
from dendrocut.tree import Partition, cut

# With k given: the stability that a level gives up for each doubling between its clusters and k,
# and the factor beyond which nearness to k is all that counts.
_COST_OF_A_DOUBLING, _FARTHEST_LEVEL = 0.03, 4
# The layout's clusters replace Leiden's if they have this many times the modularity.
_CLEARLY_MORE = 1.1


def by_communities(context: Context) -> Answer | None:
    """None if k is open and no level is stable."""
    k, levels = context.k, good_levels(context)
    method = Leiden(name="leiden", neighbors=COMMUNITY_GRAPH.neighbours, local_scaling=True)
    if is_beyond_chance(context, levels) and _has_enough(context, k or 1):
        labels, level = consensus_of_levels(context, COMMUNITY_GRAPH)
        count, method = int(labels.max()) + 1, method.model_copy(update={"consensus": True})
    elif k:
        level = max(context.levels(COMMUNITY_GRAPH), key=lambda level: _merit(level, k))
        # On a large graph a second one takes as long, and gains under a thousandth of modularity.
        iterations = 1 if len(level.labels) > SMALL_GRAPH else 2
        settings = {"resolution": level.resolution, "iterations": iterations}
        count, method = level.k, method.model_copy(update=settings)
    else:
        return None
    fit = method.fit(context)
    assert fit.partition is not None
    alternatives = fit.outputs["alternatives"] or level_alternatives(
        plain_graph(context), context.links(COMMUNITY_GRAPH), levels
    )
    reason = (
        "The rows vary in many ways at once, so clusters were sought as groups of rows that are "
        f"each other's nearest neighbours (Leiden). {_account_of(count, level.stability, k)}"
    )
    finer = sorted((one for one in levels if one.k > fit.partition.k), key=lambda one: one.k)
    fit = replace(fit, outputs={**fit.outputs, "alternatives": alternatives})
    answer = in_tree(context, method, fit, finer, reason)
    return _by_layout_if_better(context, answer, k) if k else answer


def _has_enough(context: Context, k: int) -> bool:
    """Merging the consensus's clusters does well, but a finer level beats splitting them."""
    return k <= HIGHEST and int(consensus_of_levels(context, COMMUNITY_GRAPH)[0].max()) + 1 >= k


def _by_layout_if_better(context: Context, answer: Answer, k: int) -> Answer:
    """Leiden's groups may merge badly: into one mass, and a few tight knots that no link leaves.

    The layout sets such knots beside the rows that they resemble.
    """
    graph = context.links(COMMUNITY_GRAPH)

    def modularity(partition: Partition | None) -> float:
        assert partition is not None
        return graph.weighted.modularity(partition.labels[graph.first_rows])

    needed = _CLEARLY_MORE * max(0.0, modularity(answer.fit.partition))
    if needed >= 1 - 1 / k:  # No k clusters have more.
        return answer
    method = LayoutWard(
        name="layout_ward", neighbors=COMMUNITY_GRAPH.neighbours, local_scaling=True
    )
    fit = method.fit(context)
    assert fit.hierarchy is not None
    partition = cut(fit.hierarchy, k)
    candidate = candidate_of(context, method, partition)
    if modularity(partition) <= needed:
        return answer._replace(candidates=[*answer.candidates, candidate])
    reason = (
        f"Groups of nearest neighbours did not combine well into {k}, so the rows were laid out on "
        "a map that keeps neighbours together, and Ward's linkage divided that."
    )
    fit = replace(
        fit, partition=partition, outputs={"alternatives": answer.fit.outputs["alternatives"]}
    )
    return Answer(fit, [candidate, *answer.candidates], reason)


def _account_of(count: int, stability: float, k: int | None) -> str:
    steadiness = f"agreeing {stability:.0%} from run to run"
    if not k:
        return f"About {count} such groups recur best, {steadiness}."
    if count == 1:
        return f"At the level that suits k they are one group, which was split to make {k}."
    start = f"At the level that suits k there are about {count} such groups, {steadiness}."
    change = "split" if count < k else "merged"
    return start if count == k else f"{start} They were {change} to make the {k} asked for."


def _merit(level: Level, k: int) -> tuple[bool, float, float]:
    """As a start for k clusters. The graph hides small classes, so it need not be near k."""
    factor = max(level.k / k, k / level.k)
    stability = level.stability - _COST_OF_A_DOUBLING * math.log2(factor)
    return level.k > 1, -max(factor, _FARTHEST_LEVEL), stability
