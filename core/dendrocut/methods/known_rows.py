"""From a dataset to the rows that a method sees, by steps that new rows then take too."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self, cast

from dendrocut.data import Data, GappedPoints, Points, Strings, densified
from dendrocut.data.dataset import Dataset, DataSummary, PreparedSummary
from dendrocut.data.errors import Caveat, InputError
from dendrocut.data.features import FeatureTable
from dendrocut.distances import Space
from dendrocut.distances.registry import FittedMetric, fit_metric
from dendrocut.features.carrying import carried_over
from dendrocut.features.planning import Plan, as_they_are, plan
from dendrocut.features.preparation import Preparation, with_scores
from dendrocut.features.rescaling import Scale, Scaling, fit_scaling
from dendrocut.features.text.tfidf import WordWeights
from dendrocut.features.text.vectors import DistinctTexts, Embeddings, TextVectors
from dendrocut.features.units import drowning_warnings, units_differ
from dendrocut.methods.cache import Cache
from dendrocut.methods.searching import wants_approximation
from dendrocut.methods.steps import Form, Measure, Steps, offered_table, strings_of
from dendrocut.neighbors.nearest import RowSearch
from dendrocut.resources.task import Task


@dataclass(frozen=True)
class Inheritance:
    """Steps that were fitted to other rows. Each is taken over wherever it applies."""

    steps: Steps
    embed: Callable[[Sequence[str]], TextVectors] | None = None
    """By their sentence model. A vocabulary is not taken over, as new topics have new words."""
    reasons: Mapping[str, str] = field(default_factory=dict)
    """Why their preparation took each column as it did."""


@dataclass(eq=False)
class KnownRows:
    """The steps are: make dense, prepare, scale or make vectors of texts, and measure. Each is
    fitted on first use, so a job that finds its spanning tree in the cache may never load the data.
    """

    task: Task
    load: Callable[[], Dataset]
    cache: Cache | None = None
    inherited: Inheritance | None = None

    @classmethod
    def of_result(
        cls,
        task: Task,
        dataset: Dataset,
        scale: Scale,
        preparation: Preparation | None,
        vectors: TextVectors | None,
        steps: Steps | None = None,
    ) -> Self:
        """With the scaling, the preparation and the vectors that the fit used.

        `steps` are its own, if they cannot be fitted again from these rows.
        """
        inherited = Inheritance(steps) if steps else None
        rows = cls(replace(task.measured, scale=scale), lambda: dataset, None, inherited)
        rows.plan, rows.vectors = Plan(preparation, []), vectors
        return rows

    @cached_property
    def unscaled(self) -> Dataset:
        """In the form in which they are clustered."""
        loaded = self.load()
        return replace(loaded, data=densified(loaded.data)) if self.task.makes_dense else loaded

    @cached_property
    def table(self) -> FeatureTable:
        """With the components of any texts that the preparation uses."""
        if self._offered.texts and self.preparation:
            return with_scores(self._offered, self.preparation.texts, is_known=True)
        return self._offered

    @cached_property
    def plan(self) -> Plan:
        if not self.task.prepares:
            return Plan(None, [])
        table, may_stay = self._offered, not isinstance(self.task.dataset, PreparedSummary)
        earlier = self.inherited
        if earlier and earlier.steps.form.is_planned and earlier.steps.form.d == len(table.names):
            if earlier.steps.preparation:
                return carried_over(earlier.steps.preparation, earlier.reasons, table)
            if may_stay:
                return as_they_are(table.names)
        return plan(table, may_stay=may_stay)

    @property
    def preparation(self) -> Preparation | None:
        return self.plan.preparation

    @cached_property
    def vectors(self) -> TextVectors | None:
        """Of texts that are not compared as strings."""
        if (kind := self.task.vectors) is None:
            return None

        inherited = self.inherited
        embed, model = (inherited.embed, inherited.steps.embeddings) if inherited else (None, None)

        def fit() -> TextVectors:
            return (embed or kind.fit)(self._texts.texts)

        if self.cache is None:
            return fit()
        settings = {"model": model.model, "revision": model.revision} if model else kind.settings()
        return self.cache.fetch(kind, settings, fit)

    @cached_property
    def summary(self) -> DataSummary:
        """Of `scaled`."""
        given = self.task.dataset
        if self.vectors:
            assert isinstance(given, PreparedSummary)
            return replace(given, d=self.vectors.points.d)
        if self.preparation is None:
            return given
        return PreparedSummary(given.n, self.preparation.width, given.has_weights)

    @cached_property
    def scale(self) -> Scale:
        """The scaling that is applied. Prepared numbers are standardised."""
        if self.preparation:
            return "zscore"
        if self._scaled_before:
            return self._scaled_before.scale
        if self.task.scale != "auto":
            return self.task.scale
        points = self._points_with_units()
        return "zscore" if points and units_differ(points) else "none"

    @cached_property
    def scaled(self) -> Data:
        if self.preparation:
            return self.preparation.apply(self.table)
        if self.vectors:
            return self._texts.points(self.vectors)
        return self._scale(self.unscaled.data)

    @cached_property
    def metric(self) -> FittedMetric:
        task, measure = self.task, self.inherited and self.inherited.steps.measure
        is_same = measure and measure.name == task.metric.name and task.metric.fit
        if measure and is_same and not self.preparation:
            return measure.fitted()
        return fit_metric(self.scaled, task.metric.name, task.minkowski_p, self.summary.columns)

    @cached_property
    def steps(self) -> Steps:
        task, given, preparation = self.task, self.task.dataset, self.preparation
        vectors = self.vectors.without_rows() if self.vectors else None
        form = Form(
            "strings" if vectors else given.kind,
            given.n,
            None if vectors else len(self._offered.names) if preparation else given.d,
            given.has_gaps,
            task.is_sparse,
            task.prepares,
        )
        return Steps(
            form,
            Measure.of(self.metric),
            preparation.without_rows() if preparation else None,
            None if preparation or vectors else self._scaling,
            vectors if isinstance(vectors, Embeddings) else None,
            vectors if isinstance(vectors, WordWeights) else None,
        )

    def inherited_steps(self) -> Steps | None:
        """What a result must store besides its preparation and its vectors, if it inherited any."""
        if self.inherited is None:
            return None
        return replace(self.steps, preparation=None, embeddings=None, word_weights=None)

    def release_vectors(self) -> None:
        """Keep only `scaled`. Whatever asks for the vectors again will fetch them again."""
        self.scaled  # noqa: B018
        del self.vectors

    def space(self) -> Space:
        return self.metric.space(self.scaled)

    def warnings(self) -> list[Caveat]:
        """About the scaling, or the lack of it, or about the texts."""
        if self.vectors:
            return self.vectors.caveats(self._texts.texts)
        if self.preparation:
            found = (
                each.caveats(self._offered.texts[each.column]) for each in self.preparation.texts
            )
            return [caveat for caveats in found for caveat in caveats]
        if self._scaling:
            return self._scaling.warnings(self.task.dataset.columns)
        points = self._points_with_units()
        return drowning_warnings(points, self.task.dataset.columns) if points else []

    def search(self) -> RowSearch:
        is_approximate = self.is_searched_approximately()
        return RowSearch(self.scaled, self.metric, approximate=is_approximate)

    def is_searched_approximately(self) -> bool:
        """For the nearest to new rows. Refuses if those cannot be measured at all."""
        given = self.summary
        if given.kind in ("distances", "edges"):
            raise InputError(
                f"The clusters were found from {given.kind}, so there is no way to measure "
                "new rows. Cluster the data itself to predict."
            )
        return wants_approximation(self.task.search, given)

    def alike(self, rows: Dataset) -> Data:
        """New rows in the form and under the scaling of these."""
        if self.vectors:
            return self._texts.new_points(self.vectors, strings_of(rows))
        return self.steps.apply(rows)

    @cached_property
    def _offered(self) -> FeatureTable:
        return offered_table(self.unscaled, prepares=self.task.prepares)

    @cached_property
    def _texts(self) -> DistinctTexts:
        return DistinctTexts(cast(Strings, self.unscaled.data))

    @property
    def _scaled_before(self) -> Steps | None:
        """The inherited steps, if they took the columns as these are taken."""
        steps = self.inherited.steps if self.inherited else None
        return None if steps is None or steps.preparation else steps

    @cached_property
    def _scaling(self) -> Scaling | None:
        if self._scaled_before:
            return self._scaled_before.scaling
        if self.scale == "none" or not isinstance(
            data := self.unscaled.data, Points | GappedPoints
        ):
            return None
        return fit_scaling(data, self.scale)

    def _points_with_units(self) -> Points | None:
        """The unscaled points, if the units of their columns matter to the metric.

        The columns of sparse points are taken to share a unit.
        """
        if self.task.dataset.sparse or not self.task.metric.feels_units:
            return None
        data = self.unscaled.data
        return data.filled() if isinstance(data, GappedPoints) else cast(Points, data)

    def _scale(self, data: Data) -> Data:
        return self._scaling.apply_to(data) if self._scaling else data
