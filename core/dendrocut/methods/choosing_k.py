"""Answering `k: auto`, or a k that is too high, for any method.

Two kinds of evidence fix a number of clusters. In few dimensions, clusters are parted by gaps, and
the best k is the last before a cut leaks. In many, they touch and every cut leaks; there the best
k is that of the clusters that keep coming back.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Literal, NamedTuple

import numpy as np

from dendrocut.algorithms.graph.resolutions import Level, blended
from dendrocut.data.dataset import DataSummary
from dendrocut.data.errors import Caveat
from dendrocut.distances.norms import EUCLIDEAN, norm_space
from dendrocut.distances.space import SQUARE
from dendrocut.methods.context import Context
from dendrocut.methods.strict import Model
from dendrocut.neighbors.graph import NEIGHBOURS, NeighbourGraph
from dendrocut.neighbors.graph_search import neighbour_graph
from dendrocut.resources.structures import KnnGraph, Levels, Needs, Neighbours, Scratch
from dendrocut.resources.task import Task
from dendrocut.runtime.arrays import Indexes
from dendrocut.runtime.parallel import map_tasks
from dendrocut.scores.cluster_count import ranked_counts
from dendrocut.scores.normalised_cut import MOST_CLUSTERS, Family, Leaks
from dendrocut.scores.similarity import agreement
from dendrocut.tree import Hierarchy, Partition, cut
from dendrocut.tree.views import top

Basis = Literal["leak", "stability", "agreement", "bic", "gain"]

COMMUNITY_GRAPH = KnnGraph(20, is_locally_scaled=True)
"""The graph in which touching clusters are found."""

_ALTERNATIVES = 10
_MOST_COORDINATES = 3
_ROWS_ON_A_LINE = 400
# Between a surface and a volume.
_HIGHEST_SHAPE_DIMENSION = 2.5
# Even scatter of n rows in d dimensions is less stable than the first over the fourth root of d,
# plus the second over the root of n. More dimensions than the third make no difference.
_CHANCE_STABILITY = 0.95, 1.5, 25
_MOST_IN_ONE, _STEADY = 0.9, 0.8
_SURE_STABILITY = 0.99
# Levels closer than this in their number of clusters count as the same.
_DISTINCT_LEVELS = 1.3
# A level with up to this many times the clusters that can be evidence still has a vote.
_MOST_EXCESS = 2
_LEAST_AGREEMENT = 0.25
_POOR_MATCH = Caveat(
    "poor_cut",
    "The data has stable clusters, but no cut by this method comes near them, so its k says "
    "little. Try the method `auto`.",
)


class Alternative(Model):
    k: int
    score: float
    """The evidence for this k, as `basis` names it. Higher is better."""
    leak: float
    """The normalised cut over k - 1: about the share of a cluster's links that leave it."""
    basis: Basis = "leak"
    """`leak`: how many times as much the clusters leak with one more of them, where 1 is no
    evidence. `stability`: how well they recur over seeds and resolutions, up to 1. `agreement`:
    their adjusted Rand index with the most stable ones. `bic`: a mixture's odds to the best.
    `gain`: how many times as much the last of k latent classes gains as the next few do."""


class CountOutputs(Model):
    alternatives: list[Alternative] | None = None
    """Up to ten likely numbers of clusters, best first. Where k was chosen, it is the first,
    unless `structure.verdict` is `none`."""


class ChosenK(NamedTuple):
    k: int
    alternatives: list[Alternative] | None
    warnings: list[Caveat]


def choose_k(context: Context, family: Family) -> ChosenK:
    """The cut's k if it names one, and else the best for this family of partitions."""
    if context.k:
        return ChosenK(context.k, None, [])
    with context.memo.common():
        levels = [] if has_shapes(context) else good_levels(context)
        if not is_beyond_chance(context, levels):
            return k_by_leaks(context, family)
        return _k_by_agreement(context, family, levels)


def needs_to_choose_k(task: Task) -> Needs:
    """Each thread tries a partition of its own."""
    tried = [Neighbours(), Scratch(per_thread=7.5 * task.n)]
    return tried if has_coordinates(task.dataset) else [*tried, Levels(COMMUNITY_GRAPH)]


