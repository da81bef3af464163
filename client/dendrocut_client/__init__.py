"""A client for a dendrocut service. It imports nothing of the library, and so no Numba.

A `Client` makes a `Dataset` and a `Job`, which send their own requests through `transport`. The
examples of all names go on from this one, in which `url` is the address of a service:

>>> from dendrocut_client import *
>>> client = Client(url)
>>> points = [[0], [1], [9]]
>>> job = client.cluster(points, "single", k=2)
"""

from dendrocut_client.answers import Confidence, Prediction
from dendrocut_client.client import Client
from dendrocut_client.dataset import Dataset
from dendrocut_client.errors import (
    Caveat,
    DendrocutError,
    Fix,
    JobCanceledError,
    JobFailedError,
    ProblemError,
    UnreachableError,
)
from dendrocut_client.job import Job

__all__ = [
    "Caveat",
    "Client",
    "Confidence",
    "Dataset",
    "DendrocutError",
    "Fix",
    "Job",
    "JobCanceledError",
    "JobFailedError",
    "Prediction",
    "ProblemError",
    "UnreachableError",
]
