"""What the public functions return on small inputs. Add calls freely, but change none."""

import numpy as np

import dendrocut
from tests.releases.answers import masked, plain_array

_POINTS = [
    [0.1, 1.3], [0.7, 0.2], [1.6, 1.1], [0.4, 2.9], [9.2, 8.1], [8.3, 9.7],
    [9.9, 9.3], [7.6, 7.4], [1.2, 15.8], [0.3, 17.1], [2.7, 16.4], [25.0, 3.5],
]  # fmt: skip
_STRINGS = ["a", "ab", "abcd", "abcdefgh", "abcdefghijklmnop"]
_CONDENSED = [1.0, 4.0, 9.5, 3.5, 8.0, 6.0]
_LABELS = [0, 0, 0, 0, 1, 1, 1, 1, 2, 2, 2, -1]
_LINKAGES = ("single", "complete", "average", "weighted", "ward", "centroid", "median")


def library_results():
    tree, hierarchy = dendrocut.spanning_tree(_POINTS), dendrocut.genie(_POINTS)
    results = {
        "spanning_tree": tree,
        "spanning_tree, smoothed": dendrocut.spanning_tree(_POINTS, "manhattan", min_samples=2),
        "spanning_tree of strings": dendrocut.spanning_tree(_STRINGS),
        "spanning_tree of distances": dendrocut.spanning_tree(_CONDENSED, "precomputed"),
        "genie": hierarchy,
        "genie of a tree": dendrocut.genie(tree, 0.1),
        "genie by cosine": dendrocut.genie(np.array(_POINTS), metric="cosine"),
        "classical_linkage": dendrocut.classical_linkage(_POINTS),
        **{name: dendrocut.classical_linkage(_POINTS, name) for name in _LINKAGES},
        "a_ward": dendrocut.a_ward(_POINTS),
        "a_ward with exponents": dendrocut.a_ward(_POINTS, 3, 2, subtrees=True),
        "cut at k": dendrocut.cut(hierarchy, 3),
        "cut at a height": dendrocut.cut(hierarchy, height=2.0),
        "compare": dendrocut.compare(_LABELS, list("aaabbbbbcccc")),
        "silhouette": dendrocut.silhouette(_POINTS, _LABELS),
        "Hierarchy.linkage": hierarchy.linkage(),
        "Hierarchy.from_merges": dendrocut.Hierarchy.from_merges(tree.ends, tree.weights),
        "SpanningTree.of": dendrocut.SpanningTree.of(tree.ends[::-1], tree.weights[::-1], "given"),
        "InputError": _refusal([[0, 1], [2, np.nan]]),
    }
    return {name: _plain(result) for name, result in results.items()}


def _refusal(points):
    try:
        return dendrocut.genie(points)
    except dendrocut.InputError as error:
        return {"row": error.row, "column": error.column}


def _plain(value):
    if isinstance(value, np.ndarray):
        return plain_array(value)
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, dict):
        return {name: _plain(member) for name, member in value.items()}
    if type(value).__name__ in dendrocut.__all__:
        members = {name: getattr(value, name) for name in dir(value) if not name.startswith("_")}
        fields = {name: member for name, member in members.items() if not callable(member)}
        # The route to a tree depends on the CPU.
        return masked(_plain(fields), "algorithm", "distance_evaluations")
    return value
