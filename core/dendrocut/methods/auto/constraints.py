"""The answers of `auto` where the request leaves little to choose: edges or weights."""

from dataclasses import replace

import numpy as np

from dendrocut.methods.auto.answers import Answer, candidate_of
from dendrocut.methods.auto.evidence import is_clean
from dendrocut.methods.auto.gaps import Candidate
from dendrocut.methods.base import BaseMethod, Fit
from dendrocut.methods.context import Context
from dendrocut.methods.families.classical import Average, Ward
from dendrocut.methods.families.spanning import Genie, Single
from dendrocut.resources.task import Task
from dendrocut.scores.cluster_count import count_by_heights
from dendrocut.tree import Hierarchy, cut


def along_edges(context: Context) -> Answer:
    """Genie counts rows and cannot weigh them. Single linkage is right under any weights."""
    method = Single(name="single") if _has_unequal_weights(context) else Genie(name="genie")
    fit, tree = tree_by(method, context)
    reason = f"The data is a spanning tree, so {method.name!r} cut its long edges."
    k = context.k or count_by_heights(tree.heights)[0]
    if not context.k:
        reason += f" At k = {k}, those that are cut stand out most from the next."
    return sole_answer(method, replace(fit, partition=cut(tree, k)), reason)


def _has_unequal_weights(context: Context) -> bool:
    return context.weights is not None and bool(np.ptp(context.weights))


def weighing_method(task: Task) -> BaseMethod:
    has_means = task.has_means and not task.dataset.sparse
    is_flat = task.metric.geometry in ("euclidean", "spherical")
    return Ward(name="ward") if has_means and is_flat else Average(name="average")


def weighed(context: Context, unweighted: Answer) -> Answer:
    """The weights draw the borders between clusters that touch. They move no row across a gap."""
    if not _has_unequal_weights(context):
        return unweighted
    found = unweighted.fit.partition
    assert found is not None
    if found.k == 1 or is_clean(context, found):
        reason = f"{unweighted.reason} No clusters touch, so the weights have no border to move."
        return unweighted._replace(reason=reason)
    method = weighing_method(context.task)
    tree = tree_by(method, context)[1]
    partition = cut(tree, context.k or found.k)
    reason = (
        f"The rows have weights, so {method.name!r} divided them, counting a row of weight w as "
        "w rows."
    )
    if not context.k:
        reason += f" The number of clusters, {found.k}, is that which the rows show unweighted."
    outputs = {"alternatives": unweighted.fit.outputs.get("alternatives")}
    fit = Fit(tree, partition, unweighted.fit.warnings if not context.k else [], outputs)
    return Answer(fit, [candidate_of(context, method, partition)], reason)


def tree_by(method: BaseMethod, context: Context) -> tuple[Fit, Hierarchy]:
    fit = method.fit(context)
    assert fit.hierarchy is not None
    return fit, fit.hierarchy


def sole_answer(method: BaseMethod, fit: Fit, reason: str) -> Answer:
    assert fit.partition is not None
    return Answer(
        fit, [Candidate(method={"name": method.name}, k=fit.partition.k, score=None)], reason
    )
