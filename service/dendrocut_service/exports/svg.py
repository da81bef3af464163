"""A dendrogram as a picture: the root on the left, and the leaves' names on the right."""

from html import escape

import numpy as np

from dendrocut.tree import Hierarchy
from dendrocut.tree.views import first_places

_TREE_WIDTH, _NAMES_WIDTH, _MARGIN, _AXIS_HEIGHT = 640, 240, 24, 24
_LEAF_HEIGHT = 14
_MOST_NAMED_LEAVES = 1000
_UNNAMED_HEIGHT = 1000
_LONGEST_NAME = 120
_TICKS = 5


def svg(hierarchy: Hierarchy, names: list[str]) -> bytes:
    """Above 1,000 leaves the names are left out."""
    leaves, children = hierarchy.leaves, hierarchy.children.tolist()
    is_named = leaves <= _MOST_NAMED_LEAVES
    step = _LEAF_HEIGHT if is_named else _UNNAMED_HEIGHT / leaves
    highest = float(hierarchy.heights.max(initial=0)) or 1.0
    base, top = _MARGIN + _TREE_WIDTH, _MARGIN + _AXIS_HEIGHT
    xs = [base] * leaves + (base - hierarchy.heights / highest * _TREE_WIDTH).tolist()
    ys = (top + (first_places(hierarchy)[:leaves] + 0.5) * step).tolist()
    brackets = []
    for node, (left, right) in enumerate(children, leaves):
        ys.append((ys[left] + ys[right]) / 2)
        brackets.append(
            f"M{xs[left]:.1f} {ys[left]:.2f}H{xs[node]:.1f}V{ys[right]:.2f}H{xs[right]:.1f}"
        )

    width = base + _MARGIN + _NAMES_WIDTH * is_named
    height = round(top + leaves * step + _MARGIN)
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
        f'viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="11" role="img">',
        f"<title>Dendrogram of {leaves} leaves</title>",
        '<rect width="100%" height="100%" fill="white"/>',
    ]
    for share in np.linspace(0, 1, _TICKS).tolist():
        x = base - share * _TREE_WIDTH
        parts.append(f'<path d="M{x} {top}v{leaves * step}" stroke="#ddd"/>')
        parts.append(
            f'<text x="{x}" y="{top - 8}" text-anchor="middle">{share * highest:.3g}</text>'
        )
    # XML parsers limit the length of an attribute, so a big tree takes several paths.
    for start in range(0, len(brackets), _MOST_NAMED_LEAVES):
        path = "".join(brackets[start : start + _MOST_NAMED_LEAVES])
        parts.append(f'<path d="{path}" fill="none" stroke="#1f4e79"/>')
    for name, y in zip(names if is_named else (), ys, strict=False):
        parts.append(f'<text x="{base + 6}" y="{y + 4:.1f}">{escape(name[:_LONGEST_NAME])}</text>')
    return "\n".join([*parts, "</svg>\n"]).encode()
