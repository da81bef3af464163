"""A result as HTML. It takes the notebook's own font and colours, and needs no script."""

from collections.abc import Iterable, Sequence
from html import escape

import numpy as np

from dendrocut.data.errors import Caveat
from dendrocut.io.write.pictures.dendrogram import dendrogram_sheet
from dendrocut.io.write.pictures.names import leaf_names, on_one_line
from dendrocut.io.write.pictures.svg import cluster_colour, counted
from dendrocut.library.arguments import advice
from dendrocut.tree import Hierarchy, Partition
from dendrocut.tree.views import top

_MOST_LISTED = 12
_USUAL_LEAVES, _MOST_LEAVES = 30, 60
_LEFT, _RIGHT = (f'style="text-align:{side};padding:2px 10px"' for side in ("left", "right"))


def page(parts: Iterable[str]) -> str:
    # The classes keep MathJax from setting what stands between two dollar signs as a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def header(title: str, facts: Sequence[str]) -> str:
    return f"<p><b>{_text(title)}</b><br>{_text('; '.join(facts))}</p>"


def cluster_table(partition: Partition, titles: Sequence[str] | None) -> str:
    """The largest clusters, by label."""
    sizes, n = partition.sizes, len(partition.labels)
    listed = np.sort(np.argsort(-sizes, kind="stable")[:_MOST_LISTED]).tolist()
    rows = [
        f"<th {_LEFT}>Cluster</th><th {_RIGHT}>Rows</th><th {_RIGHT}>Share</th>"
        + (f"<th {_LEFT}>Title</th>" if titles else "")
    ]
    rows += [
        f'<td {_LEFT}><span style="color:{cluster_colour(label)}">■</span> {label}</td>'
        f"<td {_RIGHT}>{sizes[label]:,}</td><td {_RIGHT}>{sizes[label] / n:.1%}</td>"
        + (f"<td {_LEFT}>{_text(titles[label])}</td>" if titles else "")
        for label in listed
    ]
    if more := partition.k - len(listed):
        rows.append(f'<td colspan="3" {_LEFT}>and {counted(more, "more cluster")}</td>')
    return f"<table>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>" if listed else ""


def warning_list(warnings: Sequence[Caveat]) -> str:
    items = [
        _text(each.message) + "".join(f"<br><i>{_text(advice(fix))}</i>" for fix in each.fixes[:1])
        for each in warnings
    ]
    return f"<ul>{''.join(f'<li>{item}</li>' for item in items)}</ul>" if items else ""


def tree(
    whole: Hierarchy, names: list[str] | None, partition: Partition | None, height: float | None
) -> str:
    """A small tree whole, and of a large one the top."""
    leaves = min(max(_USUAL_LEAVES, partition.k if partition else 0), _MOST_LEAVES)
    shown = whole if whole.leaves <= _MOST_LEAVES else top(whole, leaves)
    leaf_texts = leaf_names(shown, names, "group")
    sheet = dendrogram_sheet(shown, leaf_texts, "Dendrogram", partition, height)
    return f'<div style="overflow-x:auto">{sheet.svg().decode()}</div>'


def _text(text: str) -> str:
    return escape(on_one_line(text))
