"""What a job is asked about its clusters, and the answers that are more than an array."""

import csv
import json
import os
import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, TypedDict

import numpy as np
from numpy.typing import NDArray

from dendrocut_client.errors import Caveat

_FORMULA = re.compile(
    r'^(?=[\t\r\n])|(?:^|(?<=[;\t\r\n]))(?=(?:[^\S\t\r\n]|[\x00-\x08\x0e-\x1f\ufeff"])*[-+=@＝＋－＠])'
)
_SIGNED_AMOUNT = re.compile(r"[-+][$€£]?[0-9.,]+(?:[eE][-+]?[0-9]+)?%?")


class Cut(TypedDict, total=False):
    """Which clusters are meant. Without `k` or `height` they are the job's own."""

    k: int | None
    height: float | None
    variant: int | None
    """An entry of the sweep, in place of the selected one."""


class DriftedColumn(NamedTuple):
    column: str
    change: str
    text: str


@dataclass(frozen=True, eq=False)
class Prediction:
    """Where new rows were placed, and how far to trust that.

    Attributes
    ----------
    labels, nearest, distances : ndarray of shape (n_new,)
        Each row's cluster, the nearest of the job's own rows, and its distance from that one.
    confidence : ndarray of shape (n_new,)
        From 0 to 1. Below 0.5 a row is doubtful, as every novel one is.
    novel : ndarray of bool
        True for a row that is like no cluster.
    titles : dict
        Those that a user gave, by the cluster's number.
    drifted : list
        The columns that are unlike the job's, each with `column`, `change` and `text`.
    warnings : list of Caveat
    document : dict
        The whole answer, with `names`, `nearest_names`, `rows` and `exact`.

    Examples
    --------
    >>> job.prediction([[7]]).nearest.tolist()
    [2]
    """

    labels: NDArray[np.int32]
    distances: NDArray[np.float64]
    nearest: NDArray[np.int64]
    warnings: list[Caveat]
    document: dict[str, Any]

    @cached_property
    def confidence(self) -> NDArray[np.float64]:
        return np.array(self.document["confidence"], np.float64)

    @cached_property
    def novel(self) -> NDArray[np.bool_]:
        return np.array(self.document["novel"], np.bool_)

    @property
    def titles(self) -> dict[int, str]:
        return {int(number): title for number, title in self.document["titles"].items()}

    @property
    def drifted(self) -> list[DriftedColumn]:
        return [
            DriftedColumn(e["column"], e["change"], e["text"]) for e in self.document["drifted"]
        ]

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write the answer, with the columns that the service's CSV has.

        Parameters
        ----------
        path : str or path
            Ending in .csv or .json.

        Returns
        -------
        Path

        Examples
        --------
        >>> job.prediction([[7]]).save("placed.csv").read_text().splitlines()[0]
        'row,cluster,confidence,novel'
        """
        file, found, titles = Path(path), self.document, self.titles
        if file.suffix.lower() == ".json":
            file.write_text(json.dumps(found))
            return file
        if file.suffix.lower() != ".csv":
            raise ValueError(f"A prediction is saved as .csv or .json, not as {file.name!r}.")
        columns = {
            "row": found["rows"] or range(len(self.labels)),
            "name": found["names"] and map(_inert, found["names"]),
            "cluster": found["labels"],
            "cluster_title": titles and (_inert(titles.get(each, "")) for each in found["labels"]),
            "confidence": found["confidence"],
            "novel": ("true" if each else "false" for each in found["novel"]),
        }
        given = {name: cells for name, cells in columns.items() if cells}
        with file.open("w", encoding="utf-8", newline="") as text:
            csv.writer(text).writerows([given, *zip(*given.values(), strict=True)])
        return file


def _inert(text: str) -> str:
    """With an apostrophe before all that a spreadsheet would run, as in the service's files."""
    return text if _SIGNED_AMOUNT.fullmatch(text) else _FORMULA.sub("'", text)


@dataclass(frozen=True, eq=False)
class Confidence:
    """What `Job.confidence` found.

    Attributes
    ----------
    confidence, second, outlier : ndarray of shape (n,)
        For each label: how sure it is, from 0 to 1; the next best cluster or -1; and a score.
    outliers : ndarray
        The rows that belong nowhere, since that score is above 1.
    doubtful : int
        How many other rows of the clusters have a confidence below 0.5.
    exact : bool
        False if a sample stood for the rows' neighbours.

    Examples
    --------
    >>> job.confidence().outliers.tolist()
    []
    """

    confidence: NDArray[np.float64]
    second: NDArray[np.int32]
    outlier: NDArray[np.float64]
    outliers: NDArray[np.int32]
    doubtful: int
    exact: bool
