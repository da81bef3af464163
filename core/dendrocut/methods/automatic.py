"""The method that tries several others, and keeps the partition that leaks least."""

from collections.abc import Iterator
from typing import ClassVar, Literal, NamedTuple

from dendrocut.algorithms.agglomerative.classical import classical_linkage, needs_no_matrix
from dendrocut.algorithms.spanning.genie import genie
from dendrocut.algorithms.spanning.lumbermark import LumbermarkTree
from dendrocut.data.dataset import DataSummary
from dendrocut.distances import Metric
from dendrocut.methods.base import BaseMethod, Fit
from dendrocut.methods.checks import neighbour_list_bytes, require_distances
from dendrocut.methods.context import Context
from dendrocut.methods.counting import wanted_count
from dendrocut.methods.strict import Model
from dendrocut.neighbors.graph import NEIGHBOURS
from dendrocut.scores.normalised_cut import Family, Leaks
from dendrocut.tree import Hierarchy, Partition, cut

_THRESHOLDS = 0.3, 0.1, 0.5
_CLUSTER_FACTORS = 0.25, 0.05
_SMOOTHING = 6


class Candidate(Model):
    method: dict[str, bool | int | float | str]
    """As a job's `method`, which gives the same clusters at the same k."""
    k: int
    """The clusters that it found. A candidate with fewer than were wanted ranks last."""
    score: float
    """The normalised cut of the nearest-neighbour graph. Lower is better."""


class Choice(Candidate):
    reason: str


class AutoOutputs(Model):
    chosen: Choice | None = None
    """The method `auto`: the candidate that gave the labels."""
    candidates: list[Candidate] | None = None
    """The method `auto`: all that it tried, best first."""


class _Rival(NamedTuple):
    method: dict[str, bool | int | float | str]
    family: Family

    @property
    def hierarchy(self) -> Hierarchy | None:
        return self.family if isinstance(self.family, Hierarchy) else None

    def partition(self, k: int) -> Partition:
        return cut(self.family, k) if isinstance(self.family, Hierarchy) else self.family(k)


class Auto(BaseMethod):
    """Tries Genie, Lumbermark and Ward, and keeps the clusters that part the fewest neighbours.

    Without `cut.k` it chooses the number of clusters too.
    """

    name: Literal["auto"]

    has_tree: ClassVar[bool] = False
    finds_clusters: ClassVar[bool] = True
    takes_k: ClassVar[bool] = True
    outputs = AutoOutputs

    def check(self, dataset: DataSummary, metric: Metric) -> None:
        super().check(dataset, metric)
        require_distances(f"The method {self.name!r}", dataset)

    def memory_needed(self, dataset: DataSummary) -> int:
        return neighbour_list_bytes(_SMOOTHING + NEIGHBOURS, dataset)

    def fit(self, context: Context) -> Fit:
        graph, rivals = Leaks(context.graph()), list(_rivals(context))
        k, alternatives, warnings = wanted_count(context, *(rival.family for rival in rivals))
        partitions = [rival.partition(k) for rival in rivals]
        candidates = [
            Candidate(method=rival.method, k=partition.k, score=graph.normalised_cut(partition))
            for rival, partition in zip(rivals, partitions, strict=True)
        ]
        # The order of the rivals settles ties, so that a tree is kept where one is as good.
        ranked = sorted(candidates, key=lambda candidate: (-candidate.k, candidate.score))
        best = candidates.index(ranked[0])
        found = AutoOutputs(
            chosen=Choice(**dict(ranked[0]), reason=_reason(ranked)), candidates=ranked
        )
        return Fit(
            rivals[best].hierarchy,
            partitions[best],
            warnings,
            outputs=dict(found, alternatives=alternatives),
            mst=context.mst(min_samples=int(ranked[0].method.get("min_samples", 1))),
        )


def _rivals(context: Context) -> Iterator[_Rival]:
    for threshold in _THRESHOLDS:
        tree = genie(context.mst(), threshold)
        yield _Rival({"name": "genie", "gini_threshold": threshold}, tree)
    if needs_no_matrix(context.space):
        yield _Rival({"name": "ward"}, classical_linkage(context.space, "ward"))
    smoothing = min(_SMOOTHING, context.space.n)
    for factor in _CLUSTER_FACTORS:
        yield _Rival(
            {"name": "lumbermark", "min_samples": smoothing, "min_cluster_factor": factor},
            LumbermarkTree(context.mst(min_samples=smoothing), factor).cut,
        )


def _reason(ranked: list[Candidate]) -> str:
    best = ranked[0]
    worse = [each.score for each in ranked if each.k == best.k and each.score > best.score]
    runner_up = f"the next best has {worse[0]:.3g}" if worse else "none does worse"
    return (
        f"Of {len(ranked)} candidates, {best.method['name']} parts the fewest nearest neighbours "
        f"at k = {best.k}: its normalised cut is {best.score:.3g}, and {runner_up}."
    )
