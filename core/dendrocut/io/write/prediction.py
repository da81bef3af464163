"""The answer to a prediction, which the service, the library and a loaded model all give."""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa

from dendrocut.io.content import Upload
from dendrocut.io.source_table import Cells
from dendrocut.io.write.formats.cells import title_cells
from dendrocut.io.write.formats.delimited import csv
from dendrocut.io.write.formats.documents import Document, json_bytes
from dendrocut.io.write.output import Output
from dendrocut.io.write.pictures.svg import counted
from dendrocut.methods.predicting.rule import Placed
from dendrocut.runtime.arrays import Indexes


class Prediction(Output):
    """Where new rows were placed, and how far to trust that. It is saved as CSV or JSON.

    Attributes
    ----------
    labels : ndarray of shape (n_new,)
        Each row's cluster, or -1 for noise. A row that was dropped for its gaps has no entry.
    confidence : ndarray of shape (n_new,)
        From 0 to 1. Below 0.5 a row is doubtful, as every novel one is.
    novel : ndarray of bool
        True for a row that is like no cluster.
    nearest, distances : ndarray of shape (n_new,) or None
        The nearest of the known rows, and how far it is. None from a model file without those.
    titles : dict
        Those that a user gave, by the cluster's number.
    drifted : list
        The columns that are unlike the known ones, each with `column`, `change` and `text`.
    warnings : list of Caveat
    document : dict
        The whole answer, with `names`, `nearest_names`, `rows` and `exact`.

    Examples
    --------
    >>> found = dendrocut.cluster([[1], [2], [20], [22]], "ward", k=2).prediction([[21], [900]])
    >>> found.labels.tolist(), found.novel.tolist()
    ([1, 1], [False, True])
    """

    formats = ("csv", "json")

    def __init__(
        self,
        placed: Placed,
        new: Upload,
        titles: Mapping[int, str],
        known_names: Cells | None = None,
        known_rows: Indexes | None = None,
    ) -> None:
        """`known_rows` are their numbers in their table, if that had others."""
        self.labels, self.confidence, self.novel = placed.labels, placed.confidence, placed.novel
        self.nearest, self.distances = nearest, _ = placed.nearest, placed.distances
        self.titles, self.drifted = dict(titles), placed.drift.columns
        self.warnings = [*new.warnings, *placed.drift.warnings]
        if nearest is None:
            known_names = known_rows = None
        table = new.table if new.table and new.table.rows is not None else None
        self.document: Document = {
            "labels": self.labels,
            "confidence": self.confidence,
            "novel": self.novel,
            "nearest": nearest,
            "distances": self.distances,
            "exact": placed.exact,
            "nearest_names": known_names and known_names.take(nearest).to_pylist(),
            "nearest_rows": None if known_rows is None else known_rows[nearest],
            "names": new.dataset.names,
            "rows": table and table.rows,
            "total_rows": table and table.length,
            "titles": self.titles,
            "drifted": self.drifted,
            "warnings": self.warnings,
        }

    def __repr__(self) -> str:
        return f"<Prediction of {counted(len(self.labels), 'row')}: {self.novel.sum():,} novel>"

    def _write(self, format: str) -> bytes:
        return prediction_csv(self.document) if format == "csv" else json_bytes(self.document)


def prediction_csv(document: Document) -> bytes:
    """Of the document as it is made or as JSON gives it back. Names and titles need some."""
    labels, rows = np.asarray(document["labels"], np.int32), document["rows"]
    titles = {int(number): title for number, title in document["titles"].items()}
    columns = {
        "row": np.arange(len(labels)) if rows is None else rows,
        "name": document["names"],
        "cluster": labels,
        "cluster_title": title_cells(labels, titles),
        "confidence": np.asarray(document["confidence"], float),
        "novel": document["novel"],
    }
    return csv(pa.table({name: cells for name, cells in columns.items() if cells is not None}))
