"""One clustering on the service: waiting for it, and reading its results."""

import io
import math
import os
import sys
import time
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TypedDict, Unpack

import httpx
import numpy as np
from numpy.typing import NDArray
from tqdm import tqdm

from dendrocut_client.bodies import json_body
from dendrocut_client.dataset import Dataset
from dendrocut_client.errors import Caveat, JobCanceledError, JobFailedError, caveats_of
from dendrocut_client.frames import labelled_frame
from dendrocut_client.transport import Transport, document, path_of
from dendrocut_client.uploads import Data, encoded

if TYPE_CHECKING:
    import pandas as pd

# Below the idle limit of common proxies.
_QUIET_WAIT_SECONDS = 20.0
_SHOWN_WAIT_SECONDS = 1.0
# An answer that is this late will not come.
_GRACE_SECONDS = 30.0
_JSON_ONLY_PARTS = ("clusters", "map", "mst", "sample")
_PARTITION_FIELDS = ("k", "sizes", "labels", "warnings")


class Cut(TypedDict, total=False):
    """Which clusters are meant. Without `k` or `height` they are the job's own."""

    k: int | None
    height: float | None
    variant: int | None
    """An entry of the sweep, in place of the selected one."""


@dataclass(frozen=True, eq=False)
class Prediction:
    """Where new rows were placed.

    Attributes
    ----------
    labels, nearest, distances : ndarray of shape (n_new,)
        Each row's cluster, the nearest of the job's own rows, and its distance from that one.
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


class Job:
    """One clustering. Its members are as of the last answer, and a method waits for the result.

    Attributes
    ----------
    id : str
    name : str or None
    tags : list of str
    document : dict
        All that the service said of it, such as `request`, `progress` and `result`.

    Examples
    --------
    >>> job.status, job.k
    ('succeeded', 2)
    """

    def __init__(
        self, transport: Transport, document: dict[str, Any], progress: bool | None
    ) -> None:
        self._transport, self._progress = transport, progress
        self.document = document
        self.id: str = document["id"]
        self.name: str | None = document["name"]
        self.tags: list[str] = document["tags"]
        self._path = path_of("jobs", self.id)
        self._index: pd.Index | None = None

    @property
    def status(self) -> str:
        """`queued`, `running`, `succeeded`, `failed` or `canceled`."""
        return str(self.document["status"])

    @property
    def has_ended(self) -> bool:
        """Whether it has succeeded, failed or been canceled."""
        return self.status not in ("queued", "running")

    @property
    def result(self) -> dict[str, Any]:
        """`k`, `sizes`, `scores`, `sweep`, `exact` and so on. Empty until the job has succeeded."""
        return self.document["result"] or {}

    @property
    def k(self) -> int | None:
        """The number of clusters. None without a cut, and until the job has succeeded."""
        return self.result.get("k")

    @property
    def structure(self) -> dict[str, str] | None:
        """For `auto`, and wherever k was chosen: a `verdict` on the clusters, and its `reason`."""
        return self.result.get("structure")

    @property
    def duplicates(self) -> dict[str, Any] | None:
        """For `auto` with a height: the numbers of `groups` and of `removable` rows."""
        return self.result.get("duplicates")

    @property
    def stability(self) -> list[float | None] | None:
        """With `resamples`: for each cluster, the mean Jaccard index of its best match."""
        return self.result.get("stability")

    @property
    def changes(self) -> list[dict[str, Any]] | None:
        """With `follows`: for each `cluster`, its `change`, `size_before`, `size` and `traits`."""
        return self.result.get("changes")

    @property
    def moves(self) -> list[dict[str, Any]] | None:
        """With `follows`, if the rows have ids: how many went from `before` to `after`."""
        return self.result.get("moves")

    @property
    def warnings(self) -> list[Caveat]:
        """The dataset's and the job's own."""
        return caveats_of(self.document)

    def __repr__(self) -> str:
        facts = [self.document["request"]["method"]["name"], self.status]
        facts += [] if self.k is None else [f"k={self.k}"]
        facts += [f"warning {each.code}" for each in self.warnings]
        return f"<Job {self.id}: {', '.join(facts)}>"

    def refresh(self) -> Self:
        """Ask how it stands, without waiting, and return it.

        Examples
        --------
        >>> job.refresh().has_ended
        True
        """
        return self._poll(0)

    def wait(self, timeout: float | None = None) -> Self:
        """Wait until it has succeeded. Neither a timeout nor Ctrl-C here stops the job.

        Parameters
        ----------
        timeout : float, optional
            In seconds.

        Returns
        -------
        self

        Raises
        ------
        TimeoutError, JobFailedError, JobCanceledError

        Examples
        --------
        >>> client.cluster(points, "ward", k=3, wait=False).wait().k
        3
        """
        if not self.has_ended:
            self._follow(time.monotonic() + (math.inf if timeout is None else timeout))
        if not self.has_ended:
            raise TimeoutError(f"The job {self.id} is still {self.status} after {timeout:g} s.")
        if self.status == "canceled":
            raise JobCanceledError("The job was canceled.")
        if self.status != "succeeded":
            raise JobFailedError(self.document["error"], self.id)
        return self

    def cancel(self) -> Self:
        """Stop it, and return it. A job that has ended stays as it is.

        Examples
        --------
        >>> job.cancel().status
        'succeeded'
        """
        self.document = document(self._transport.send("POST", f"{self._path}/cancel"), "status")
        return self

    def delete(self) -> None:
        """Remove it and its results, stopping it if need be.

        Examples
        --------
        >>> job.delete()
        """
        self._transport.send("DELETE", self._path)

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
        """Place new rows, and tell what they are near.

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
            Its extension names the format.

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
        if format != "json" or part not in _JSON_ONLY_PARTS:
            options.setdefault("format", "newick" if format == "nwk" else format)
        file.write_bytes(self.download(part, **options))
        return file

    def _get(self, part: str, options: Mapping[str, Any]) -> httpx.Response:
        return self.wait()._transport.send("GET", f"{self._path}/{part}", options)

    def _poll(self, seconds: float) -> Self:
        answer = self._transport.send(
            "GET",
            self._path,
            {"include": "none"},
            headers={"Prefer": f"wait={math.ceil(seconds)}"},
            timeout=seconds + _GRACE_SECONDS,
        )
        self.document = document(answer, "status")
        return self

    def _follow(self, deadline: float) -> None:
        is_shown = _is_watched() if self._progress is None else self._progress
        longest = _SHOWN_WAIT_SECONDS if is_shown else _QUIET_WAIT_SECONDS
        layout = "{desc:8} {percentage:3.0f}% {bar} {elapsed}"
        with tqdm(total=1.0, bar_format=layout, disable=not is_shown) as bar:
            while True:
                start = time.monotonic()
                self._poll(min(longest, max(0, deadline - start)))
                progress, place = self.document["progress"], self.document["queue_position"]
                bar.n = progress["fraction"]
                stage = progress["stage"]
                bar.set_description_str(stage if place is None else f"queued, place {place}")
                if self.has_ended or time.monotonic() >= deadline:
                    return
                # A service or a proxy may grant no wait at all.
                time.sleep(max(0, start + _SHOWN_WAIT_SECONDS - time.monotonic()))


def _warn(caveats: Iterable[Caveat]) -> None:
    for caveat in caveats:
        warnings.warn(str(caveat), stacklevel=3)


def _is_watched() -> bool:
    """In a notebook or on a terminal."""
    return "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
