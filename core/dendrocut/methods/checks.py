"""Refusing a task that a method's traits rule out, and the checks that several methods share."""

from typing import Literal

from dendrocut.data.dataset import DataSummary
from dendrocut.data.errors import Fix, InputError
from dendrocut.distances import METRICS, Metric
from dendrocut.distances.registry import no_gaps
from dendrocut.methods.base import BaseMethod
from dendrocut.resources.task import Task


def check_method(method: BaseMethod, task: Task) -> None:
    """Raise `InputError` if the method cannot do the task."""
    traits, dataset, subject = method.traits, task.dataset, f"The method {method.name!r}"
    if dataset.has_gaps and traits.reads_values:
        raise no_gaps(subject)
    if dataset.has_weights and not traits.takes_weights:
        raise InputError(
            f"{subject} cannot use row weights. "
            "Send the data without them, or choose another method."
        )
    if method.geometries and dataset.kind == "strings":
        raise InputError(
            f"{subject} needs coordinates, which strings lack under the metric "
            f"{task.metric.name!r}. Use the method auto or, if they are texts, the metric "
            "semantic or tfidf.",
            fixes=[Fix("Compare the texts by meaning", job={"metric": "semantic"})],
        )
    if traits.reads == "distances":
        require_distances(subject, dataset)
    elif traits.reads == "table" and dataset.kind not in ("points", "mixed"):
        raise InputError(f"{subject} needs a table of columns. Use the method auto.")
    elif traits.reads == "coordinates":
        require_geometry(subject, task.metric, "euclidean")
    method.check(task)
    require_at_most(traits.most_columns, "columns", method, task)
    require_at_most(traits.most_rows, "rows", method, task)
    if traits.takes_k and not (traits.finds_clusters or task.k or task.is_k_open):
        raise InputError(
            f"{subject} needs the number of clusters. "
            'Add a `cut`, such as {"k": 3} or {"k": "auto"}.'
        )


def require_at_most(
    most: float, unit: Literal["rows", "columns"], method: BaseMethod, task: Task
) -> None:
    """The fix keeps k but drops a height, which no other method shares."""
    count, successor = task.n if unit == "rows" else task.d, method.traits.successor
    if count > most:
        k = "auto" if task.is_k_open else task.k
        job = {"method": {"name": successor}, "sweep": None, "cut": k and {"k": k}}
        raise InputError(
            f"The method {method.name!r} takes at most {most:,} {unit}, and the data has "
            f"{count:,}. Use {successor!r} instead.",
            fixes=[Fix(f"Use the method {successor}", job=job)],
        )


def require_distances(subject: str, dataset: DataSummary) -> None:
    if dataset.kind == "edges":
        raise InputError(
            f"{subject} needs the distances between all rows, which a ready-made tree does not "
            "give. Use genie or single at a given k, or send the data that the tree came from."
        )


def require_geometry(subject: str, metric: Metric, *geometries: str) -> None:
    if metric.geometry not in geometries:
        fitting = [each.name for each in METRICS.values() if each.geometry in geometries]
        raise InputError(
            f"{subject} is not defined under the metric {metric.name!r}. "
            f"It needs points under one of: {', '.join(fitting)}."
        )


def require_min_samples(min_samples: int, dataset: DataSummary) -> None:
    if min_samples > dataset.n:
        raise InputError(
            f"min_samples is {min_samples}, but the data has only {dataset.n} rows. "
            f"It counts the row itself, so choose it from 1 to {dataset.n}."
        )
    if min_samples > 1 and dataset.kind == "edges":
        raise InputError(
            "min_samples above 1 needs each row's neighbours, which a ready-made tree does not "
            "give. Set it to 1, or send the data that the tree came from."
        )
