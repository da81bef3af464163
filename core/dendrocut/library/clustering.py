"""What `cluster` found, and what can be done with it."""

import warnings
from copy import copy, deepcopy
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, cast

import numpy as np

from dendrocut.data.errors import Caveat, InputError
from dendrocut.features.rescaling import Scale
from dendrocut.io.cells.table import Upload
from dendrocut.io.options import Decimal, Missing
from dendrocut.io.tables.new_rows.template import Template
from dendrocut.io.write.clusters import cluster_documents
from dendrocut.io.write.pictures.names import heading
from dendrocut.io.write.pictures.svg import counted
from dendrocut.library import notebook
from dendrocut.library.arguments import advising, cut_of, options_of
from dendrocut.library.inputs import Rows, read_new_rows
from dendrocut.library.watching import watched
from dendrocut.methods.base import Fit, FittedState
from dendrocut.methods.fitted import FittedModel, Predictor
from dendrocut.methods.known_rows import KnownRows
from dendrocut.methods.spec import Spec
from dendrocut.mst import SpanningTree
from dendrocut.neighbors.nearest import RowSearch
from dendrocut.runtime.arrays import Indexes
from dendrocut.tree import NOISE, Hierarchy, cuts

# Beyond these, finding the titles would hold up a notebook's display.
_MOST_TITLED_ROWS, _MOST_TITLED_CELLS, _MOST_TITLED_CLUSTERS = 100_000, 5_000_000, 100


@dataclass(eq=False)
class Run:
    """What all cuts of one call share."""

    upload: Upload
    spec: Spec
    scale: Scale
    exact: bool
    warnings: list[Caveat]
    """About the data and the search."""
    uncut: Fit

    @cached_property
    def known(self) -> KnownRows:
        dataset = self.upload.dataset
        return KnownRows(dataset.data, dataset.columns, self.spec, self.scale)

    @cached_property
    def search(self) -> RowSearch:
        return self.known.search()

    @cached_property
    def template(self) -> Template:
        dataset, reading, _, table = self.upload
        return Template(dataset.data, dataset.columns, table, reading)

    def __getstate__(self) -> dict[str, Any]:
        """A copy builds its own index."""
        return {field.name: getattr(self, field.name) for field in fields(self)}


