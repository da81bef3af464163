"""What an answer about a result costs in memory: an export, a picture, a prediction or a model.

The costs are rounded up from measured peaks, and cover the work on a part as well as its loading.
"""

from dataclasses import is_dataclass
from types import FunctionType, MethodType
from typing import Any, Literal

import numpy as np
import pyarrow as pa

from dendrocut.data import Data, Points
from dendrocut.scores.confidence import MOST_WALKED

Part = Literal[
    "labels",
    "hierarchy",
    "names",
    "mst",
    "tree_text",
    "outliers",
    "confidence",
    "duplicates",
    "comparison",
    "overlaps",
]

_ROW_BYTES: dict[Part, int] = {
    "labels": 60,
    "hierarchy": 160,
    "names": 200,
    "mst": 120,
    "tree_text": 450,
    "outliers": 50,
    "confidence": 250,
    "duplicates": 1000,
    "comparison": 150,
    "overlaps": 900,
}
_ANCHOR_BYTES, _WALKED_ANCHOR_BYTES = 1200, 3200
"""A node of the graph that a confidence reads, and what the random walks add to it."""
_LINK_BYTES = 100
_WORKING_COPIES = 4
"""The values, their scaled form, and what a metric or an export makes of them."""
_PREDICTED_ROW_BYTES, _PREDICTED_CELL_BYTES = 300, 24
"""A new row's answer, and three float64 copies: for the scaling, the search and the reaches."""
_SMALL_OBJECT_BYTES = 1 << 16
"""Stands for all that a model holds besides its arrays and its text."""
_TOKEN_BYTES_PER_BYTE, _SAMPLED_TEXT_BYTES, _CLUSTER_TEXT_BYTES = 30, 6_000_000, 2000


def row_bytes(n: int, *parts: Part) -> int:
    return n * sum(_ROW_BYTES[part] for part in parts)


def working_bytes(data_bytes: int) -> int:
    """Of an answer that reads data which takes so many bytes as float64."""
    return _WORKING_COPIES * data_bytes


def confidence_bytes(n: int, anchors: int = 0, links: int = 0) -> int:
    """From a graph of some `anchors` among the rows, or from the `links` that were given."""
    walked = _WALKED_ANCHOR_BYTES * min(anchors, MOST_WALKED)
    return row_bytes(n, "confidence") + _ANCHOR_BYTES * anchors + walked + _LINK_BYTES * links


def landmark_bytes(sampled: int, known: Data) -> int:
    """Of finding what new rows are judged by, from so many of the known ones."""
    cells = 0 if known.sparse else sampled * (known.d or 0)
    return confidence_bytes(sampled, sampled) + working_bytes(8 * cells)


def model_file_bytes(rows: Data) -> int:
    """Of placing all the known rows, or of finding their copies and leaving those out."""
    held = [rows.cells] if isinstance(rows, Points) else rows.arrays().values()
    return rows.n * _PREDICTED_ROW_BYTES + 2 * sum(each.nbytes for each in held)


def prediction_bytes(new: Data) -> int:
    cells = 0 if new.sparse else new.d or 0
    return new.n * (_PREDICTED_ROW_BYTES + _PREDICTED_CELL_BYTES * cells)


def model_bytes(*models: object) -> int:
    """Of the arrays and text in containers, dataclasses, closures and the core's objects.

    What several of them share counts once.
    """
    total, seen, pending = _SMALL_OBJECT_BYTES * len(models), set(), list(models)
    while pending:
        part: Any = pending.pop()
        if id(part) in seen:
            continue
        seen.add(id(part))
        if isinstance(part, np.ndarray) and isinstance(part.base, np.ndarray):
            pending.append(part.base)
        elif isinstance(part, (np.ndarray, pa.Array, pa.ChunkedArray)):
            total += part.nbytes
        elif isinstance(part, str):
            total += part.__sizeof__()
        elif isinstance(part, (tuple, list)):
            pending += part
        elif isinstance(part, dict):
            pending += part.values()
        elif isinstance(part, FunctionType):
            pending += [cell.cell_contents for cell in part.__closure__ or ()]
        elif isinstance(part, MethodType):
            pending.append(part.__self__)
        elif is_dataclass(part) or type(part).__module__.startswith("dendrocut."):
            pending += getattr(part, "__dict__", {}).values()
    return total


def corpus_bytes(text_bytes: int, k: int) -> int:
    """For the keywords and phrases of k clusters, which are found in a sample of their text."""
    return _TOKEN_BYTES_PER_BYTE * min(
        text_bytes, max(_SAMPLED_TEXT_BYTES, k * _CLUSTER_TEXT_BYTES)
    )
