"""The answer of `auto` for a height: groups of near-duplicates, and a row to keep from each."""

import math
from dataclasses import replace

import numpy as np

from dendrocut.algorithms.agglomerative.close_linkage import close_linkage
from dendrocut.data.errors import Fix, InputError
from dendrocut.distances.norms import EUCLIDEAN
from dendrocut.methods.auto.answers import Answer
from dendrocut.methods.auto.constraints import sole_answer, tree_by
from dendrocut.methods.base import BaseMethod, Fit
from dendrocut.methods.context import Context
from dendrocut.methods.families.classical import Complete
from dendrocut.methods.families.spanning import Single
from dendrocut.methods.searching import wants_approximation
from dendrocut.methods.strict import Model
from dendrocut.neighbors.close import TooManyPairsError, close_pairs, sampled_distances
from dendrocut.neighbors.close.copies import first_copies_of
from dendrocut.neighbors.duplicates import nodes_of
from dendrocut.resources.close_pairs import BYTES_PER_PAIR, CloseLinkage, matrix_linkage_bytes
from dendrocut.resources.jobs import in_units
from dendrocut.resources.structures import Needs
from dendrocut.resources.task import Task
from dendrocut.scores.keepers import keepers
from dendrocut.tree import Hierarchy, Partition, cut

MOST_ROWS_OF_WHOLE_TREE = 10_000

# Euclidean codes rule a pair out so many times as fast as the exact search for neighbours does.
_SPEED_OF_CODES = 20


class DuplicateCounts(Model):
    groups: int
    """The number of clusters with two or more rows."""
    removable: int
    """The number of rows that could go, if one is kept from each."""
    recall: float | None = None
    """If the search was approximate: the estimated share that it found of the pairs which are as
    far apart as the height. It finds more of the closer ones."""


def counts_of(partition: Partition, recall: float | None) -> DuplicateCounts:
    groups = int(np.count_nonzero(partition.sizes > 1))
    removable = int(partition.sizes.sum()) - partition.k
    return DuplicateCounts(groups=groups, removable=removable, recall=recall)


def needs_within_height(task: Task) -> Needs:
    return _method(task).needs(task) if _builds_whole_tree(task) else [CloseLinkage()]


def within_height(context: Context, height: float) -> Answer:
    """The fit's state has the rows to keep, by their given numbers."""
    method = _method(context.task)
    if _builds_whole_tree(context.task):
        (fit, tree), recall = tree_by(method, context), None
    else:
        tree, recall = _tree_up_to(context, height)
        fit = Fit(tree, is_exact=recall is None)
    partition, state = cut(tree, height=height), {}
    if context.dataset.kind != "edges":
        given = context.order.rows if context.order else None
        state = keepers(context.space, partition, given)._asdict()
    reason = (
        f"A height was asked for, so no two rows of a cluster are known to be more than "
        f"{height:.15g} apart ({method.name} linkage)."
    )
    if tree.known_up_to is not None:
        reason += " Only the pairs within it were held, so the tree ends at that height."
    outputs = {**fit.outputs, "duplicates": counts_of(partition, recall)}
    return sole_answer(
        method, replace(fit, partition=partition, outputs=outputs, state=state), reason
    )


def _method(task: Task) -> BaseMethod:
    """A spanning tree knows no distances but its edges, so there single linkage bounds them all."""
    return Single(name="single") if task.dataset.kind == "edges" else Complete(name="complete")


def _builds_whole_tree(task: Task) -> bool:
    """Resampling tells the support of every merge, and so needs them all."""
    return task.n <= MOST_ROWS_OF_WHOLE_TREE or task.dataset.kind == "edges" or task.is_resampled


def _tree_up_to(context: Context, height: float) -> tuple[Hierarchy, float | None]:
    """And the recall. Where the close pairs would take more room than all pairs, it holds all."""
    task, space, spare = context.task, context.space, context.spare_bytes
    matrix_bytes = matrix_linkage_bytes(task, space)
    speed = _SPEED_OF_CODES if space.norm == EUCLIDEAN else 1
    try:
        close = close_pairs(
            context.data,
            space,
            task.metric.name,
            height,
            most=min(matrix_bytes, spare) / BYTES_PER_PAIR,
            approximate=wants_approximation(task.search, context.dataset, speed),
            seed=context.seed,
        )
    except TooManyPairsError:
        if matrix_bytes > spare:
            raise _too_many_pairs(context, height) from None
    else:
        return close_linkage(close, height), close.recall
    return tree_by(_method(task), context)[1], None


def _too_many_pairs(context: Context, height: float) -> InputError:
    most, space = context.spare_bytes / BYTES_PER_PAIR, context.space
    rows = nodes_of(first_copies_of(context.data, space))[0]
    distances = np.sort(sampled_distances(space, rows))
    share = min(most / math.comb(len(rows), 2), 1) / 4
    # Below the distance by more than the rounding, since many pairs may tie at it.
    lower = float(f"{0.9 * min(distances[int(share * len(distances))], height / 2):.2g}")
    fixes = [
        Fix(f"Lower the height to {lower:g}", job={"cut": {"height": lower}}),
        Fix("Join rows through chains of close pairs", job={"method": {"name": "single"}}),
        Fix("Find clusters without a height", job={"cut": {"k": "auto"}}),
    ]
    return InputError(
        f"More than about {float(f'{most:.2g}'):,.0f} pairs of distinct rows are within "
        f"{height:.15g} of each other, and the {in_units(round(context.spare_bytes))} of memory "
        f"that are left do not hold them. Half of all pairs are within {np.median(distances):.3g}. "
        "Lower the height, or use the method single, which holds no pairs.",
        fixes=fixes[lower >= height :],
    )
