"""Computing a job's scores, and choosing a sweep's variant by one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import get_args

from dendrocut.data import Points, densified
from dendrocut.data.errors import Caveat
from dendrocut.distances import Space
from dendrocut.methods.known_rows import KnownRows
from dendrocut.runtime.arrays import Indexes
from dendrocut.scores import (
    Confusion,
    NoScoreError,
    Silhouette,
    calinski_harabasz,
    compare_partitions,
    davies_bouldin,
    left_out,
    silhouette,
)
from dendrocut.tree import Partition
from dendrocut_workers.model.request import JobSpec
from dendrocut_workers.model.scores import InternalScore, ScoreName

_FROM_CENTROIDS = {"calinski_harabasz": calinski_harabasz, "davies_bouldin": davies_bouldin}

# Scores that nobody asked for may cost a few milliseconds.
_MOST_UNASKED_ROWS = 500
_MOST_UNASKED_COLUMNS = 100
_MOST_UNASKED_STEPS = 5_000_000
_STEPS_PER_VALUE: dict[str | None, int] = {"minkowski": 30, "kendall": 30}


@dataclass
class Scored:
    values: dict[str, float] = field(default_factory=dict)
    silhouette: Silhouette | None = None
    warnings: list[Caveat] = field(default_factory=list)


def _cheap_scores(rows: KnownRows, metric: str | None) -> list[ScoreName]:
    """The internal scores that fit the data and cost next to nothing."""
    dataset = rows.summary
    width = dataset.d or 1
    if dataset.n > _MOST_UNASKED_ROWS or dataset.kind == "edges":
        return []
    if dataset.kind in ("points", "mixed"):
        steps = dataset.n**2 * width * _STEPS_PER_VALUE.get(metric, 1)
        is_cheap = width <= _MOST_UNASKED_COLUMNS and steps <= _MOST_UNASKED_STEPS
        return list(get_args(InternalScore)) if is_cheap else []
    if dataset.kind == "distances":
        return ["silhouette"]
    # At worst, strings and point sets compare each of their values with every other.
    values = sum(array.size for array in rows.scaled.arrays().values())
    return ["silhouette"] if values**2 <= _MOST_UNASKED_STEPS else []


def score_job(
    spec: JobSpec,
    partition: Partition,
    rows: KnownRows,
    space: Callable[[], Space],
    reference: Indexes | None,
) -> Scored:
    """An internal score that is undefined gets a warning only if it was asked for."""
    scored, asked = Scored(), spec.asked_scores()
    unasked = _cheap_scores(rows, spec.metric) if spec.scores is None else []
    if reference is not None:
        table = Confusion.of_labels(reference, partition.labels)
        scored.values, scored.warnings = compare_partitions(table)
    for name in get_args(InternalScore):
        if name not in asked and name not in unasked:
            continue
        try:
            if name == "silhouette":
                scored.silhouette = silhouette(space(), partition, seed=spec.seed)
                scored.values[name] = scored.silhouette.value
            elif isinstance(points := densified(rows.scaled), Points):
                scored.values[name] = _FROM_CENTROIDS[name](points, partition)
        except NoScoreError as error:
            if name in asked:
                scored.warnings.append(left_out(name, error))
    return scored


def best_variant(
    scores: Sequence[dict[str, float]], select_by: ScoreName | None
) -> tuple[int, list[Caveat]]:
    """The first variant with the best score. Those without the score cannot win."""
    if select_by is None or len(scores) == 1:
        return 0, []
    rivals = {index: each[select_by] for index, each in enumerate(scores) if select_by in each}
    best = min if select_by == "davies_bouldin" else max
    selected = best(rivals, key=rivals.__getitem__, default=0)
    if len(rivals) == len(scores):
        return selected, []
    outcome = "they were passed over" if rivals else "the first is selected"
    message = (
        f"{len(scores) - len(rivals)} of the {len(scores)} variants have no {select_by}, "
        f"so {outcome}."
    )
    return selected, [Caveat("variants_not_scored", message)]