def k_by_leaks(context: Context, *families: Family, neighbours: int = NEIGHBOURS) -> ChosenK:
    """Each k is judged by its best family."""
    leaks = Leaks(_with_long_links(context, context.graph(neighbours)))
    cuts = np.min([leaks.cuts_by_k(family) for family in families], axis=0)
    cuts[len(context.graph(neighbours).neighbours) + 1 :] = np.inf  # Equal rows are one cluster.
    ranked = [Alternative(**each._asdict()) for each in ranked_counts(cuts)[:_ALTERNATIVES]]
    return ChosenK(ranked[0].k if ranked else 1, ranked, [])


def _with_long_links(context: Context, graph: NeighbourGraph) -> NeighbourGraph:
    """On a line of many rows, so few links cross any point that no cut would leak. There each row
    takes the links of the nearest of some evenly ranked rows, which lead to others of those.
    """
    is_line = has_coordinates(context.dataset) and context.dataset.d == 1 and context.is_euclidean
    if not is_line or len(graph.neighbours) <= _ROWS_ON_A_LINE:
        return graph
    values = context.space.coordinates()[:, 0]
    rising = graph.first_rows[np.argsort(values[graph.first_rows])]
    rows = rising[np.linspace(0, len(rising) - 1, _ROWS_ON_A_LINE).astype(np.int32)]
    sparse = neighbour_graph(norm_space(values[rows, None], EUCLIDEAN))
    nearest = np.searchsorted(values[rows[:-1]] / 2 + values[rows[1:]] / 2, values)
    node_of = np.arange(len(values), dtype=np.int32)
    return NeighbourGraph(node_of, rows[sparse.neighbours][nearest], sparse.distances[nearest])


def has_coordinates(dataset: DataSummary) -> bool:
    return dataset.kind == "points" and (dataset.d or math.inf) <= _MOST_COORDINATES


def plain_graph(context: Context) -> NeighbourGraph:
    """The nearest neighbours, from the one search that choosing needs in any case."""
    return context.graph(
        NEIGHBOURS if has_coordinates(context.dataset) else COMMUNITY_GRAPH.searched
    )


def has_few_rows(context: Context) -> bool:
    """Whether the distinct rows are too few for their links to tell groups apart."""
    return len(plain_graph(context).neighbours) <= 2 * NEIGHBOURS


def has_shapes(context: Context) -> bool:
    """Whether only gaps can part the rows: they are coordinates, lie on curves or surfaces, or are
    too few for a graph. There any region is tightly knit, and modularity would cut it into tiles.
    """
    return has_few_dimensions(context, COMMUNITY_GRAPH) or has_few_rows(context)


def has_few_dimensions(context: Context, knn: KnnGraph) -> bool:
    return has_coordinates(context.dataset) or _dimension(context, knn) < _HIGHEST_SHAPE_DIMENSION


def good_levels(context: Context, knn: KnnGraph = COMMUNITY_GRAPH) -> list[Level]:
    """The most stable first, each with a clearly different number of clusters."""
    excess_of, kept = _excess(context, knn), list[Level]()
    for level in sorted(context.levels(knn), key=lambda level: -level.stability):
        if level.k > 1 and excess_of(level) <= 1 and all(_differ(level.k, one.k) for one in kept):
            kept.append(level)
    return kept[:_ALTERNATIVES]


def _differ(count: int, other: int) -> bool:
    return max(count / other, other / count) >= _DISTINCT_LEVELS


