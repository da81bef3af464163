"""The method `auto`, and the order in which it tries its ways."""

from dataclasses import replace
from typing import ClassVar, Literal

from dendrocut.distances import resolve_metric
from dendrocut.methods.auto.answers import Answer, by_gaps, by_mixture
from dendrocut.methods.auto.evidence import has_gaps, is_clean, is_small_table, why_only_gaps
from dendrocut.methods.auto.gap_seeking import Candidate, rivals_memory
from dendrocut.methods.auto.links import by_links
from dendrocut.methods.auto.settled import (
    along_edges,
    has_unequal_weights,
    height_method,
    weighed,
    weighing_method,
    within_height,
)
from dendrocut.methods.base import BaseMethod, Fit
from dendrocut.methods.context import Context
from dendrocut.methods.counting import counting_memory
from dendrocut.methods.memory import Memory, Workload
from dendrocut.methods.strict import Model

_TRUE_HEIGHTS = "ward", "average", "single"


class Choice(Candidate):
    reason: str


class AutoOutputs(Model):
    chosen: Choice | None = None
    """The method `auto`: the candidate that gave the labels."""
    candidates: list[Candidate] | None = None
    """The method `auto`: all that it compared, best first."""


class Auto(BaseMethod):
    """Picks the method that suits the data, and scales its columns if their units differ.

    Without `cut.k` it chooses the number of clusters too. With `cut.height`, no two rows of a
    cluster are farther apart than that. It always gives a dendrogram.
    """

    name: Literal["auto"]

    finds_clusters: ClassVar[bool] = True
    takes_k: ClassVar[bool] = True
    takes_weights: ClassVar[bool] = True
    default_scale = "auto"
    outputs = AutoOutputs
    can_approximate: ClassVar[bool] = True
    default_search = "auto"

    def takes_height(self) -> bool:
        return True

    def memory_needed(self, load: Workload) -> Memory:
        """At worst it tries the gap-seekers, and then the links."""
        if load.has_height or load.dataset.kind == "edges":
            return height_method(load.dataset).memory_needed(load)
        steps = counting_memory(load) + rivals_memory(load)
        if load.dataset.has_weights:
            steps += weighing_method(load.dataset, load.metric).memory_needed(load)
        return steps

    def fit(self, context: Context) -> Fit:
        fit, candidates, reason = _answer(context)
        tree = fit.hierarchy
        # Cut at a height, the trees of Genie, Paris and a layout would join rows far beyond it.
        if tree and context.height is None and candidates[0].method["name"] not in _TRUE_HEIGHTS:
            tree = replace(tree, height_kind="order")
        if context.asked_scale == "auto" and context.scale != "none":
            reason += " The columns seem to be in different units, so each was standardised."
        found = AutoOutputs(
            chosen=Choice(**dict(candidates[0]), reason=reason), candidates=candidates
        )
        return replace(fit, hierarchy=tree, outputs={**fit.outputs, **dict(found)}, state={})


def _answer(context: Context) -> Answer:
    if context.height is not None:
        return within_height(context, context.height)
    if context.dataset.kind == "edges":
        return along_edges(context)
    answer = _unweighted_answer(context)
    if has_unequal_weights(context):
        metric = resolve_metric(context.metric, context.dataset.kind)
        answer = weighed(context, weighing_method(context.dataset, metric), answer)
    return answer._replace(fit=replace(answer.fit, graph=answer.fit.graph or context.graph()))


def _unweighted_answer(context: Context) -> Answer:
    k = context.k
    if why := why_only_gaps(context):
        return by_gaps(context, why)
    if k and has_gaps(context, k):
        answer = by_gaps(context, "Clear gaps part the rows.")
        if is_clean(context, answer.fit.partition):
            return answer
    return (
        (by_mixture(context) if is_small_table(context) else None)
        or by_links(context)
        or by_gaps(context, "No groups of neighbours recur beyond chance, so gaps were sought.")
    )
