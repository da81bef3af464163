"""One clustering on the service, and reading its results."""

import io
import os
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import httpx
import numpy as np
from numpy.typing import NDArray

from dendrocut_client.answers import Confidence, Cut, Prediction
from dendrocut_client.bodies import json_body
from dendrocut_client.dataset import Dataset
from dendrocut_client.errors import Caveat, caveats_of
from dendrocut_client.frames import labelled_frame
from dendrocut_client.job_state import JobState
from dendrocut_client.transport import document
from dendrocut_client.uploads import Data, encoded

if TYPE_CHECKING:
    import pandas as pd

_SOLE_FORMATS = dict.fromkeys(("clusters", "map", "mst", "sample"), "json") | {"report": "html"}
_PARTITION_FIELDS = ("k", "sizes", "labels", "titles", "warnings")


class Job(JobState):
    """One clustering. Its members are as of the last answer, and a method waits for the result.

    Attributes
    ----------
    id : str
    document : dict
        All that the service said of it, such as `request`, `progress` and `result`.

    Examples
    --------
    >>> job.status, job.k
    ('succeeded', 2)
    """

    def labels(
        self, k: int | None = None, *, height: float | None = None, variant: int | None = None
    ) -> NDArray[np.int32]:
        """Cut the tree, with no new job. A warning that only this cut has becomes one of Python's.

        Parameters
        ----------
        k : int, optional
        height : float, optional
            Another cut than the job's own: into so many clusters, or at this height.
        variant : int, optional
            An entry of the sweep, in place of the selected one.

        Returns
        -------
        ndarray of shape (n,)
            Each row's cluster, or -1 for noise.

        Examples
        --------
        >>> job.labels(k=3).tolist()
        [0, 1, 2]
        """
        answer = self._get("labels", {"k": k, "height": height, "variant": variant})
        found = document(answer, "labels")
        _warn(each for each in caveats_of(found) if each not in self.warnings)
        return np.array(found["labels"], np.int32)

    def row_outputs(self, *, variant: int | None = None) -> dict[str, NDArray[Any]]:
        """What the method says of each row besides its label, such as its `places` on a map.

        Parameters
        ----------
        variant : int, optional
            As for `labels`.

        Returns
        -------
        dict of ndarray

        Examples
        --------
        >>> list(client.cluster(points, "hdbscan", min_cluster_size=2).row_outputs())
        ['strengths']
        """
        # The route needs a cut, and any will do for what a job without one says of its rows.
        cut = {"k": 1 if self.wait().k is None else None, "variant": variant}
        found = document(self._get("labels", cut), "labels")
        return {name: np.array(found[name]) for name in found if name not in _PARTITION_FIELDS}

    def linkage(self, *, variant: int | None = None) -> NDArray[np.float64]:
        """The tree as SciPy's linkage matrix.

        Parameters
        ----------
        variant : int, optional
            As for `labels`.

        Returns
        -------
        ndarray of shape (leaves - 1, 4)

        Examples
        --------
        >>> job.linkage()[:, 2].tolist()
        [1.0, 8.0]
        """
        content = self.download("dendrogram", format="npy", variant=variant)
        return np.asarray(np.load(io.BytesIO(content), allow_pickle=False))

    def clusters(
        self,
        *,
        parent_k: int | None = None,
        duplicates: bool | None = None,
        limit: int | None = None,
        **cut: Unpack[Cut],
    ) -> list[dict[str, Any]]:
        """Describe each cluster.

        Parameters
        ----------
        parent_k : int, optional
            Give each its `parent`: its cluster in the tree's coarser cut into this many.
        duplicates : bool, optional
            Give only the clusters of two or more rows, the largest first, each with its `rows`
            and the one to `keep`. By default, if "auto" was given a height.
        limit : int, optional
            The most such groups to give.
        k, height, variant
            As for `labels`.

        Returns
        -------
        list of dict
            By label: the `size`, `title`, `profile`, `examples` and so on.

        Examples
        --------
        >>> [each["size"] for each in job.clusters()]
        [2, 1]
        """
        options = {"parent_k": parent_k, "duplicates": duplicates, "limit": limit}
        answer = self._get("clusters", {**cut, **options})
        return list(document(answer, "clusters")["clusters"])

    def confidence(self, **cut: Unpack[Cut]) -> Confidence:
        """Tell how surely each row lies in its cluster, and which rows belong nowhere.

        Parameters
        ----------
        k, height, variant
            As for `labels`.

        Returns
        -------
        Confidence

        Examples
        --------
        >>> job.confidence().second.tolist()
        [1, 1, 0]
        """
        found = document(self._get("confidence", cut), "confidence")
        return Confidence(
            np.array(found["confidence"], np.float64),
            np.array(found["second"], np.int32),
            np.array(found["outlier"], np.float64),
            np.array(found["outliers"], np.int32),
            found["doubtful"],
            found["exact"],
        )

    def moved_rows(self) -> list[dict[str, Any]]:
        """List the rows that changed their cluster, joined or left. It needs `follows`, and ids.

        Returns
        -------
        list of dict
            Each has the row's `name`, its cluster `before` and `after`, and the `title_before` and
            `title` that a user gave those. A row that joined or left has None on one side.

        Examples
        --------
        >>> names = {"names": ["a", "b", "c"]}
        >>> earlier = client.cluster({"points": [[1], [2], [20]]} | names, "ward", k=2)
        >>> later = client.cluster({"points": [[1], [19], [20]]} | names, follows=earlier)
        >>> [(row["name"], row["before"], row["after"]) for row in later.moved_rows()]
        [('b', 0, 1)]
        """
        return list(document(self._get("moves", {}), "items")["items"])

    def table(self, *, details: bool = False, **cut: Unpack[Cut]) -> "pd.DataFrame":
        """Every uploaded row and column, and `cluster`, which is empty for a dropped row.

        Parameters
        ----------
        details : bool, default=False
            Add `cluster_title`, `confidence` and `outlier` after `cluster`.
        k, height, variant
            As for `labels`.

        Returns
        -------
        pandas.DataFrame

        Examples
        --------
        >>> job.table()["cluster"].tolist()
        [0, 0, 1]
        """
        content = self.download("table", format="parquet", details=details or None, **cut)
        return labelled_frame(content, self._index)

    def predict(self, new_rows: Data | Dataset, /, **options: Any) -> NDArray[np.int32]:
        """Label new rows. Warnings become Python's.

        Parameters
        ----------
        new_rows : array, frame, file or Dataset
        **options
            `k`, `height` and `variant`, and any reading options in which the new rows differ.

        Returns
        -------
        ndarray of shape (n_new,)
            Each row's cluster, or -1 for noise and for a row that is dropped.

        Examples
        --------
        >>> job.predict([[7], [2]]).tolist()
        [1, 0]
        """
        found = self.prediction(new_rows, **options)
        _warn(found.warnings)
        if (rows := found.document["rows"]) is None:
            return found.labels
        labels = np.full(found.document["total_rows"], -1, np.int32)
        labels[rows] = found.labels
        return labels

    def prediction(self, new_rows: Data | Dataset, /, **options: Any) -> Prediction:
        """Place new rows, and tell how far to trust their labels.

        Parameters
        ----------
        new_rows, **options
            As for `predict`.

        Returns
        -------
        Prediction

        Examples
        --------
        >>> job.prediction([[7]]).distances.tolist()
        [2.0]
        """
        send, path = self.wait()._transport.send, f"{self._path}/predict"
        if isinstance(new_rows, Dataset):
            answer = send("POST", path, options, json_body({"dataset": new_rows.id}))
        else:
            with encoded(new_rows, {}) as (body, _):
                answer = send("POST", path, options, body)
        found = document(answer, "labels")
        return Prediction(
            np.array(found["labels"], np.int32),
            np.array(found["distances"], np.float64),
            np.array(found["nearest"], np.int64),
            caveats_of(found),
            found,
        )

    def download(self, part: str, **options: Any) -> bytes:
        """Fetch any route beneath the job.

        Parameters
        ----------
        part : str
            Such as "dendrogram" or "heatmap".
        **options
            The route's query.

        Returns
        -------
        bytes

        Examples
        --------
        >>> job.download("dendrogram", format="svg")[:4]
        b'<svg'
        """
        return self._get(part, options).content

    def save(self, part: str, path: str | os.PathLike[str], **options: Any) -> Path:
        """Write a `download` to a file.

        Parameters
        ----------
        part, **options
            As for `download`.
        path : str or path
            Its extension names the format. That of the "model" is free, and usually `.dendrocut`.

        Returns
        -------
        Path

        Examples
        --------
        >>> job.save("table", "rows.xlsx", k=3).name
        'rows.xlsx'
        """
        file = Path(path)
        format = file.suffix.lower().removeprefix(".")
        if part != "model" and format != _SOLE_FORMATS.get(part):
            options.setdefault("format", "newick" if format == "nwk" else format)
        file.write_bytes(self.download(part, **options))
        return file

    def _get(self, part: str, options: Mapping[str, Any]) -> httpx.Response:
        return self.wait()._transport.send("GET", f"{self._path}/{part}", options)


def _warn(caveats: Iterable[Caveat]) -> None:
    for caveat in caveats:
        warnings.warn(str(caveat), stacklevel=3)
