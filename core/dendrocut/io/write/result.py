"""One fit beside its data: all that tables, pictures, descriptions and predictions are made of."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from dendrocut.data.dataset import Dataset, DataSummary
from dendrocut.data.errors import InputError
from dendrocut.data.features import ColumnRole
from dendrocut.features.planning import ColumnUse
from dendrocut.features.preparation import Preparation
from dendrocut.features.rescaling import Scale
from dendrocut.features.text.vectors import TextVectors
from dendrocut.io.source_table import SourceTable
from dendrocut.io.tables.new_rows.template import Template
from dendrocut.methods.base import BaseMethod, FittedState
from dendrocut.methods.fitted import FittedModel
from dendrocut.methods.known_rows import KnownRows
from dendrocut.methods.spec import Spec
from dendrocut.methods.steps import Steps
from dendrocut.runtime.arrays import Indexes
from dendrocut.tree import NOISE, Hierarchy, Partition, cut

RowIds = list[str] | range | Indexes
_SCALES = {"none": "", "zscore": ", standardised columns", "range": ", columns scaled by range"}


class Result(ABC):
    """The library holds the parts in memory, and the service loads each one when it is asked for.

    So a writer asks only for what it needs: a job's tree and names outlive its dataset.
    """

    spec: Spec
    scale: Scale
    """The scaling that was applied."""
    n: int
    own_height: float | None
    """That of the result's own cut, if it was given as one."""
    titles: Mapping[int, str]
    """Those that a user gave to the clusters of the result's own cut, by number."""
    without_tree: str
    without_cut: str
    """What a user is told who asks for a part that the result lacks."""

    @abstractmethod
    def method(self) -> BaseMethod:
        """The spec's own, or a sweep's variant of it."""

    @abstractmethod
    def find_hierarchy(self) -> Hierarchy | None: ...

    @abstractmethod
    def own_labels(self) -> Indexes | None:
        """Each row's cluster, by the number that users know it by."""

    @abstractmethod
    def numbers_used(self) -> int:
        """How many numbers its own cut and the earlier ones have given out."""

    @abstractmethod
    def is_renumbered(self) -> bool:
        """Whether those may be other than the labels that run from 0."""

    @abstractmethod
    def state(self) -> FittedState: ...

    @abstractmethod
    def preparation(self) -> Preparation | None:
        """The steps that made features of the table, unless its columns were taken as they are."""

    @abstractmethod
    def column_uses(self) -> Sequence[ColumnUse]:
        """What those steps made of each column, and why."""

    @abstractmethod
    def vectors(self) -> TextVectors | None:
        """Those of its texts, unless it has none or compared them as strings."""

    @abstractmethod
    def inherited_steps(self) -> Steps | None:
        """Its scaling and its metric's parameters, if it took them from an earlier result."""

    @abstractmethod
    def row_names(self) -> list[str] | None: ...

    @abstractmethod
    def table_rows(self) -> Indexes | None:
        """For each clustered row, its row in the user's table. None if none was dropped."""

    @abstractmethod
    def summary(self) -> DataSummary: ...

    @abstractmethod
    def dataset(self) -> Dataset:
        """It may lack the rows' names."""

    @abstractmethod
    def source_table(self) -> SourceTable | None: ...

    @abstractmethod
    def column_roles(self) -> Sequence[ColumnRole]:
        """Empty if the data came as no table."""

    @abstractmethod
    def decimal_mark(self) -> str | None:
        """That of the numbers which the table holds as text."""

    @abstractmethod
    def template(self, rows: KnownRows) -> Template:
        """The pattern that new rows must fit. `rows` are the result's `known_rows`."""

    def settled_method(self) -> BaseMethod:
        """As a clustering that follows this one inherits it."""
        return self.method().settled(self.state().outputs)

    def has_dataset(self) -> bool:
        return True

    def heading(self) -> str:
        """It names a distance only if that was measured between the user's own columns."""
        method, metric = self.spec.method, self.spec.metric
        title = f"Clustering by “{method.name}”"
        if self.preparation():
            return f"{title}, prepared columns"
        if metric not in (None, "precomputed") and method.traits.reads != "table":
            title += f", {metric} distance"
        return title + _SCALES[self.scale]

    def hierarchy(self) -> Hierarchy:
        if hierarchy := self.find_hierarchy():
            return hierarchy
        raise InputError(self.without_tree)

    def find_partition(self, k: int | None, height: float | None) -> Partition | None:
        """With neither, the result's own, if it has one."""
        if k is not None or height is not None:
            return self.with_own_numbers(cut(self.hierarchy(), k, height))
        labels = self.own_labels()
        return None if labels is None else Partition.numbered(labels, self.numbers_used())

    def is_own_cut(self, partition: Partition) -> bool:
        """Whether it has just the result's own clusters, however it was asked for."""
        return self._own_if_equal(partition) is not None

    def _own_if_equal(self, partition: Partition) -> Partition | None:
        own = self.find_partition(None, None)
        return own if own and np.array_equal(own.labels, partition.labels) else None

    def with_own_numbers(self, partition: Partition) -> Partition:
        """If it is the result's own cut. Else as it is."""
        own = self._own_if_equal(partition) if self.is_renumbered() else None
        if own is None:
            return partition
        return replace(partition, numbers=own.numbers, retired=own.retired)

    def titles_at(self, partition: Partition) -> dict[int, str]:
        """The user's, by the partition's numbers. A title goes with exactly its cluster's rows."""
        own = self.find_partition(None, None) if self.titles else None
        if own is None:
            return {}
        twins = own.number_of(_twins(partition, own))
        labels = np.flatnonzero(np.isin(twins, list(self.titles))).astype(np.int32)
        pairs = zip(partition.number_of(labels).tolist(), twins[labels].tolist(), strict=True)
        return {number: self.titles[twin] for number, twin in sorted(pairs)}

    def partition(self, k: int | None, height: float | None) -> Partition:
        if partition := self.find_partition(k, height):
            return partition
        raise InputError(self.without_cut)

    def row_ids(self) -> RowIds:
        """The rows' names, or else their numbers in the user's table."""
        if names := self.row_names():
            return names
        numbers = self.table_rows()
        return range(self.n) if numbers is None else numbers

    def known_rows(self) -> KnownRows:
        task = self.spec.task(self.summary())
        return KnownRows.of_result(
            task,
            self.dataset(),
            self.scale,
            self.preparation(),
            self.vectors(),
            self.inherited_steps(),
        )

    def model_at(self, k: int | None, height: float | None) -> FittedModel:
        return self.model(self.partition(k, height), self.known_rows())

    def model(self, partition: Partition, rows: KnownRows) -> FittedModel:
        return FittedModel(rows, self.method(), self.state(), partition)


def _twins(partition: Partition, other: Partition) -> Indexes:
    """For each cluster, the label of the one in `other` that has the same rows, or else `NOISE`."""
    # The last slots take the noise.
    twins = np.full(partition.k + 1, NOISE, np.int32)
    twins[partition.labels] = other.labels
    twins[partition.labels[twins[partition.labels] != other.labels]] = NOISE
    twins = twins[:-1]
    twins[np.append(other.sizes, 0)[twins] != partition.sizes] = NOISE
    return twins
