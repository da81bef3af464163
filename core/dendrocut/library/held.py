"""A result whose parts are all in memory."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, cast

import pyarrow as pa

from dendrocut.data.dataset import Dataset
from dendrocut.data.errors import Caveat
from dendrocut.data.features import ColumnRole
from dendrocut.features.planning import ColumnUse, Plan
from dendrocut.features.preparation import Preparation
from dendrocut.features.rescaling import Scale
from dendrocut.features.text.vectors import TextVectors
from dendrocut.io.content import Upload
from dendrocut.io.source_table import Cells, SourceTable
from dendrocut.io.tables.new_rows.template import Template
from dendrocut.io.write.result import Result
from dendrocut.library.titles import Titles
from dendrocut.methods.base import BaseMethod, Fit, FittedState
from dendrocut.methods.known_rows import KnownRows
from dendrocut.methods.spec import Spec
from dendrocut.methods.steps import Steps
from dendrocut.methods.text_coordinates import Embedding
from dendrocut.mst import SpanningTree
from dendrocut.neighbors.nearest import RowSearch
from dendrocut.runtime.arrays import Indexes
from dendrocut.tree import Hierarchy


@dataclass(eq=False)
class Run:
    """What all cuts of one call share."""

    upload: Upload
    spec: Spec
    scale: Scale
    plan: Plan
    exact: bool
    warnings: list[Caveat]
    """About the data and the search."""
    uncut: Fit
    vectors: TextVectors | None = None
    embedding: Embedding | None = None
    inherited_steps: Steps | None = None

    @cached_property
    def known(self) -> KnownRows:
        dataset = self.upload.dataset
        task = self.spec.task(dataset)
        return KnownRows.of_result(
            task, dataset, self.scale, self.plan.preparation, self.vectors, self.inherited_steps
        )

    @cached_property
    def search(self) -> RowSearch:
        return self.known.search()

    @cached_property
    def names(self) -> Cells | None:
        names = self.upload.dataset.names
        return pa.array(names, pa.large_string()) if names else None

    @cached_property
    def template(self) -> Template:
        upload = self.upload
        return Template.of(upload.dataset, upload.table, upload.reading, self.plan.preparation)

    def __getstate__(self) -> dict[str, Any]:
        """A copy builds its own index."""
        return {field.name: getattr(self, field.name) for field in fields(self)}


class HeldResult(Result):
    """One cut of a run."""

    without_cut = "There are no clusters yet. Give `k` or `height`, or call `cut`."

    def __init__(self, run: Run, fit: Fit, height: float | None) -> None:
        self.run, self.fit, self.own_height = run, fit, height
        self.spec, self.scale, self.n = run.spec, run.scale, run.upload.dataset.n
        self.titles: dict[int, str] = Titles(fit.partition)
        name = run.spec.method.name
        self.without_tree = f"The method {name!r} gave one partition, and no tree to cut or draw."

    def method(self) -> BaseMethod:
        return self.spec.method

    def find_hierarchy(self) -> Hierarchy | None:
        return self.fit.hierarchy

    def own_labels(self) -> Indexes | None:
        return self.fit.partition.row_numbers if self.fit.partition else None

    def is_renumbered(self) -> bool:
        own = self.fit.partition
        return bool(own and (own.numbers is not None or own.retired))

    def numbers_used(self) -> int:
        return self.fit.partition.numbers_used if self.fit.partition else 0

    def state(self) -> FittedState:
        fit = self.fit
        return FittedState(fit.shown_outputs, fit.state, lambda: cast(SpanningTree, fit.mst))

    def preparation(self) -> Preparation | None:
        return self.run.plan.preparation

    def column_uses(self) -> Sequence[ColumnUse]:
        return self.run.plan.uses

    def vectors(self) -> TextVectors | None:
        return self.run.vectors

    def inherited_steps(self) -> Steps | None:
        return self.run.inherited_steps

    def row_names(self) -> list[str] | None:
        return self.dataset().names

    def table_rows(self) -> Indexes | None:
        return table.rows if (table := self.source_table()) else None

    def summary(self) -> Dataset:
        return self.dataset()

    def dataset(self) -> Dataset:
        return self.run.upload.dataset

    def source_table(self) -> SourceTable | None:
        return self.run.upload.table

    def column_roles(self) -> Sequence[ColumnRole]:
        return self.run.upload.roles

    def decimal_mark(self) -> str | None:
        return self.run.upload.reading.get("decimal")

    def template(self, rows: KnownRows) -> Template:
        return self.run.template

    def known_rows(self) -> KnownRows:
        return self.run.known
