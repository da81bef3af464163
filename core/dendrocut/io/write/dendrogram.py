"""A result's tree, as a picture or for other programs."""

import re
from contextlib import suppress
from typing import Literal, get_args

import numpy as np

from dendrocut.data.errors import InputError
from dendrocut.descriptions.titles import NOTHING_TO_SAY
from dendrocut.io.write.clusters import suggested_titles
from dendrocut.io.write.formats import arrays, trees
from dendrocut.io.write.formats.documents import json_bytes
from dendrocut.io.write.output import Output
from dendrocut.io.write.pictures.dendrogram_sheet import dendrogram_sheet
from dendrocut.io.write.pictures.png import png
from dendrocut.io.write.pictures.svg import Sheet, counted
from dendrocut.io.write.result import Result
from dendrocut.methods.unedited import UNEDITED
from dendrocut.resources.answers import row_bytes
from dendrocut.resources.reservations import reserve
from dendrocut.runtime.arrays import Indexes
from dendrocut.scores.exemplars import exemplars
from dendrocut.tree import NOISE, Hierarchy, Partition
from dendrocut.tree.numbers import numbers_of
from dendrocut.tree.optimal_order import optimally_ordered
from dendrocut.tree.views import top

TreeFormat = Literal["json", "npy", "newick", "hclust", "svg", "png"]
LeafOrder = Literal["default", "optimal"]

MOST_ORDERED_LEAVES = 2000
_MOST_PAINTED_LEAVES = 20_000
_MOST_TITLED_LEAVES = 5000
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
        *,
        is_titled: bool = True,
    ) -> None:
        self._is_titled = is_titled
        is_own_cut = k is None and height is None
        self._result, self._is_top = result, leaves is not None
        self._cut = None if is_own_cut else result.partition(k, height)
        # Clusters that were edited lie below no one height.
        is_drawn = result.own_height is not None and UNEDITED not in result.state().arrays
        self._height = result.own_height if is_own_cut and is_drawn else height
        tree = top(result.hierarchy(), leaves) if leaves else result.hierarchy()
        self._tree = in_optimal_order(result, tree) if order == "optimal" else tree
        self.title = result.heading()

    def _write(self, format: str) -> bytes:
        tree, result = self._tree, self._result
        match format:
            case "npy":
                return arrays.npy(tree.linkage())
            case "json":
                is_titled = result.titles and tree.leaf_of is not None
                is_named = result.row_names() or _has_groups(tree) or is_titled
                names = self._leaf_names(tree) if is_named else None
                document = trees.tree_document(tree, names, is_top=self._is_top)
                if self._is_top and tree.leaf_of is not None:
                    groups = result.with_own_numbers(_groups(tree.leaf_of))
                    document["leaf_labels"] = numbers_of(groups)
                return json_bytes(document)
            case "hclust":
                names = self._leaf_names(tree)
                return json_bytes(trees.hclust(tree, names, result.spec.method.name))
            case "png" if tree.leaves > _MOST_PAINTED_LEAVES:
                raise InputError(
                    f"A PNG shows up to {_MOST_PAINTED_LEAVES:,} leaves, and this tree has "
                    f"{tree.leaves:,}. Keep its top with `leaves`, or take the SVG."
                )
        reserve(row_bytes(tree.leaves, "tree_text"))
        if format == "newick":
            return trees.newick(tree, self._leaf_names(tree))
        return png(self._sheet(tree)) if format == "png" else self._sheet(tree).svg()

    def _repr_svg_(self) -> str:
        is_large = self._tree.leaves > MOST_ORDERED_LEAVES
        return (
            self._sheet(top(self._tree, _DISPLAYED_TOP) if is_large else self._tree).svg().decode()
        )

    def _sheet(self, tree: Hierarchy) -> Sheet:
        partition = self._cut or self._result.find_partition(None, None)
        # In a picture, the clusters are those of the cut.
        names = self._leaf_names(tree, "group")
        titles = self._result.titles_at(partition) if partition else {}
        return dendrogram_sheet(tree, names, self.title, partition, titles, self._height)

    def _leaf_names(self, tree: Hierarchy, noun: str = "cluster") -> list[str]:
        """A leaf of one row goes by that row's id, and a larger one by its title and size."""
        ids = self._result.row_ids()
        if tree.leaf_of is None:
            return list(map(str, ids))
        leaves, rows = np.unique(tree.leaf_of, return_index=True)
        groups = self._result.with_own_numbers(_groups(tree.leaf_of))
        numbers, given = numbers_of(groups), self._result.titles_at(groups)
        titles = [f"cluster {number}" for number in numbers]
        if self._is_titled and _has_groups(tree) and self._result.has_dataset():
            # Data that cannot be described, such as numbers that overflow, still has a tree.
            with suppress(InputError):
                found = zip(titles, suggested_titles(self._result, groups), strict=True)
                titles = [
                    own if title.startswith(NOTHING_TO_SAY) else title for own, title in found
                ]
        parts = zip(titles, rows[leaves != NOISE].tolist(), groups.sizes.tolist(), strict=True)
        return [
            f"{given[number]} ({counted(size, 'row')})"
            if number in given
            else _group_name(title, size, noun)
            if size > 1
            else str(ids[row])
            for number, (title, row, size) in zip(numbers, parts, strict=True)
        ]


def _group_name(title: str, size: int, noun: str) -> str:
    """A title that has its cluster's number calls that cluster a `noun`."""
    if numbered := re.fullmatch(r"(.*) \(cluster (\d+)\)", title):
        return f"{numbered[1]} ({noun} {numbered[2]}, {size} rows)"
    return re.sub(r"^cluster(?= \d+$)", noun, title) + f" ({size} rows)"


def _groups(leaf_of: Indexes) -> Partition:
    return Partition(leaf_of, np.bincount(leaf_of[leaf_of != NOISE]))


def _has_groups(tree: Hierarchy) -> bool:
    """Whether some leaves hold several rows, and they are few enough to get titles.

    Leaves that placeholders tie together have nothing in common.
    """
    if tree.leaf_of is None or tree.known_up_to is not None or tree.leaves > _MOST_TITLED_LEAVES:
        return False
    return bool(np.count_nonzero(tree.leaf_of != NOISE) > tree.leaves)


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
    return optimally_ordered(tree, space, exemplars(space, _groups(leaf_of))[0])
