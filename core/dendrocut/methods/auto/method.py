"""The method `auto`, and the order in which it tries its ways."""

from dataclasses import replace
from typing import Literal

from dendrocut.methods.auto.answers import Answer, by_clear_gaps, by_gaps, by_gaps_alone, by_mixture
from dendrocut.methods.auto.classes import by_classes, finer_classes
from dendrocut.methods.auto.communities import by_communities
from dendrocut.methods.auto.constraints import along_edges, weighed, weighing_method
from dendrocut.methods.auto.duplicates import (
    DuplicateCounts,
    counts_of,
    needs_within_height,
    within_height,
)
from dendrocut.methods.auto.gaps import Candidate, needs_to_find_gaps
from dendrocut.methods.base import BaseMethod, Fit, Traits
from dendrocut.methods.choosing_k import needs_to_choose_k
from dendrocut.methods.context import Context
from dendrocut.methods.families.latent import LatentClasses
from dendrocut.methods.judged_rows import needs_to_judge
from dendrocut.methods.strict import Model
from dendrocut.resources.structures import Needs
from dendrocut.resources.task import Task

_TRUE_HEIGHTS = "ward", "average", "single"
_BREAK_TIES = *_TRUE_HEIGHTS, "complete", "genie", "lumbermark"


class Choice(Candidate):
    reason: str


class AutoOutputs(Model):
    chosen: Choice | None = None
    """The method `auto`: the candidate that gave the labels."""
    candidates: list[Candidate] | None = None
    """The method `auto`: all that it compared, best first."""
    duplicates: DuplicateCounts | None = None
    """The method `auto` with `cut.height`: how many rows are near-duplicates."""


class Auto(BaseMethod):
    """Picks the method that suits the data, and scales its columns if their units differ.

    Without `cut.k` it chooses the number of clusters too. With `cut.height`, no two rows of a
    cluster are farther apart than that, which finds near-duplicates. It always gives a dendrogram.
    """

    name: Literal["auto"]

    traits = Traits(
        takes_weights=True,
        finds_clusters=True,
        takes_k=True,
        outputs=AutoOutputs,
        prepares=True,
        in_content_order=True,
        default_search="auto",
    )

    def needs(self, task: Task) -> Needs:
        """At worst it seeks gaps, and then communities."""
        if task.height is not None or task.dataset.kind == "edges":
            return needs_within_height(task)
        needs = [*needs_to_choose_k(task), *needs_to_find_gaps(task), *needs_to_judge(task)]
        if task.prepares:
            needs += LatentClasses(name="latent_classes").needs(task)
        if task.dataset.has_weights:
            needs += weighing_method(task).needs(task)
        return needs

    def fit(self, context: Context) -> Fit:
        if context.task.height is not None:
            answer = within_height(context, context.task.height)
            return replace(_reported(context, answer), state=answer.fit.state, on_cut=recounted)
        if context.dataset.kind == "edges":
            return _reported(context, along_edges(context))
        answer = (
            by_classes(context)
            or by_gaps_alone(context)
            or by_clear_gaps(context)
            or by_mixture(context)
            or by_communities(context)
            or by_gaps(context, "No groups of neighbours recur beyond chance, so gaps were sought.")
        )
        answer = weighed(context, finer_classes(context, answer))
        fit = _reported(context, answer)
        has_graph = answer.candidates[0].score is not None
        return replace(fit, graph=fit.graph or context.graph()) if has_graph else fit


def _reported(context: Context, answer: Answer) -> Fit:
    """The chosen method's fit as one of `auto`, which says what it chose and why."""
    fit, candidates, reason = answer
    tree = fit.hierarchy
    # Cut at a height, the trees of Genie, Paris and a layout would join rows far beyond it.
    if tree and context.task.height is None and candidates[0].method["name"] not in _TRUE_HEIGHTS:
        tree = replace(tree, height_kind="order")
    if context.rows.preparation:
        reason += " The columns were first put on a par, and any that say nothing were left out."
    elif context.task.scale == "auto" and context.rows.scale != "none":
        reason += " The columns seem to be in different units, so each was standardised."
    candidates = list(map(_as_a_job, candidates))
    chosen = Choice(**dict(candidates[0]), reason=reason)
    outputs = {**fit.outputs, "chosen": chosen, "candidates": candidates}
    return replace(fit, hierarchy=tree, outputs=outputs, state={}, on_cut=_unsplit)


def _unsplit(fit: Fit, context: Context | None) -> Fit:
    """Only a verdict of `none` cuts the job's own tree, and so undoes what was chosen."""
    if context is None:
        return fit
    reason = "All rows are together, at the top of the tree of the method that came nearest."
    chosen = fit.outputs["chosen"].model_copy(update={"k": 1, "score": None, "reason": reason})
    return replace(fit, outputs={**fit.outputs, "chosen": chosen})


def recounted(fit: Fit, _: Context | None) -> Fit:
    """Another cut has other groups, and other rows to keep."""
    assert fit.partition is not None
    counts = counts_of(fit.partition, fit.outputs["duplicates"].recall)
    state = {name: fit.state[name] for name in fit.state.keys() - {"kept", "spreads"}}
    return replace(fit, outputs={**fit.outputs, "duplicates": counts}, state=state)


def _as_a_job(candidate: Candidate) -> Candidate:
    """A job of its own must break ties as `auto` did."""
    if candidate.method["name"] not in _BREAK_TIES:
        return candidate
    return candidate.model_copy(update={"method": candidate.method | {"ties": "content"}})