class Clustering:
    """What `cluster` found."""

    _predictor: Predictor | None = None

    def __init__(self, run: Run, fit: Fit, height: float | None) -> None:
        self._run, self._fit, self._height = run, fit, height
        dataset, table = run.upload.dataset, run.upload.table
        # Users change these members in place, so each is a copy that no cut or prediction reads.
        self.labels: Indexes | None = fit.partition.labels.copy() if fit.partition else None
        """Each row's cluster, from 0 by first appearance, or -1 for noise. None without a cut."""
        self.k: int | None = fit.partition.k if fit.partition else None
        self.hierarchy: Hierarchy | None = deepcopy(fit.hierarchy)
        """None if the method gives only a partition."""
        kept = table.rows if table else None
        self.rows: Indexes = np.arange(dataset.n, dtype=np.int32) if kept is None else kept.copy()
        """Where in the data each clustered row is. Only dropped rows are left out."""
        self.names: list[str] | None = copy(dataset.names)
        """Of those rows, if an index or a column names them."""
        self.columns: list[str] | None = copy(dataset.columns)
        """Those of a frame that were clustered."""
        self.scale: Scale = run.scale
        """What was done to the columns."""
        self.exact: bool = run.exact
        """False if an approximation had any part in the result."""
        self.warnings: list[Caveat] = deepcopy([*run.warnings, *fit.all_warnings])
        """Each has a stable `code` and a `message`."""
        self.outputs: dict[str, Any] = deepcopy({**fit.outputs, **fit.row_outputs})
        """What else the method reports, named as in a job's result."""

    def cut(self, k: int | None = None, *, height: float | None = None) -> "Clustering":
        """The same tree, cut into `k` clusters or at a `height`. Nothing is fitted again."""
        at, method, uncut = cut_of(k, height), self._run.spec.method, self._run.uncut
        if (hierarchy := self._fit.hierarchy) is None:
            raise InputError(f"The method {method.name!r} gave one partition, and no tree to cut.")
        with watched():
            partition = cuts.cut(hierarchy, at.k, at.height)
        doubts = [*uncut.warnings, *method.review_cut(hierarchy, partition.k)]
        row_outputs = method.after_cut(uncut.row_outputs)
        fit = replace(uncut, partition=partition, warnings=doubts, row_outputs=row_outputs)
        return Clustering(self._run, fit, at.height)

    def clusters(self) -> list[dict[str, Any]]:
        """Each cluster's `size`, `title`, `profile`, `examples` and more, as the service gives."""
        dataset, reading, _, table = self._run.upload
        with watched():
            return cluster_documents(
                self._model(), table, dataset.names, dataset.columns, reading.get("decimal")
            )

    def predict(
        self, new_rows: Rows, *, missing: Missing | None = None, decimal: Decimal | None = None
    ) -> Indexes:
        """A cluster for each new row, under the same scaling and metric.

        A frame's columns are matched by name. Cells are read and gaps are settled as the known
        rows' were, unless `decimal` or `missing` says otherwise, and a row that is dropped gets -1.
        The first call builds a search index, which later ones reuse.
        """
        with advising(), watched():
            self._predictor = self._predictor or Predictor(self._model(), self._run.search)
            template = self._run.template
            missing = missing or cast(Missing | None, template.options.get("missing"))
            options = options_of(missing=missing, decimal=decimal)
            new = read_new_rows(new_rows, template, options)
            found = self._predictor.predict(new.dataset.data).labels
        for caveat in new.warnings:
            warnings.warn(caveat.message, stacklevel=2)
        if not new.table or new.table.rows is None:
            return found
        labels = np.full(new.table.length, NOISE, np.int32)
        labels[new.table.rows] = found
        return labels

    def __repr__(self) -> str:
        return f"<Clustering by {self._run.spec.method.name}: {'; '.join(self._facts())}>"

    def _repr_html_(self) -> str:
        run, partition = self._run, self._fit.partition
        title = heading(run.spec.method.name, run.spec.metric, run.scale)
        parts = [notebook.header(title, self._facts(with_codes=False))]
        if partition:
            parts.append(notebook.cluster_table(partition, self._titles()))
        parts.append(notebook.warning_list(self.warnings))
        if hierarchy := self._fit.hierarchy:
            names = run.upload.dataset.names
            with watched():
                parts.append(notebook.tree(hierarchy, names, partition, self._height))
        return notebook.page(parts)

    def __getstate__(self) -> dict[str, Any]:
        """A copy builds its own index."""
        return vars(self) | {"_predictor": None}

    def _model(self) -> FittedModel:
        fit = self._fit
        if fit.partition is None:
            raise InputError("There are no clusters yet. Give `k` or `height`, or call `cut`.")
        state = FittedState(fit.outputs, fit.state, lambda: cast(SpanningTree, fit.mst))
        return FittedModel(self._run.known, self._run.spec.method, state, fit.partition)

    def _facts(self, *, with_codes: bool = True) -> list[str]:
        rows = counted(len(self.rows), "row")
        facts = [
            f"{rows}, not cut" if self.k is None else f"{rows} in {counted(self.k, 'cluster')}"
        ]
        if self.labels is not None and (noise := np.count_nonzero(self.labels == NOISE)):
            facts.append(f"{noise:,} of them noise")
        if not self.exact:
            facts.append("approximate")
        if with_codes and self.warnings:
            facts.append(f"warnings: {', '.join(each.code for each in self.warnings)}")
        return facts

    def _titles(self) -> list[str] | None:
        data = self._run.upload.dataset.data
        is_quick = (
            data.n <= _MOST_TITLED_ROWS
            and max(each.size for each in data.arrays().values()) <= _MOST_TITLED_CELLS
            and (self.k or 0) <= _MOST_TITLED_CLUSTERS
        )
        return [each["title"] for each in self.clusters()] if is_quick else None
