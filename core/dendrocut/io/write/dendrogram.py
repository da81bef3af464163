"""A result's tree, as a picture or for other programs."""

from typing import Literal, get_args

import numpy as np

from dendrocut.data.errors import InputError
from dendrocut.io.write.formats import arrays, trees
from dendrocut.io.write.formats.documents import json_bytes
from dendrocut.io.write.output import Output
from dendrocut.io.write.pictures.dendrogram_sheet import dendrogram_sheet
from dendrocut.io.write.pictures.png import png
from dendrocut.io.write.pictures.svg import Sheet
from dendrocut.io.write.result import Result, RowIds
from dendrocut.resources.answers import row_bytes
from dendrocut.resources.reservations import reserve
from dendrocut.scores.exemplars import exemplars
from dendrocut.tree import NOISE, Hierarchy, Partition
from dendrocut.tree.optimal_order import optimally_ordered
from dendrocut.tree.views import top

TreeFormat = Literal["json", "npy", "newick", "hclust", "svg", "png"]
LeafOrder = Literal["default", "optimal"]

MOST_ORDERED_LEAVES = 2000
_MOST_PAINTED_LEAVES = 20_000
_DISPLAYED_TOP = 200


class Dendrogram(Output):
    """A tree. A notebook shows it, or above 2,000 leaves its top."""

    formats = get_args(TreeFormat)

    def __init__(
        self,
        result: Result,
        k: int | None = None,
        height: float | None = None,
        leaves: int | None = None,
        order: LeafOrder = "default",
    ) -> None:
        is_own_cut = k is None and height is None
        self._result, self._is_top = result, leaves is not None
        self._cut = None if is_own_cut else result.partition(k, height)
        self._height = result.own_height if is_own_cut else height
        tree = top(result.hierarchy(), leaves) if leaves else result.hierarchy()
        self._tree = in_optimal_order(result, tree) if order == "optimal" else tree
        self.title = result.heading()

    def _write(self, format: str) -> bytes:
        tree, result = self._tree, self._result
        match format:
            case "npy":
                return arrays.npy(tree.linkage())
            case "json":
                names = _leaf_names(tree, ids) if (ids := result.row_names()) else None
                return json_bytes(trees.tree_document(tree, names, is_top=self._is_top))
            case "hclust":
                names = _leaf_names(tree, result.row_ids())
                return json_bytes(trees.hclust(tree, names, result.spec.method.name))
            case "png" if tree.leaves > _MOST_PAINTED_LEAVES:
                raise InputError(
                    f"A PNG shows up to {_MOST_PAINTED_LEAVES:,} leaves, and this tree has "
                    f"{tree.leaves:,}. Keep its top with `leaves`, or take the SVG."
                )
        reserve(row_bytes(tree.leaves, "tree_text"))
        if format == "newick":
            return trees.newick(tree, _leaf_names(tree, result.row_ids()))
        return png(self._sheet(tree)) if format == "png" else self._sheet(tree).svg()

    def _repr_svg_(self) -> str:
        is_large = self._tree.leaves > MOST_ORDERED_LEAVES
        return (
            self._sheet(top(self._tree, _DISPLAYED_TOP) if is_large else self._tree).svg().decode()
        )

    def _sheet(self, tree: Hierarchy) -> Sheet:
        partition = self._cut or self._result.find_partition(None, None)
        # In a picture, the clusters are those of the cut.
        names = _leaf_names(tree, self._result.row_ids(), "group")
        return dendrogram_sheet(tree, names, self.title, partition, self._height)


def _leaf_names(tree: Hierarchy, ids: RowIds, noun: str = "cluster") -> list[str]:
    """A leaf of one row goes by that row's id. A larger one has the `noun` and its number."""
    if tree.leaf_of is None:
        return list(map(str, ids))
    leaves, rows, sizes = np.unique(tree.leaf_of, return_index=True, return_counts=True)
    rows, sizes = rows[leaves >= 0], sizes[leaves >= 0]
    return [
        f"{noun} {leaf} ({size} rows)" if size > 1 else str(ids[row])
        for leaf, (row, size) in enumerate(zip(rows.tolist(), sizes.tolist(), strict=True))
    ]


def in_optimal_order(result: Result, tree: Hierarchy) -> Hierarchy:
    """Under the result's scaling and metric. A leaf of several rows is measured by its exemplar."""
    if tree.leaves > MOST_ORDERED_LEAVES:
        raise InputError(
            f"The optimal order is found for up to {MOST_ORDERED_LEAVES:,} leaves, and this tree "
            f"has {tree.leaves:,}. Leave out `order`, or keep a dendrogram's top with `leaves`."
        )
    if result.summary().kind == "edges":
        raise InputError(
            "The optimal order needs the distances between all rows, and the data has only the "
            "edges of a tree. Leave out `order`."
        )
    space = result.known_rows().space()
    if (leaf_of := tree.leaf_of) is None:
        return optimally_ordered(tree, space, np.arange(tree.n, dtype=np.int32))
    leaves = Partition(leaf_of, np.bincount(leaf_of[leaf_of != NOISE]))
    return optimally_ordered(tree, space, exemplars(space, leaves)[0])
