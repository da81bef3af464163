"""What is kept of the known rows in order to judge new ones, and the judging.

The label is the method's affair. This says how far to trust it: each row's confidence, whether it
is novel, and whether the batch has drifted.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from dendrocut.data import Data, GappedPoints, Mixed, Points
from dendrocut.data.dataset import Dataset
from dendrocut.data.features import FeatureTable
from dendrocut.distances.registry import FittedMetric
from dendrocut.features.columns import GAP, Category, Number
from dendrocut.features.preparation import Preparation
from dendrocut.methods.fitted import FittedModel
from dendrocut.methods.predicting.placers import Edited, Placer, WithinRadius
from dendrocut.methods.steps import Steps
from dendrocut.neighbors.nearest import RowSearch
from dendrocut.resources.answers import landmark_bytes
from dendrocut.resources.reservations import reserve
from dendrocut.runtime.arrays import Flags, Floats, Indexes
from dendrocut.scores.confidence import DOUBTFUL, discounted
from dendrocut.scores.drift import MOST_COLUMNS, Drift, Profile, drift_of
from dendrocut.scores.landmarks import Assessor, Landmarks, can_average, sample_counts
from dendrocut.scores.outliers import FENCE
from dendrocut.tree import NOISE

_NOISE_READ = 300
_WILDEST = 1e6
_UNSEEN_SCORE = 2.0
"""That of a row with a category which no cluster has."""


@dataclass(frozen=True, eq=False)
class Familiar:
    """Plain data and arrays, which a model file stores."""

    landmarks: Landmarks | None
    profile: Profile | None
    """Of a table that is narrow enough for its columns to be told apart."""
    noise_share: float

    @classmethod
    def of(cls, model: FittedModel, placer: Placer) -> Self:
        """It holds no row that the `placer` could do without."""
        known, partition = model.rows, model.partition
        counts = sample_counts(partition)
        reserve(landmark_bytes(int(counts.sum()), known.scaled))
        taken = model.sampler.of_clusters(counts, by_weight=False).rows
        noise = model.sampler.of_noise(_NOISE_READ)
        landmarks, weights = None, known.unscaled.weights
        if len(taken):
            scaled: Any = known.scaled
            sample = scaled.take(taken)
            if known.preparation:
                sample = _unclipped(sample, known.table.values[taken], known.preparation)
            rule = placer.rule if isinstance(placer, Edited) else placer
            # A rule of centres has no texts' vectors to lend, and itself takes them for points.
            is_of_centres = bool(known.vectors) and not isinstance(rule, WithinRadius)
            has_means = is_of_centres or can_average(sample, known.metric)
            as_means = has_means and not placer.reads_known_rows
            landmarks = Landmarks.fitted(
                sample,
                partition.labels[taken],
                None if weights is None else weights[taken],
                partition.k,
                known.metric,
                as_means=as_means,
            )
            if landmarks and not as_means and isinstance(rule, WithinRadius):
                held: Any = rule.rows
                nearest, _ = RowSearch(held, known.metric).nearest(landmarks.marks)
                landmarks = replace(landmarks, marks=held.take(nearest))
        noise_share = 1 - partition.sizes.sum() / len(partition.labels)
        profile = _profile(model, np.append(taken, noise))
        return cls(landmarks, profile, float(noise_share))


class NewRows(NamedTuple):
    scaled: Data
    """As the method sees them."""
    given: Data | FeatureTable
    """Before their scaling or preparation."""
    preparation: Preparation | None

    @classmethod
    def of(cls, rows: Dataset, steps: Steps, alike: Callable[[Dataset], Data]) -> Self:
        """`alike` gives what `steps.apply` does."""
        if steps.preparation:
            table = steps.table(rows)
            return cls(steps.preparation.apply(table), table, steps.preparation)
        return cls(alike(rows), rows.data, None)


class Judgement(NamedTuple):
    confidence: Floats
    novel: Flags
    drift: Drift


class Judge:
    """Ready for new rows, from any number of threads at once."""

    def __init__(self, familiar: Familiar, metric: FittedMetric) -> None:
        self._familiar, landmarks = familiar, familiar.landmarks
        self._assessor = landmarks and Assessor(landmarks, metric)

    def judge(self, new: NewRows, labels: Indexes, closest: Floats | None = None) -> Judgement:
        """`labels` are those of the partition. `closest` is each row's distance to the nearest
        known one, or infinity if that is noise."""
        familiar = self._familiar
        if self._assessor:
            confidence, scores = _assessed(self._assessor, new, labels, closest)
        else:
            is_noise = labels == NOISE
            confidence, scores = np.where(is_noise, 0, DOUBTFUL), _UNSEEN_SCORE * is_noise
        novel = scores > FENCE
        drift = drift_of(familiar.profile, new.given, labels, novel, familiar.noise_share)
        return Judgement(discounted(confidence, scores), novel, drift)


def _assessed(
    assessor: Assessor, new: NewRows, labels: Indexes, closest: Floats | None
) -> tuple[Floats, Floats]:
    """With what a preparation hides put back: wild values, and categories that it has not seen."""
    if new.preparation is None:
        return assessor.assess(new.scaled, labels, closest)
    assert isinstance(new.scaled, Points)
    assert isinstance(new.given, FeatureTable)
    values, prepared = new.given.values, new.scaled
    if (is_later := _later_dates(values, new.preparation)).any():
        prepared = new.preparation.apply(
            replace(new.given, values=np.where(is_later, np.nan, values))
        )
    whole = _unclipped(prepared, values, new.preparation)
    if closest is not None:
        closest = closest + np.linalg.norm(whole.values - new.scaled.values, axis=1)
    confidence, scores = assessor.assess(whole, labels, closest)
    for category in new.preparation.categories:
        codes = values[:, category.column]
        is_unseen = (category.apply(codes) == GAP) & ~np.isnan(codes)
        scores[is_unseen] = scores[is_unseen].clip(_UNSEEN_SCORE)
    return confidence, scores


def _later_dates(values: Floats, preparation: Preparation) -> Flags:
    """Dates move on by nature, so one after all that are known says no more than a gap does."""
    is_later = np.zeros(values.shape, np.bool_)
    for date in filter(_is_date, preparation.numbers):
        is_later[:, date.column] = values[:, date.column] > date.origin
    return is_later


def _is_date(number: Number) -> bool:
    """It is counted back from the latest."""
    return number.unit < 0


def _unclipped(prepared: Points, values: Floats, preparation: Preparation) -> Points:
    points = prepared.values.copy()
    for place, number in enumerate(preparation.numbers):
        if not _is_date(number):
            with np.errstate(over="ignore"):
                whole = (number.unclipped(values[:, number.column]) - number.mean) / number.spread
            np.copyto(points[:, place], whole.clip(-_WILDEST, _WILDEST), where=~np.isnan(whole))
    return Points(points)


def _profile(model: FittedModel, rows: Indexes) -> Profile | None:
    known, partition = model.rows, model.partition
    if preparation := known.preparation:
        whole = known.table
        table = FeatureTable(whole.names, whole.roles, whole.values[rows])
        steps: list[Number | Category] = [*preparation.numbers, *preparation.categories]
        # The components of a text come after the table's own columns, and have no names to give.
        columns = sorted(each.column for each in steps if each.column < (known.steps.form.d or 0))
    elif isinstance(data := known.unscaled.data, Points | GappedPoints | Mixed):
        table = FeatureTable.of(data.take(rows.astype(np.int64)), known.unscaled.columns)
        columns = list(range(data.d))
    else:
        return None
    if not 0 < len(columns) <= MOST_COLUMNS:
        return None
    return Profile.fitted(table, columns, rows, partition)