def _excess(context: Context, knn: KnnGraph) -> Callable[[Level], float]:
    """How many times as many clusters a level has as can be evidence.

    Clusters no larger than a neighbourhood recur just for that. Copies add to their size only in a
    level that is all but certain: repeating a table adds no structure. But the parts that a list of
    pairs leaves unlinked are real, however small.
    """
    is_listed = context.dataset.sparse and context.dataset.kind == "distances"
    parted = int(context.links(knn).weighted.pieces().max()) if is_listed else 0

    def excess_of(level: Level) -> float:
        rows = context.dataset.n if level.stability > _SURE_STABILITY else len(level.labels)
        return level.k / (parted + max(2, rows // (2 * NEIGHBOURS), math.isqrt(rows)))

    return excess_of


def consensus_of_levels(context: Context, knn: KnnGraph) -> tuple[Indexes, Level]:
    """Each node's cluster, and the level that counts most. The job's k has no part in them."""

    def blend() -> tuple[Indexes, Level]:
        excess_of, levels = _excess(context, knn), context.levels(knn, k=1)
        voters = [
            level for level in levels if excess_of(level) <= _MOST_EXCESS and _parts_the_rows(level)
        ]
        return blended(context.links(knn).weighted, voters or levels[:1], context.seed)

    return context.memo.once((blended, knn), blend)


def _parts_the_rows(level: Level) -> bool:
    """One mass beside a few knots hardly leaks, but is a level only if every run finds it."""
    is_one_mass = np.bincount(level.labels).max() > _MOST_IN_ONE * len(level.labels)
    return all(map(np.any, level.runs)) and (not is_one_mass or level.stability > _STEADY)


def is_beyond_chance(
    context: Context, levels: Sequence[Level], knn: KnnGraph = COMMUNITY_GRAPH
) -> bool:
    """Whether the first of the levels is more stable than any of formless data would be."""
    if not levels:
        return False
    base, spread, most_dimensions = _CHANCE_STABILITY
    chance = base / min(_dimension(context, knn), most_dimensions) ** 0.25
    chance += spread / math.sqrt(len(levels[0].labels))
    return levels[0].stability > min(chance, _SURE_STABILITY)


def _dimension(context: Context, knn: KnnGraph) -> float:
    # Squared distances, such as cosine's, grow as in half as many dimensions.
    return context.graph(knn.searched).dimension * (2 if context.space.units.curve == SQUARE else 1)


def alternative(leaks: Leaks, partition: Partition, score: float, basis: Basis) -> Alternative:
    leak = leaks.normalised_cut(partition) / max(1, partition.k - 1)
    return Alternative(k=partition.k, score=score, leak=leak, basis=basis)


def level_alternatives(
    graph: NeighbourGraph,
    links: NeighbourGraph,
    levels: Sequence[Level],
    chosen: tuple[Indexes, Level] | None = None,
) -> list[Alternative]:
    """The levels are of the nodes of `links`, and leaks are counted in `graph`.

    Their consensus, if that was `chosen`, comes first, and stands for the levels that are like it.
    """
    leaks, scored = Leaks(graph), [(level.labels, level) for level in levels]
    if chosen:
        count = int(chosen[0].max()) + 1
        scored = [chosen, *(each for each in scored if _differ(each[1].k, count))][:_ALTERNATIVES]
    return [
        alternative(leaks, Partition.of(labels[links.node_of]), level.stability, "stability")
        for labels, level in scored
    ]


def distinct(alternatives: Iterable[Alternative]) -> list[Alternative]:
    """The first for each k."""
    by_count: dict[int, Alternative] = {}
    for each in alternatives:
        by_count.setdefault(each.k, each)
    return list(by_count.values())


def _k_by_agreement(context: Context, family: Family, levels: list[Level]) -> ChosenK:
    """The family's partition that is most like the most stable clusters of the graph."""
    graph, stable = plain_graph(context), levels[0]
    target = stable.labels[context.links(COMMUNITY_GRAPH).node_of]
    if isinstance(family, Hierarchy):
        tree = top(family, max(MOST_CLUSTERS, 2 * stable.k))
        family, largest = lambda k: cut(tree, k), tree.leaves
    else:
        largest = min(context.dataset.n, 2 * stable.k)
    if largest < 2:
        return ChosenK(1, [], [])
    # Every small k, and then steps of about 5%.
    counts = sorted(
        {stable.k, *np.geomspace(2, largest, MOST_CLUSTERS).round().astype(int).tolist()}
    )
    counts = [k for k in counts if k <= largest]

    def score(index: int) -> float:
        # Noise is a cluster of its own.
        return agreement(Partition.of(family(counts[index]).labels + 1).labels, target)

    ranked = sorted(
        zip(map_tasks(score, len(counts)), counts, strict=True), key=lambda each: -each[0]
    )
    leaks = Leaks(graph)
    found = distinct(
        alternative(leaks, family(k), value, "agreement") for value, k in ranked[:_ALTERNATIVES]
    )
    return ChosenK(found[0].k, found, [_POOR_MATCH] if found[0].score < _LEAST_AGREEMENT else [])


def shortfall(partition: Partition, k: int) -> list[Caveat]:
    """The warning of a method that finds k clusters unless it would have to part identical rows."""
    message = (
        f"Only {partition.k} of the {k} clusters were found: the data has no more distinct rows, "
        "and identical ones stay together. Lower k."
    )
    return [Caveat("fewer_clusters", message)] if partition.k < k else []
