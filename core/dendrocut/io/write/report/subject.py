"""What a report is about: one cut of a result, and the circumstances of its making."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from dendrocut.data.errors import Caveat, InputError
from dendrocut.features.planning import ColumnUse
from dendrocut.io.write.clusters import cluster_documents
from dendrocut.io.write.duplicates import lists_duplicates
from dendrocut.io.write.report.markup import Markup, swatch, tag
from dendrocut.io.write.result import Result, RowIds
from dendrocut.methods.following_outputs import LastRun
from dendrocut.methods.text_coordinates import Embedding
from dendrocut.tree import NOISE, Partition

WITHOUT_DATA = "the data has been deleted"
_MOST_DESCRIBED = 5000


class Circumstances(NamedTuple):
    """What a job or a `Clustering` knows beyond its `Result`."""

    name: str | None
    date: datetime
    exact: bool
    warnings: Sequence[Caveat]
    preparation: Sequence[ColumnUse] | None
    embedding: Embedding | None


class Described(NamedTuple):
    by_number: dict[int, dict[str, Any]]
    why_not: str | None = None


@dataclass(frozen=True)
class Subject:
    result: Result
    circumstances: Circumstances
    k: int | None
    height: float | None

    @cached_property
    def partition(self) -> Partition | None:
        return self.result.find_partition(self.k, self.height)

    @cached_property
    def outputs(self) -> dict[str, Any]:
        return dict(self.result.state().outputs)

    @cached_property
    def last_run(self) -> LastRun | None:
        """Of clusters that were edited, if their fit followed another."""
        run = LastRun.of(self.result.state().arrays) if self.outputs.get("changes") else None
        return run if run and run.changes else None

    @cached_property
    def row_ids(self) -> RowIds:
        return self.result.row_ids()

    @cached_property
    def is_own_cut(self) -> bool:
        """However it was asked for."""
        if self.k is None and self.height is None:
            return True
        return self.partition is not None and self.result.is_own_cut(self.partition)

    @property
    def cut_height(self) -> float | None:
        return self.result.own_height if self.k is None and self.height is None else self.height

    @property
    def has_duplicates(self) -> bool:
        return self.cut_height is not None and lists_duplicates(self.result, self.k)

    @cached_property
    def sizes(self) -> dict[int, int]:
        """By number, the largest first, of those clusters that can be described."""
        if self.partition is None:
            return {}
        sizes = self.partition.sizes_by_number
        numbers = np.argsort(-sizes, kind="stable")[: min(self.partition.k, _MOST_DESCRIBED)]
        return dict(zip(numbers.tolist(), sizes[numbers].tolist(), strict=True))

    @property
    def noise(self) -> int:
        return self.result.n - int(self.partition.sizes.sum()) if self.partition else 0

    @cached_property
    def described(self) -> Described:
        if not self.partition or not self.partition.k or self.has_duplicates:
            return Described({})
        if not self.result.has_dataset():
            return Described({}, WITHOUT_DATA)
        if self.partition.k > _MOST_DESCRIBED:
            return Described({}, f"there are more than {_MOST_DESCRIBED:,} of them")
        try:
            documents = cluster_documents(self.result, self.k, self.height)
        except InputError as error:
            return Described({}, f"the data does not allow it. {str(error).removesuffix('.')}")
        return Described({each["label"]: each for each in documents})

    def title(self, number: int) -> str | None:
        return self._given.get(number) or self.described.by_number.get(number, {}).get("title")

    @cached_property
    def _given(self) -> dict[int, str]:
        return self.result.titles_at(self.partition) if self.partition else {}

    def name(self, number: int, title: str | None = None) -> Markup:
        """The cluster's colour, number and title. `title` serves for one that is gone."""
        if number == NOISE:
            return tag("span.name", swatch(number), "In no cluster")
        if title := self.title(number) or title:
            return tag("span.name", swatch(number), tag("b", str(number)), " · ", tag("bdi", title))
        return tag("span.name", swatch(number), "Cluster ", tag("b", str(number)))
