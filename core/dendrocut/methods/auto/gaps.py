"""The methods that `auto` tries where gaps part the clusters. The one that leaks least wins."""

from collections.abc import Iterator
from typing import NamedTuple

from dendrocut.algorithms.agglomerative.classical import classical_linkage
from dendrocut.algorithms.spanning.genie import genie, genie_around
from dendrocut.algorithms.spanning.lumbermark import LumbermarkTree
from dendrocut.methods.base import Fit
from dendrocut.methods.choosing_k import ChosenK, k_by_leaks
from dendrocut.methods.context import Context
from dendrocut.methods.strict import Model
from dendrocut.resources.structures import CentreLinkage, Kept, Mst, Needs
from dendrocut.resources.task import Task
from dendrocut.scores.normalised_cut import Family, Leaks
from dendrocut.tree import Hierarchy, Partition, cut

_THRESHOLDS = 0.3, 0.1, 0.5
_CLUSTER_FACTORS = 0.25, 0.05
_SMOOTHING = 6

Settings = dict[str, bool | int | float | str]


class Candidate(Model):
    method: Settings
    """As a job's `method`, which gives the same clusters at the same k, seed and `result.scale`."""
    k: int
    """The clusters that it found. A candidate with fewer than were wanted ranks last."""
    score: float | None
    """The normalised cut of the nearest-neighbour graph. Among gap-seekers, the lowest wins. Null
    for a cut by height and on edges, where no graph is made."""


class _Trial(NamedTuple):
    method: Settings
    family: Family

    def partition(self, k: int) -> Partition:
        return cut(self.family, k) if isinstance(self.family, Hierarchy) else self.family(k)


def least_leaking(context: Context) -> tuple[Fit, list[Candidate]]:
    """The winner's clusters in a tree, and all the candidates, best first."""
    leaks = Leaks(context.graph())
    trials = list(_trials(context))
    k, alternatives, warnings = (
        ChosenK(context.k, None, [])
        if context.k
        else k_by_leaks(context, *(trial.family for trial in trials))
    )
    partitions = [trial.partition(k) for trial in trials]
    candidates = [
        Candidate(method=trial.method, k=partition.k, score=leaks.normalised_cut(partition))
        for trial, partition in zip(trials, partitions, strict=True)
    ]
    # The order of the trials settles ties, so that a tree is kept where one is as good.
    ranked = sorted(candidates, key=lambda candidate: (-candidate.k, candidate.score))
    best = candidates.index(ranked[0])
    mst = context.mst(min_samples=int(ranked[0].method.get("min_samples", 1)))
    tree = trials[best].family
    if not isinstance(tree, Hierarchy):
        tree = genie_around(mst, partitions[best].labels)
    outputs = {"alternatives": alternatives}
    return Fit(tree, partitions[best], warnings, outputs, mst=mst), ranked


def needs_to_find_gaps(task: Task) -> Needs:
    trees = [Mst(), Mst(_SMOOTHING), Kept(per_row=10)]
    return trees if task.is_sparse or task.is_approximate else [*trees, CentreLinkage()]


def _trials(context: Context) -> Iterator[_Trial]:
    for threshold in _THRESHOLDS:
        tree = genie(context.mst(), threshold)
        yield _Trial({"name": "genie", "gini_threshold": threshold}, tree)
    # Ward measures all pairs, which data that needs an approximate search cannot afford.
    if context.is_euclidean and context.graph().sampled_recall is None:
        tree = classical_linkage(context.space, "ward")
        yield _Trial({"name": "ward"}, tree)
    smoothing = min(_SMOOTHING, context.space.n)
    for factor in _CLUSTER_FACTORS:
        yield _Trial(
            {"name": "lumbermark", "min_samples": smoothing, "min_cluster_factor": factor},
            LumbermarkTree(context.mst(min_samples=smoothing), factor).cut,
        )
