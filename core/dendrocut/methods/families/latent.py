"""Clusters as the classes of a model of numbers, categories and gaps."""

from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from dendrocut.algorithms.agglomerative.ward_within import ward_within
from dendrocut.algorithms.latent.count import Count, count_classes, leaves_much
from dendrocut.algorithms.latent.em import Estimator, Fitted
from dendrocut.algorithms.latent.model import ClassModel, posterior
from dendrocut.algorithms.latent.search import MOST_GROWN, Search
from dendrocut.algorithms.partitional import nearest_centres
from dendrocut.data.errors import Caveat, InputError
from dendrocut.distances.norms import EUCLIDEAN, norm_space
from dendrocut.features.columns import MOST_LEVELS
from dendrocut.features.planning import standardising
from dendrocut.features.preparation import Features, Preparation
from dendrocut.methods.base import BaseMethod, Fit, Traits
from dendrocut.methods.choosing_k import Alternative, alternative, distinct
from dendrocut.methods.context import Context
from dendrocut.neighbors.graph import NEIGHBOURS
from dendrocut.neighbors.graph_search import neighbour_graph
from dendrocut.resources.structures import DENDROGRAM, Kept, Needs, Scratch
from dendrocut.resources.task import Projection, Task
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.runtime.blas import serial_blas
from dendrocut.runtime.blocks import map_blocks
from dendrocut.runtime.parallel import execution
from dendrocut.scores.normalised_cut import Leaks
from dendrocut.tree import Hierarchy, Partition

MOST_CLASSES = 100
_SEARCHED_ROWS, _SEARCHED_ROWS_PER_CLASS = 3000, 200
# The model that the search finds is then fitted to so many rows, and a tree reaches so many.
_FITTED_ROWS, _FITTING_STEPS = 20_000, 10
_GROUPS, _BLOCK_ROWS = 512, 20_000


class Classes(NamedTuple):
    fit: Fit
    counted: Count | None
    """If k was chosen."""
    is_refined: bool


class LatentClasses(BaseMethod):
    """Models a table of numbers, categories and gaps as a mixture of classes, and finds how many.

    Its dendrogram is Ward's within the classes and between them, and is cut by k alone.
    """

    name: Literal["latent_classes"]
    refine: bool | None = None
    """Whether to seek the likeliest classes, or to keep those of k-means. Default: the likeliest,
    unless the table has categories and k classes leave much unexplained, where k-means is safer."""

    traits = Traits(
        reads="table",
        most_columns=300,
        text_projection=Projection("neighbors", 3),
        has_heights=False,
        finds_clusters=True,
        takes_k=True,
        in_content_order=True,
    )

    def check(self, task: Task) -> None:
        if (task.k or 0) > MOST_CLASSES:
            raise InputError(
                f"cut.k is {task.k}, but the method {self.name!r} finds at most {MOST_CLASSES} "
                "classes. Lower k, or use kmeans."
            )

    def needs(self, task: Task) -> Needs:
        """A table may have categories, each with a column for every level."""
        has_levels = task.prepares or task.dataset.kind == "mixed"
        width, k = task.d * (MOST_LEVELS if has_levels else 1), task.k or MOST_GROWN
        sample = min(task.n, _FITTED_ROWS) * (width + k)
        return [
            Kept(per_row=2 + task.d, numbers=2 * sample),
            Scratch(per_row=3, numbers=16 * sample, per_thread=3 * sample + 4 * width**2),
            DENDROGRAM,
        ]

    def fit(self, context: Context) -> Fit:
        return self.classes(context).fit

    def classes(self, context: Context) -> Classes:
        table = context.rows.table
        preparation = context.rows.preparation or standardising(table)
        rows = preparation.features(table.values)
        order = np.random.default_rng(context.seed).permutation(context.dataset.n).astype(np.int32)

        def estimator(count: int) -> Estimator:
            return Estimator(rows.take(np.sort(order[:count])), preparation.category_of)

        with execution(), serial_blas():
            searched = max(_SEARCHED_ROWS, _SEARCHED_ROWS_PER_CLASS * (context.k or 0))
            search = Search(estimator(searched), context.seed)
            count = None if context.k else count_classes(search)
            k = count.k if count else context.k or 1
            is_refined = self.refine
            if is_refined is None:
                is_refined = not (preparation.categories and leaves_much(search, k))
            model = (search.best(k) if is_refined else search.unrefined(k)).model
            if is_refined and searched < len(order):
                larger = estimator(_FITTED_ROWS)
                model = larger.improved(posterior(model, larger.rows), _FITTING_STEPS).model
            partition = Partition.of(_likeliest(model, rows))
            fit = Fit(
                _tree(preparation, rows, partition, order),
                partition,
                _warnings(partition, context.k),
                {"alternatives": count and _alternatives(search, count, model, preparation)},
                is_exact=searched >= len(order),
            )
        return Classes(fit, count, is_refined)


def _likeliest(model: ClassModel, rows: Features) -> Indexes:
    def label(block: slice) -> Indexes:
        return posterior(model, rows.take(block)).labels

    return np.concatenate(map_blocks(label, len(rows.numbers), _BLOCK_ROWS))


def _tree(preparation: Preparation, rows: Features, found: Partition, order: Indexes) -> Hierarchy:
    """Of many rows, a leaf is a group: those of a class that are nearest to a sampled one."""
    if len(order) <= _FITTED_ROWS:
        return ward_within(preparation.points(rows), np.ones(len(order)), found.labels)
    leaf_of = np.empty_like(found.labels)
    anchors: list[Floats] = []
    for label, size in enumerate(found.sizes):
        members = order[found.labels[order] == label]
        own = preparation.points(rows.take(members[: 1 + _GROUPS * size // len(order)]))
        members.sort()
        for start in range(0, size, _BLOCK_ROWS):
            block = members[start : start + _BLOCK_ROWS]
            points = np.nan_to_num(preparation.centred(rows.take(block)), copy=False)
            leaf_of[block] = nearest_centres(points, own).labels + sum(map(len, anchors))
        anchors.append(own)
    leaves = Partition.of(leaf_of)
    anchor_of, label_of = np.empty((2, leaves.k), np.int32)
    anchor_of[leaves.labels], label_of[leaves.labels] = leaf_of, found.labels
    tree = ward_within(np.vstack(anchors)[anchor_of], leaves.sizes.astype(np.float64), label_of)
    return replace(tree, leaf_of=leaves.labels)


def _alternatives(
    search: Search, count: Count, chosen: ClassModel, preparation: Preparation
) -> list[Alternative]:
    """Their leaks are those among the searched rows."""
    rows = search.estimator.rows
    leaks = Leaks(neighbour_graph(norm_space(preparation.points(rows), EUCLIDEAN), NEIGHBOURS))
    others = sorted((k for k, fall in count.falls.items() if fall), key=lambda k: -count.falls[k])
    fits = {count.k: Fitted(chosen, posterior(chosen, rows))}
    fits |= {k: search.grown(k) for k in others[:9] if k != count.k}
    return distinct(
        alternative(leaks, Partition.of(fit.found.labels), count.falls.get(k, 0), "gain")
        for k, fit in fits.items()
    )


def _warnings(found: Partition, k: int | None) -> list[Caveat]:
    message = (
        f"Only {found.k} of the {k} clusters were found: no row is likeliest to belong to the "
        "other classes. Lower k, or use kmeans."
    )
    return [Caveat("fewer_clusters", message)] if found.k < (k or 1) else []
