"""Uploading data, submitting jobs, and finding both again."""

import os
import uuid
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from numbers import Integral
from typing import Any, Literal, Self

import httpx
from numpy.typing import ArrayLike

from dendrocut_client.bodies import json_body
from dendrocut_client.dataset import Dataset
from dendrocut_client.errors import DendrocutError, Fix
from dendrocut_client.frames import column_list, row_index
from dendrocut_client.job import Job
from dendrocut_client.transport import Transport, document, given, path_of, unreachable
from dendrocut_client.uploads import Data, encoded

READING_OPTIONS = frozenset({
    "kind", "columns", "exclude", "transpose", "similarity", "name_column", "weight_column",
    "header", "delimiter", "decimal", "encoding", "sheet", "missing", "role", "na", "day_first",
})  # fmt: skip
_NO_BIG_PARTS = {"include": "none"}
_DATASET_FIELDS = ("id", "kind", "n")
_CONNECT_SECONDS = 10.0
_CANCEL_SECONDS = 5.0


def _warn_if_slow(job: Job) -> None:
    """Unlike the other warnings, this one is of no use once the job has ended."""
    for caveat in job.warnings:
        if caveat.code == "slow_search":
            warnings.warn(str(caveat), stacklevel=4)


class Client:
    """A connection to one service. Threads may share it.

    Parameters
    ----------
    url : str
    api_key : str, optional
        By default DENDROCUT_API_KEY.
    timeout : float or None, default=600
        The longest silence of one request, in seconds.
    retry_seconds : float, default=60
        How long a request is repeated after its first fault.
    progress : bool, optional
        Show a bar while waiting. The default is to do so on a terminal and in a notebook.
    **http_options
        For `httpx.Client`, such as `verify` or `trust_env`.

    Examples
    --------
    >>> with Client(url) as client:
    ...     client.cluster([[0], [1], [9]], "ward", k=2).labels().tolist()
    [0, 0, 1]
    """

    def __init__(
        self,
        url: str = "http://127.0.0.1:8000",
        api_key: str | None = None,
        *,
        timeout: float | None = 600,
        retry_seconds: float = 60,
        progress: bool | None = None,
        **http_options: Any,
    ) -> None:
        key = (os.environ.get("DENDROCUT_API_KEY", "") if api_key is None else api_key).strip()
        # httpx would refuse it too, but with the key in its message.
        if not (key.isascii() and key.isprintable()):
            raise DendrocutError("The API key has a character that no header can hold.")
        limits = httpx.Timeout(timeout, connect=min(timeout or _CONNECT_SECONDS, _CONNECT_SECONDS))
        try:
            http = httpx.Client(base_url=url, timeout=limits, **http_options)
        except httpx.InvalidURL as fault:
            raise unreachable(fault) from None
        if key:
            http.headers["Authorization"] = f"Bearer {key}"
        self._transport, self._progress = Transport(http, retry_seconds), progress

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the connections. Jobs go on.

        Examples
        --------
        >>> client.close()
        """
        self._transport.http.close()

    def cluster(
        self,
        data: Data | Dataset | None = None,
        method: str | Mapping[str, Any] | None = None,
        *,
        follows: Job | str | None = None,
        append: bool = False,
        edits: Sequence[Mapping[str, Any]] | None = None,
        k: int | Literal["auto"] | None = None,
        height: float | None = None,
        metric: str | None = None,
        minkowski_p: float | None = None,
        prepare: str | None = None,
        scale: str | None = None,
        search: str | None = None,
        weights: ArrayLike | str | None = None,
        seed: int | None = None,
        resamples: int | None = None,
        resample: str | None = None,
        sweep: Mapping[str, ArrayLike] | None = None,
        scores: Sequence[str] | None = None,
        select_by: str | None = None,
        reference_labels: ArrayLike | None = None,
        reference_column: str | None = None,
        timeout: float | None = None,
        name: str | None = None,
        tags: Sequence[str] | None = None,
        ttl: float | None = None,
        keep: bool | None = None,
        webhook: str | None = None,
        fix: Fix | Sequence[Fix] = (),
        idempotency_key: str | None = None,
        wait: bool = True,
        **options: Any,
    ) -> Job:
        """Upload the data, unless it is a `Dataset`, and run a job on it.

        Parameters
        ----------
        data : Dataset, or what `upload` takes
        method : str or dict, default="auto"
            Its name, or a dict of its `name` and its parameters.
        follows : Job or str, optional
            An earlier job or its id. Its request is the default, and `data` may be left out.
        append, edits : optional
            As for `dendrocut.cluster`.
        k, height, metric, minkowski_p, prepare, scale, search, weights, seed : optional
            As for `dendrocut.cluster`.
        resamples, resample : optional
            As for `dendrocut.cluster`.
        sweep, scores, select_by : optional
            The parameters' values to try, the scores to report, and the one that picks the best.
        reference_labels, reference_column : optional
            Each row's known class, or the column that has them, for the external scores.
        timeout, ttl : float, optional
            The seconds for which the job may run, and for which it stays afterwards.
        keep : bool, optional
            Never let the job expire, and let it answer when its dataset is gone.
        name, tags, webhook : optional
            What to list it by, and a URL to call when it has ended.
        fix : Fix or list of Fix, optional
            Overrides all other arguments, and a later fix an earlier one.
        idempotency_key : str, optional
            As for `submit`.
        wait : bool, default=True
            Whether to `run` the job, or only to `submit` it.
        **options
            The reading options of `upload`, and the method's parameters.

        Returns
        -------
        Job

        Examples
        --------
        >>> client.cluster(points, "genie", k=2, gini_threshold=0.5).labels().tolist()
        [0, 0, 1]
        """
        if data is None and follows is None:
            raise ValueError("Give the `data` to cluster, or an earlier job as `follows`.")
        if method is None and follows is None:
            method = "auto"
        earlier = self.job(follows) if isinstance(follows, str) else follows
        if method is None and earlier and options.keys() - READING_OPTIONS:
            method = earlier.document["request"]["method"]["name"]
        named = {"name": method} if isinstance(method, str) else {**(method or {})}
        is_map_width = named.get("name") == "som" and isinstance(options.get("columns"), Integral)
        read = READING_OPTIONS - {"columns"} if is_map_width else READING_OPTIONS
        reading = given({key: options.pop(key) for key in read & options.keys()})
        if metric == "precomputed":
            metric = None
            if not isinstance(data, Dataset | None):
                reading.setdefault("kind", "distances")
            elif data and data.kind not in ("distances", "pairs", "edges"):
                raise ValueError(f"The dataset holds {data.kind}. Upload it with kind='distances'.")
        request = {
            "follows": earlier and earlier.id,
            "append": append or None,
            "edits": edits,
            "method": given(options) | named or None,
            "cut": given({"k": k, "height": height}) or None,
            "metric": metric,
            "minkowski_p": minkowski_p,
            "prepare": prepare,
            "scale": scale,
            "search": search,
            "seed": seed,
            "resamples": resamples,
            "resample": resample,
            "sweep": sweep,
            "scores": scores,
            "select_by": select_by,
            "reference_labels": reference_labels,
            "reference_column": reference_column,
            "timeout": timeout,
            "name": name,
            "tags": tags,
            "ttl": ttl,
            "keep": keep,
            "webhook": webhook,
        }
        for each in [fix] if isinstance(fix, Fix) else fix:
            reading |= each.read
            request |= each.job

        if not isinstance(data, Dataset | None):
            data = self.upload(data, weights=weights, **reading)
        elif unused := [*reading, *given({"weights": weights})]:
            raise ValueError(f"The dataset is already read. Give `{unused[0]}` to `upload`.")
        start = self.run if wait else self.submit
        job = start(given({"dataset": data and data.id} | request), idempotency_key=idempotency_key)
        if not append and (source := data or earlier):
            job._index = source._index
        return job

    def upload(
        self, data: Data, /, *, weights: ArrayLike | str | None = None, **options: Any
    ) -> Dataset:
        """Store data for any number of jobs.

        Parameters
        ----------
        data : path, file, bytes, array, frame, sparse matrix, list of str or dict
            Bytes are a file's content, and a dict is a dataset's JSON form.
        weights : array of shape (n,) or str, optional
            A positive number for each row, or the name of their column.
        **options
            The query of `POST /datasets`: `name`, `ttl`, and how to read the data.

        Returns
        -------
        Dataset

        Examples
        --------
        >>> client.upload(b"x,y,z\\n1,2,3\\n4,5,6", exclude=["y"]).columns
        ['x', 'z']
        """
        if isinstance(weights, str):
            options["weight_column"], weights = weights, None
        if isinstance(roles := options.get("role"), Mapping):
            options["role"] = [f"{column}:{role}" for column, role in roles.items()]
        for key in "columns", "exclude", "name_column", "weight_column":
            if not isinstance(named := options.get(key), str | None):
                is_list = key in ("columns", "exclude") and isinstance(named, Iterable)
                options[key] = column_list(named if is_list else [named], data)
                if key == "columns" and not options[key]:
                    raise ValueError("`columns` is empty. Name some, or leave it out.")
        with encoded(data, given(options), weights) as (body, query):
            answer = self._transport.send("POST", "/datasets", query, body)
        return Dataset(
            self._transport, document(answer, *_DATASET_FIELDS), row_index(data, options)
        )

    def submit(self, request: Mapping[str, Any], *, idempotency_key: str | None = None) -> Job:
        """Queue a job, once however often its request has to be sent.

        Parameters
        ----------
        request : dict
            The body of `POST /jobs`.
        idempotency_key : str, optional
            Makes that hold between calls and processes too.

        Returns
        -------
        Job

        Examples
        --------
        >>> client.submit({"data": {"points": points}, "cut": {"k": 2}}).wait().k
        2
        """
        return self._submit(self._transport, request, idempotency_key or uuid.uuid4().hex)

    def run(
        self,
        request: Mapping[str, Any],
        *,
        idempotency_key: str | None = None,
        on_queued: Callable[[Job], object] = _warn_if_slow,
    ) -> Job:
        """Submit a job and wait for its success. Ctrl-C cancels it.

        Parameters
        ----------
        request, idempotency_key
            As for `submit`.
        on_queued : callable, optional
            Called with the job before the wait. By default it warns of a slow search.

        Returns
        -------
        Job

        Examples
        --------
        >>> client.run({"data": {"points": points}, "cut": {"k": 2}}).k
        2
        """
        key, job = idempotency_key or uuid.uuid4().hex, None
        try:
            job = self.submit(request, idempotency_key=key)
            on_queued(job)
            return job.wait()
        except KeyboardInterrupt:
            with suppress(DendrocutError):
                once = self._transport.once(_CANCEL_SECONDS)
                # A submission that was cut short may have made a job. Its key finds it.
                found = job or self._submit(once, request, key)
                Job(once, found.document, self._progress).cancel()
            raise

    def compare(
        self, a: Job | str | ArrayLike, b: Job | str | ArrayLike, *, details: bool | None = None
    ) -> dict[str, Any]:
        """Score how alike two clusterings are, and tell which clusters are which.

        Parameters
        ----------
        a, b : Job, str or array of shape (n,)
            A job, its id, or labels. Two jobs of different rows are paired by the rows' names.
        details : bool, optional
            Add the `overlaps`, the best `matching`, and how many rows were `paired`. By default,
            unless both sides are only labels.

        Returns
        -------
        dict
            The scores, by name, and the details.

        Examples
        --------
        >>> found = client.compare(job, job.labels())
        >>> found["adjusted_rand"], found["paired_by"]
        (1.0, 'position')
        """
        first, second = (side.id if isinstance(side, Job) else side for side in (a, b))
        body = json_body(given({"a": first, "b": second, "details": details}))
        return dict(document(self._transport.send("POST", "/compare", None, body), "rand"))

    def job(self, id: str) -> Job:
        """Find a job again.

        Parameters
        ----------
        id : str

        Returns
        -------
        Job

        Examples
        --------
        >>> client.job(job.id).k
        2
        """
        return self._job(self._transport.send("GET", path_of("jobs", id), _NO_BIG_PARTS))

    def jobs(
        self,
        *,
        status: str | None = None,
        tag: str | None = None,
        dataset: Dataset | str | None = None,
        follows: Job | str | None = None,
        keep: bool | None = None,
    ) -> Iterator[Job]:
        """List the jobs, newest first.

        Parameters
        ----------
        status, tag : str, optional
        dataset : Dataset or str, optional
            Only the jobs in this state, with this tag, or on this dataset.
        follows : Job or str, optional
        keep : bool, optional
            Only the jobs that follow this one, or only those that are kept, or are not.

        Returns
        -------
        iterator of Job

        Examples
        --------
        >>> next(client.jobs(status="succeeded")).has_ended
        True
        """
        dataset = dataset.id if isinstance(dataset, Dataset) else dataset
        follows = follows.id if isinstance(follows, Job) else follows
        query = {"status": status, "tag": tag, "dataset": dataset, "follows": follows, "keep": keep}
        listed = self._transport.items("/jobs", query)
        return (Job(self._transport, each, self._progress) for each in listed)

    def dataset(self, id: str) -> Dataset:
        """Find a dataset again.

        Parameters
        ----------
        id : str

        Returns
        -------
        Dataset

        Examples
        --------
        >>> client.dataset(job.document["dataset"]).n
        3
        """
        answer = self._transport.send("GET", path_of("datasets", id))
        return Dataset(self._transport, document(answer, *_DATASET_FIELDS))

    def datasets(self) -> Iterator[Dataset]:
        """List the datasets, newest first.

        Returns
        -------
        iterator of Dataset

        Examples
        --------
        >>> job.document["dataset"] in (each.id for each in client.datasets())
        True
        """
        return (Dataset(self._transport, each) for each in self._transport.items("/datasets", {}))

    def _submit(self, transport: Transport, request: Mapping[str, Any], key: str) -> Job:
        body, headers = json_body(dict(request)), {"Idempotency-Key": key}
        return self._job(transport.send("POST", "/jobs", _NO_BIG_PARTS, body, headers))

    def _job(self, answer: httpx.Response) -> Job:
        return Job(self._transport, document(answer, "id", "status", "request"), self._progress)
