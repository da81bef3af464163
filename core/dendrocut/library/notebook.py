"""The parts of the summary that a notebook shows of a result."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from dendrocut.data.errors import Caveat
from dendrocut.descriptions.wording import dates_note
from dendrocut.io.write.dendrogram import Dendrogram
from dendrocut.io.write.formats.html import text
from dendrocut.io.write.pictures.svg import cluster_colour, counted
from dendrocut.io.write.result import Result
from dendrocut.library.arguments import advice
from dendrocut.methods.fitted import Confidence
from dendrocut.tree import Partition

_MOST_LISTED = 12
_USUAL_LEAVES, _MOST_LEAVES = 30, 60
_LEFT, _RIGHT = (f'style="text-align:{side};padding:2px 10px"' for side in ("left", "right"))


def header(title: str, facts: Sequence[str]) -> str:
    return f"<p><b>{text(title)}</b><br>{text('; '.join(facts))}</p>"


def cluster_table(
    partition: Partition,
    described: Sequence[dict[str, Any]],
    given: Mapping[int, str],
    stability: Sequence[float | None] | None,
) -> str:
    """The largest clusters, by number, with the titles that were `given` or `described`."""
    titles = {cluster["label"]: cluster["title"] for cluster in described} or given
    sizes, n = partition.sizes_by_number, len(partition.labels)
    listed = np.sort(np.argsort(-sizes, kind="stable")[: min(_MOST_LISTED, partition.k)]).tolist()
    rows = [
        f"<th {_LEFT}>Cluster</th><th {_RIGHT}>Rows</th><th {_RIGHT}>Share</th>"
        + (f"<th {_RIGHT}>Stability</th>" if stability else "")
        + (f"<th {_LEFT}>Title</th>" if titles else "")
    ]
    rows += [
        f'<td {_LEFT}><span style="color:{cluster_colour(label)}">■</span> {label}</td>'
        f"<td {_RIGHT}>{sizes[label]:,}</td><td {_RIGHT}>{sizes[label] / n:.1%}</td>"
        + (f"<td {_RIGHT}>{stability[label]:.2f}</td>" if stability else "")
        + (f"<td {_LEFT}>{text(titles.get(label, ''))}</td>" if titles else "")
        for label in listed
    ]
    if more := partition.k - len(listed):
        rows.append(f'<td colspan="3" {_LEFT}>and {counted(more, "more cluster")}</td>')
    table = f"<table>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>" if listed else ""
    as_of = next((each["as_of"] for each in described if " ago" in each["title"]), None)
    return table + (f"<p>{text(dates_note(as_of))}</p>" if as_of else "")


def doubts(found: Confidence) -> str:
    counts = counted(found.doubtful, "doubtful row"), counted(len(found.outliers), "outlier")
    note = f"<p>{' and '.join(counts)}: see <code>confidence()</code>.</p>"
    return note if found.doubtful or len(found.outliers) else ""


def warning_list(warnings: Sequence[Caveat]) -> str:
    items = [
        text(each.message) + "".join(f"<br><i>{text(advice(fix))}</i>" for fix in each.fixes[:1])
        for each in warnings
    ]
    return f"<ul>{''.join(f'<li>{item}</li>' for item in items)}</ul>" if items else ""


def tree(result: Result, k: int | None, *, is_titled: bool) -> str:
    """A small tree whole, and of a large one the top."""
    is_small = result.hierarchy().leaves <= _MOST_LEAVES
    leaves = None if is_small else min(max(_USUAL_LEAVES, k or 0), _MOST_LEAVES)
    picture = Dendrogram(result, leaves=leaves, is_titled=is_titled)
    picture.title = "Dendrogram"
    return f'<div style="overflow-x:auto">{picture.to_bytes("svg").decode()}</div>'
