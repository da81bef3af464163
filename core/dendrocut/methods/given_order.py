"""A fit of rows in content order, as one of the rows in the order in which they were given."""

from dataclasses import replace

import numpy as np

from dendrocut.methods.base import Fit
from dendrocut.methods.content_order import ContentOrder
from dendrocut.methods.unedited import PIECES, UNEDITED
from dendrocut.mst import SpanningTree
from dendrocut.tree import Hierarchy, Partition
from dendrocut.tree.partition import NOISE


def in_given_order(fit: Fit, order: ContentOrder | None) -> Fit:
    """Labels and leaves go by first appearance again. Merges and `numbers` stay as they are."""
    if order is None:
        return fit
    places, partition = order.places, fit.partition
    outputs = dict(fit.outputs)
    renumbered = partition and Partition.of(partition.labels[places], partition.warnings)
    if partition and renumbered:
        # The last slot takes the noise.
        was = np.empty(partition.k + 1, np.int32)
        was[renumbered.labels] = partition.labels[places]
        if outputs.get("stability"):
            outputs["stability"] = [outputs["stability"][label] for label in was[:-1]]
        if partition.numbers is not None:
            numbers = partition.numbers[was[:-1]]
            renumbered = replace(renumbered, numbers=numbers, retired=partition.retired)
    by_row = {name: fit.state[name][places] for name in (UNEDITED, PIECES) if name in fit.state}
    return replace(
        fit,
        outputs=outputs,
        hierarchy=fit.hierarchy and _hierarchy(fit.hierarchy, order),
        partition=renumbered,
        state={**fit.state, **by_row},
        row_outputs={name: values[places] for name, values in fit.row_outputs.items()},
        mst=fit.mst and _spanning_tree(fit.mst, order),
        graph=fit.graph and replace(fit.graph, node_of=fit.graph.node_of[places]),
    )


def _hierarchy(tree: Hierarchy, order: ContentOrder) -> Hierarchy:
    number_of, leaf_of = np.arange(2 * tree.leaves - 1, dtype=np.int32), None
    if tree.leaf_of is None:
        number_of[: tree.leaves] = order.rows
    else:
        leaves = tree.leaf_of[order.places]
        leaf_of, has_leaf = Partition.of(leaves).labels, leaves != NOISE
        number_of[leaves[has_leaf]] = leaf_of[has_leaf]
    first, second = number_of[tree.children].T
    children = np.column_stack((np.minimum(first, second), np.maximum(first, second)))
    return replace(tree, children=children, leaf_of=leaf_of)


def _spanning_tree(tree: SpanningTree, order: ContentOrder) -> SpanningTree:
    """Without the lists of neighbours, which serve only to fit."""
    return replace(
        SpanningTree.of(order.rows[tree.ends], tree.weights, tree.algorithm),
        distance_evaluations=tree.distance_evaluations,
        cores=None if tree.cores is None else tree.cores[order.places],
    )
