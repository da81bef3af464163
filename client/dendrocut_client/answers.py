"""What a job is asked about its clusters, and the answers that are more than an array."""

from dataclasses import dataclass
from typing import Any, TypedDict

import numpy as np
from numpy.typing import NDArray

from dendrocut_client.errors import Caveat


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
