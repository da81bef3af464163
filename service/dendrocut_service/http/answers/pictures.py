"""What a job's dendrogram and heat map are made from."""

import numpy as np

from dendrocut.data import GappedPoints, Mixed, Points
from dendrocut.data.errors import InputError
from dendrocut.features.rescaling import units_differ
from dendrocut.io.write.pictures.heatmap import Heatmap, Table, banded, heatmap
from dendrocut.io.write.pictures.names import heading
from dendrocut.scores.exemplars import exemplars
from dendrocut.tree import NOISE, Hierarchy, Partition
from dendrocut.tree.optimal_order import optimally_ordered
from dendrocut_service.http.answers.job_result import JobResult
from dendrocut_service.http.answers.rendering import Document

MOST_ORDERED_LEAVES = 2000
_MOST_PAINTED_LEAVES = 20_000


def title(job: JobResult) -> str:
    request = job.job.request
    return heading(request.method.name, request.metric, job.scale)


def shown_partition(job: JobResult, k: int | None, height: float | None) -> Partition | None:
    """None if no cut is asked for, and the job has none."""
    if k is not None or height is not None:
        return job.partition(k, height)
    labels = job.own_labels()
    return None if labels is None else Partition.of(labels)


def require_few_leaves(tree: Hierarchy) -> None:
    if tree.leaves > _MOST_PAINTED_LEAVES:
        raise InputError(
            f"A PNG shows up to {_MOST_PAINTED_LEAVES:,} leaves, and this tree has "
            f"{tree.leaves:,}. Keep its top with `leaves`, or take the SVG."
        )


def in_optimal_order(job: JobResult, tree: Hierarchy) -> Hierarchy:
    """Under the job's scaling and metric. A leaf of several rows is measured by its exemplar."""
    if tree.leaves > MOST_ORDERED_LEAVES:
        raise InputError(
            f"The optimal order is found for up to {MOST_ORDERED_LEAVES:,} leaves, and this tree "
            f"has {tree.leaves:,}. Leave out `order`, or keep a dendrogram's top with `leaves`."
        )
    if job.dataset().kind == "edges":
        raise InputError(
            "The optimal order needs the distances between all rows, and this job ran on the "
            "edges of a tree. Leave out `order`."
        )
    space = job.known_rows().space()
    if (leaf_of := tree.leaf_of) is None:
        return optimally_ordered(tree, space, np.arange(tree.n, dtype=np.int32))
    leaves = Partition(leaf_of, np.bincount(leaf_of[leaf_of != NOISE]))
    return optimally_ordered(tree, space, exemplars(space, leaves)[0])


def heatmap_of(
    job: JobResult,
    partition: Partition | None,
    is_optimal: bool,
    most_rows: int,
    most_columns: int,
    standardize: bool | None,
) -> Heatmap:
    if (kind := job.dataset().kind) not in ("points", "mixed"):
        raise InputError(
            f"A heat map shows columns of numbers, and this job ran on {kind}, which have none. "
            "Draw its dendrogram instead."
        )
    tree = in_optimal_order(job, job.hierarchy()) if is_optimal else job.find_hierarchy()
    table = job.data()
    assert isinstance(table, Table)
    if isinstance(table, Mixed) and table.is_category.all():
        raise InputError(
            "A heat map shows columns of numbers, and all of this job's hold categories. "
            "Draw its dendrogram instead."
        )
    if standardize is None:
        standardize = job.scale != "none" or _has_several_units(table)
    return heatmap(table, banded(job.n, tree, partition, most_rows), most_columns, standardize)


def heatmap_names(job: JobResult, found: Heatmap) -> tuple[list[str] | None, list[str]]:
    """Of the rows, unless they are averaged, and of the columns. A number stands in for a name."""

    def named(numbers: list[int], names: list[str] | None) -> list[str]:
        return [names[number] if names else str(number) for number in numbers]

    rows = None if found.bands.is_averaged else named(found.bands.rows.tolist(), job.row_names())
    return rows, named(found.columns.tolist(), job.dataset().columns)


def heatmap_document(
    job: JobResult, found: Heatmap, row_names: list[str] | None, column_names: list[str]
) -> Document:
    bands = found.bands
    return {
        "n": job.n,
        "total_columns": job.dataset().d,
        "values": found.values,
        "z_scores": found.shades if found.is_standardized else None,
        "rows": None if bands.is_averaged else bands.rows,
        "names": row_names,
        "sizes": bands.sizes,
        "labels": bands.labels,
        "columns": column_names,
        "column_numbers": found.columns,
        "row_linkage": bands.tree and bands.tree.linkage(),
        "column_linkage": found.column_tree.linkage(),
        "notes": found.notes,
    }


def _has_several_units(table: Table) -> bool:
    if isinstance(table, GappedPoints):
        return units_differ(table.filled())
    return units_differ(table) if isinstance(table, Points) else isinstance(table, Mixed)
