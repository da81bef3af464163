"""What `auto` asks about the data before it picks a way."""

import math

from dendrocut.algorithms.graph.trees import paris_tree
from dendrocut.features.projection import share_in_plane
from dendrocut.methods.choosing_k import COMMUNITY_GRAPH, has_few_rows, has_shapes, plain_graph
from dendrocut.methods.context import Context
from dendrocut.scores.normalised_cut import Leaks
from dendrocut.tree import Partition, cut

# Clusters are cleanly parted if at most this share of links cross, and none has under this share
# of the mean size: a few outliers are always cleanly parted.
_CLEAN_LEAK, _CLEAN_SIZE = 0.001, 0.25
_SMALL_TABLE_ROWS, _SMALL_TABLE_COLUMNS = 1000, 40
_FLAT_SHARE, _FLATNESS_ROWS = 0.95, 1000


def why_only_gaps(context: Context) -> str | None:
    """None if models and links may do better."""
    if context.k == 1:
        return "One cluster was asked for."
    is_shaped, nodes = has_shapes(context), len(plain_graph(context).neighbours)
    if context.k and context.k > nodes:
        return "More clusters were asked for than there are distinct rows, so copies were parted."
    if has_few_rows(context):
        return "There are too few distinct rows to show more than gaps."
    if is_shaped or _has_parted_shapes(context):
        return "The rows lie in few dimensions, where gaps part clusters."
    return None


def _has_parted_shapes(context: Context) -> bool:
    """Whether the rows are coordinates but for some noise in other columns, and lie well apart."""
    if not context.is_euclidean or is_small_table(context):
        return False
    graph = context.links(COMMUNITY_GRAPH)
    parts = Partition.of(graph.weighted.pieces()[graph.node_of])
    if parts.k == 1 or not is_clean(context, parts):
        return False
    return share_in_plane(context.space.coordinates(context.sample(_FLATNESS_ROWS))) >= _FLAT_SHARE


def has_gaps(context: Context, k: int) -> bool:
    """Asked of the graph alone, which spares the spanning trees where there are none."""
    return (
        _leak(context, cut(paris_tree(context.links(COMMUNITY_GRAPH), context.space), k))
        <= _CLEAN_LEAK
    )


def _leak(context: Context, partition: Partition) -> float:
    return Leaks(plain_graph(context)).normalised_cut(partition) / (partition.k - 1)


def is_clean(context: Context, partition: Partition | None) -> bool:
    assert partition is not None
    is_even = partition.sizes.min() >= _CLEAN_SIZE * partition.sizes.mean()
    return partition.k > 1 and bool(is_even) and _leak(context, partition) <= _CLEAN_LEAK


def clean_count(context: Context) -> int:
    """The most clusters in any level that is cleanly parted."""
    node_of = context.links(COMMUNITY_GRAPH).node_of
    partitions = [Partition.of(level.labels[node_of]) for level in context.levels(COMMUNITY_GRAPH)]
    return max((one.k for one in partitions if one.k > 1 and is_clean(context, one)), default=1)


def is_small_table(context: Context) -> bool:
    n, d = context.dataset.n, context.dataset.d or math.inf
    is_small = n <= _SMALL_TABLE_ROWS and d <= min(_SMALL_TABLE_COLUMNS, n / 2)
    return is_small and context.is_euclidean
