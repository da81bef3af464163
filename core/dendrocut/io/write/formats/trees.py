"""Trees for SciPy, for phylogenetics programs and for R."""

import re

import numpy as np

from dendrocut.io.write.formats.documents import MOST_EMBEDDED_ROWS, Document
from dendrocut.io.write.pictures.names import on_one_line
from dendrocut.runtime.parallel import raise_if_stopped
from dendrocut.tree import NOISE, Hierarchy
from dendrocut.tree.views import leaf_order

# Underscores stay bare: ape and Biopython keep them, and ape would keep the quotes too.
_BARE_NAME = re.compile(r"[^\s()\[\]':;,]+")


def tree_document(
    hierarchy: Hierarchy, names: list[str] | None = None, *, is_top: bool = False
) -> Document:
    leaf_of = hierarchy.leaf_of
    return {
        # Ids stay floats, since SciPy refuses a matrix that a client has read as integers.
        "linkage": hierarchy.linkage(),
        "heights": hierarchy.height_kind,
        "known_up_to": hierarchy.known_up_to,
        "raw_heights": hierarchy.raw_heights,
        "support": hierarchy.support,
        "order": leaf_order(hierarchy),
        "names": names,
        "leaf_of": None if is_top and hierarchy.n > MOST_EMBEDDED_ROWS else leaf_of,
        "leaf_labels": None,
        "leaf_sizes": None if leaf_of is None else np.bincount(leaf_of[leaf_of != NOISE]),
    }


def newick(hierarchy: Hierarchy, names: list[str]) -> bytes:
    """A branch is as long as its parent is higher, and so negative beneath an inversion.

    An inner node's label is its support, if the tree has any.
    """
    leaves, children = hierarchy.leaves, hierarchy.children.tolist()
    heights = [0.0] * leaves + hierarchy.heights.tolist()
    support = [] if hierarchy.support is None else hierarchy.support.tolist()
    parts = []
    pending: list[int | str] = [";\n", len(heights) - 1]
    while pending:
        node = pending.pop()
        if isinstance(node, str):
            parts.append(node)
        elif node < leaves:
            parts.append(_newick_name(on_one_line(names[node])))
        else:
            raise_if_stopped()
            left, right = children[node - leaves]
            to_left, to_right = heights[node] - heights[left], heights[node] - heights[right]
            label = f"{support[node - leaves]:.4g}" if support else ""
            pending += [f":{to_right!r}){label}", right, f":{to_left!r},", left, "("]
    return "".join(parts).encode()


def hclust(hierarchy: Hierarchy, names: list[str], method: str) -> Document:
    """R counts from 1, and gives leaves negative numbers and merges positive ones."""
    children, leaves = hierarchy.children, hierarchy.leaves
    return {
        "merge": np.where(children < leaves, -1 - children, children - leaves + 1),
        "height": hierarchy.heights,
        "order": leaf_order(hierarchy) + 1,
        "labels": [on_one_line(name) for name in names],
        "method": method,
    } | ({} if hierarchy.support is None else {"support": hierarchy.support})


def _newick_name(name: str) -> str:
    return name if _BARE_NAME.fullmatch(name) else "'" + name.replace("'", "''") + "'"
