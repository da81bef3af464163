"""A few rows appended to many: they are placed in the earlier fit, which is not made again.

A sample of each cluster stands for the earlier rows, so the others are never read. Each new row
goes beside its nearest in the sample. Those that are like no cluster, and nearer to each other than
to any, are clustered among themselves and become new clusters.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from dendrocut.data import Data
from dendrocut.data.dataset import Dataset
from dendrocut.data.errors import Caveat
from dendrocut.data.subsets import rows_at
from dendrocut.io.write.result import Result
from dendrocut.methods.base import BaseMethod, Fit, FittedState
from dendrocut.methods.context import Context
from dendrocut.methods.fitted import FittedModel
from dendrocut.methods.predicting.rule import Placed, Predictor
from dendrocut.methods.searching import wants_approximation
from dendrocut.methods.spec import Spec
from dendrocut.neighbors.graph import NEIGHBOURS
from dendrocut.neighbors.nearest import RowSearch
from dendrocut.resources.structures import first_search
from dendrocut.resources.task import Task
from dendrocut.runtime.arrays import Floats, Indexes, Longs
from dendrocut.scores.reaches import Sampler
from dendrocut.tree import Hierarchy, Partition, cut
from dendrocut.tree.grafting import Shoot, grafted
from dendrocut.tree.views import first_places, leaf_order, over_rows

MOST_PLACED_SHARE = 0.1
"""Of all rows. Beyond it, the clusters might have come out otherwise, so they are found again."""

_PLACED = "placed_rows"
_SAMPLED_ROWS, _FEWEST_SAMPLED, _SAMPLED_PER_NEW_ROW = 20_000, 50, 2
_FELLOWS = 5
# Fewer rows would fill their lists of neighbours with others, and so be no cluster in a whole fit.
_SMALLEST_CLUSTER = NEIGHBOURS
_KEPT_OUTPUTS = "chosen", "candidates", "structure", "alternatives"
_SAME = "method", "metric", "minkowski_p", "prepare", "scale", "search", "seed"


@dataclass(frozen=True, eq=False)
class Stock:
    """An earlier fit that the appended rows can be grafted on."""

    tree: Hierarchy
    partition: Partition
    outputs: dict[str, Any]
    placed: int
    """The rows that will have been placed since the last whole fit."""

    @classmethod
    def of(cls, earlier: Result, spec: Spec, task: Task) -> Self | None:
        """None if the rows are to be fitted again. `task` is that of all rows."""
        if not _may_place(earlier, spec, task):
            return None
        state, tree = earlier.state(), earlier.find_hierarchy()
        placed = int(state.arrays.get(_PLACED, np.zeros(1))[0]) + task.n - earlier.n
        if placed > MOST_PLACED_SHARE * task.n or tree is None or tree.known_up_to is not None:
            return None
        partition = earlier.partition(None, None)
        is_cut = 0 < partition.k <= tree.leaves
        if not (is_cut and np.array_equal(cut(tree, partition.k).labels, partition.labels)):
            return None
        outputs = {n: v for n in _KEPT_OUTPUTS if (v := state.outputs.get(n)) is not None}
        return cls(tree, partition, outputs, placed)

    def with_rows(self, method: BaseMethod, context: Context) -> Fit:
        """The context has the earlier rows and then the new ones, in their given order."""
        n, rows = self.tree.n, context.rows
        unscaled = rows.unscaled.data
        sampled = sample_of(
            self.partition, max(_SAMPLED_ROWS, _SAMPLED_PER_NEW_ROW * (context.task.n - n))
        )
        sample, new = (
            rows.alike(Dataset(rows_at(unscaled, each)))
            for each in (sampled, np.arange(n, unscaled.n))
        )
        placed = _placed(context, method, sample, self.partition.labels[sampled], new)
        hosts = sampled[placed.nearest].astype(np.int32)
        shoots = _shoots(context, new, placed, hosts, n)
        tree = grafted(self.tree, self.partition.k, hosts, shoots)
        partition = Partition.of(cut(tree, self.partition.k + len(shoots)).labels)
        return Fit(
            tree,
            partition,
            [self._caveat(new.n)],
            self._outputs(partition.k),
            state={_PLACED: np.array([self.placed])},
            is_exact=False,
        )

    def _outputs(self, k: int) -> dict[str, Any]:
        """They speak of the last whole fit. Its other cuts and a lack of groups may have passed."""
        if k == self.partition.k:
            return self.outputs
        passed = {"alternatives", *["structure"] * (self.partition.k == 1)}
        outputs = {name: self.outputs[name] for name in self.outputs.keys() - passed}
        if chosen := outputs.get("chosen"):
            outputs["chosen"] = chosen.model_copy(update={"k": k})
        return outputs

    def _caveat(self, count: int) -> Caveat:
        message = (
            f"The {count:,} new rows were placed in the earlier clusters, or in new ones where "
            f"they were like none, and no earlier row has moved. {self.placed:,} rows were placed "
            f"since the last whole fit. Beyond {MOST_PLACED_SHARE:.0%}, all are clustered again."
        )
        return Caveat("rows_placed", message)


def _may_place(earlier: Result, spec: Spec, task: Task) -> bool:
    """Whether the same fit is asked for, would be slow and approximate, and is only a tree."""
    method, before = spec.method, earlier.spec.model_copy(update={"method": earlier.method()})
    is_same = all(getattr(spec, name) == getattr(before, name) for name in _SAME)
    is_open = task.k is None and task.height is None and not spec.resamples
    is_slow = task.is_approximate and wants_approximation("auto", task.dataset)
    is_tree = type(method).placer is BaseMethod.placer and method.traits.row_outputs is None
    is_direct = task.of_vectors is None and earlier.preparation() is None
    is_fit = is_same and is_open and is_slow and is_tree and is_direct
    return is_fit and first_search(method.needs(task)).can_approximate


def sample_of(partition: Partition, count: int) -> Longs:
    """Rising. Each cluster has its share, and no small one goes short."""
    sizes = partition.sizes
    counts = np.minimum(np.maximum(sizes * count // sizes.sum(), _FEWEST_SAMPLED), sizes)
    return np.sort(Sampler(partition.labels).of_clusters(counts).rows).astype(np.int64)


def _part(context: Context, data: Data) -> tuple[Spec, Context]:
    """For some of the scaled rows, under the metric of all."""
    task, dataset = context.task, Dataset(data)
    asked = {"metric": task.metric.name, "minkowski_p": task.minkowski_p, "seed": task.seed}
    spec = Spec.model_validate(asked | {"prepare": "none", "scale": "none"}).with_defaults(dataset)
    part = Context(spec.task(dataset), lambda: dataset)
    part.rows.metric = context.rows.metric
    return spec, part


def _placed(
    context: Context, method: BaseMethod, sample: Data, labels: Indexes, new: Data
) -> Placed:
    rows = _part(context, sample)[1].rows
    state = FittedState({}, {}, context.mst)
    model = FittedModel(rows, method, state, Partition.of(labels))
    search = RowSearch(sample, rows.metric, approximate=True)
    return Predictor.of(model, search).predict(Dataset(new))


def _shoots(context: Context, new: Data, placed: Placed, hosts: Indexes, n: int) -> list[Shoot]:
    """The new clusters. The `hosts` of their rows are changed to suit."""
    assert placed.distances is not None
    rows = _gathered(context, new, np.flatnonzero(placed.novel), placed.distances)
    if len(rows) < _SMALLEST_CLUSTER:
        return []
    spec, part = _part(context, rows_at(new, rows))
    fit = spec.concluded(spec.method, spec.method.fit(part), part)
    assert fit.hierarchy is not None
    assert fit.partition is not None
    tree = over_rows(fit.hierarchy)
    # Among all rows, parts that shade into each other would be one cluster.
    is_clear = getattr(fit.outputs.get("structure"), "verdict", None) == "clear"
    groups = cut(tree, fit.partition.k if is_clear else 1)
    if groups.sizes.max() < _SMALLEST_CLUSTER:
        groups = cut(tree, 1)
    pairs = leaf_order(tree)[first_places(tree)[tree.children]][: tree.leaves - groups.k]
    shoots, labels = [], groups.labels
    for group in np.flatnonzero(groups.sizes >= _SMALLEST_CLUSTER):
        own = rows[labels == group]
        first = own[placed.distances[own].argmin()]
        merges = (n + rows[pairs[labels[pairs[:, 0]] == group]]).astype(np.int32)
        shoots.append(Shoot(merges, n + int(first), int(hosts[first])))
    # Not every row of a new cluster is marked as novel.
    members = rows[groups.sizes[labels] >= _SMALLEST_CLUSTER]
    nearest, distances = RowSearch(rows_at(new, members), context.rows.metric).nearest(new)
    is_nearer = distances < placed.distances
    hosts[is_nearer] = n + members[nearest[is_nearer]]
    hosts[members] = n + members
    return shoots


def _gathered(context: Context, new: Data, novel: Longs, distances: Floats) -> Longs:
    """The novel rows that have several others nearer than any earlier row. The rest are strays."""
    if len(novel) < _SMALLEST_CLUSTER:
        return novel[:0]
    graph = _part(context, rows_at(new, novel))[1].graph(1 + _FELLOWS)
    is_near = graph.distances[graph.node_of] < distances[novel, None]
    fellows = (is_near * graph.copies[graph.neighbours[graph.node_of]]).sum(axis=1)
    return np.asarray(novel[fellows + graph.copies[graph.node_of] > _FELLOWS])
