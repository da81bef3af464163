"""What `cluster` found, and what can be done with it."""

import os
from collections.abc import Mapping
from copy import copy, deepcopy
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from dendrocut.data.errors import Caveat
from dendrocut.data.features import ColumnRole
from dendrocut.features.planning import ColumnUse, all_uses
from dendrocut.features.rescaling import Scale
from dendrocut.io.model_file.document import SavedModel
from dendrocut.io.write.clusters import cluster_documents
from dendrocut.io.write.dendrogram import Dendrogram, LeafOrder
from dendrocut.io.write.duplicates import Duplicates, lists_duplicates
from dendrocut.io.write.formats.html import page, text
from dendrocut.io.write.heatmap import USUAL_COLUMNS, USUAL_ROWS, Heatmap
from dendrocut.io.write.moves import MovedRows
from dendrocut.io.write.pictures.svg import counted
from dendrocut.io.write.report.document import Report
from dendrocut.io.write.report.subject import Circumstances, Subject
from dendrocut.io.write.table import LabeledTable
from dendrocut.library import notebook
from dendrocut.library.arguments import view_of
from dendrocut.library.held import HeldResult, Run
from dendrocut.library.migrations import migrate_clustering
from dendrocut.library.model import save_model
from dendrocut.library.predictions import Predicts, Ready
from dendrocut.library.titles import Titles
from dendrocut.library.watching import watched
from dendrocut.methods.base import Fit
from dendrocut.methods.fitted import Confidence
from dendrocut.methods.following_outputs import Change, MoveCount, retitled
from dendrocut.methods.judging import Structure
from dendrocut.methods.predicting.rule import Predictor
from dendrocut.methods.text_coordinates import Embedding
from dendrocut.runtime.arrays import Indexes, Longs
from dendrocut.tree import NOISE, Hierarchy, cuts

# Beyond these, finding the titles and the confidence would hold up a notebook's display.
_MOST_TITLED_ROWS, _MOST_TITLED_CELLS, _MOST_TITLED_CLUSTERS = 100_000, 5_000_000, 100


class Clustering(Predicts):
    """What `cluster` found. It can be pickled, and a notebook shows a summary of it.

    Attributes
    ----------
    labels : ndarray of shape (n,) or None
        Each row's cluster, from 0 by first appearance, or -1 for noise. None without a cut.
        With `follows`, clusters keep their numbers.
    k : int or None
        The number of clusters.
    sizes : ndarray or None
        The rows in each cluster, by its number. One that is gone has 0.
    titles : dict
        Your own names for the clusters, by number. Set it, or change it in place.
    structure : Structure or None
        For "auto", and wherever k was chosen: the `verdict` on whether the clusters are real,
        which is "clear", "weak" or "none", and its `reason`. Another `cut` has none.
    stability : list of float or None
        With `resamples`: for each cluster, the mean Jaccard index of its best match. Another `cut`
        has none.
    changes : list of Change or None
        With `follows`: for each `cluster`, its `change`, `size_before`, `size` and `traits`.
    moves : list of MoveCount or None
        With `follows`, if the rows have ids: how many went from `before` to `after`.
    hierarchy : Hierarchy or None
        None if the method gives only a partition.
    rows : ndarray of shape (n,)
        Where in the data each clustered row is. Only dropped rows are left out.
    names, columns : list of str or None
        The names of the rows and columns that were clustered, if they have any.
    scale : str
        What was done to the columns.
    roles : list
        For a table, each `column` with its `role`, and `why`.
    preparation : list or None
        If a table was prepared: for each `column`, whether it was `used`, `how` and `why`.
    embedding : Embedding or None
        For texts under "semantic" or "tfidf": the `model` and its `revision`, the `width` of the
        vectors, and any `projection` of them that the method was given.
    exact : bool
        False if an approximation had any part in the result.
    warnings : list
        Each has a stable `code`, a `message` and `fixes`.
    outputs : dict
        What else the method reports, named as in a job's result.

    Examples
    --------
    >>> dendrocut.cluster({"price": [1, 2, 20, 22, 90]}, "average", k=2)
    <Clustering by average: 5 rows in 2 clusters>
    """

    structure: Structure | None = None
    stability: list[float | None] | None = None
    moves: list[MoveCount] | None = None
    embedding: Embedding | None = None
    _predictor: Predictor | None = None

    def __init__(self, run: Run, fit: Fit, height: float | None) -> None:
        self._result = result = HeldResult(run, fit, height)
        dataset, kept = result.dataset(), result.table_rows()
        # Users change these members in place, so each is a copy that no cut or prediction reads.
        self.labels: Indexes | None = copy(result.own_labels())
        self.k: int | None = fit.partition.k if fit.partition else None
        self.structure = copy(fit.outputs.get("structure"))
        self.stability = copy(fit.shown_outputs.get("stability"))
        self.moves = deepcopy(fit.outputs.get("moves"))
        self.hierarchy: Hierarchy | None = deepcopy(fit.hierarchy)
        self.rows: Indexes = np.arange(dataset.n, dtype=np.int32) if kept is None else kept.copy()
        self.names: list[str] | None = copy(dataset.names)
        self.columns: list[str] | None = copy(dataset.columns)
        self.scale: Scale = run.scale
        self.preparation: list[ColumnUse] | None = all_uses(
            run.plan.uses, run.upload.roles, run.upload.dataset
        )
        self.roles: list[ColumnRole] = list(run.upload.roles)
        self.embedding = run.embedding
        self.exact: bool = run.exact
        self.warnings: list[Caveat] = deepcopy([*run.warnings, *fit.all_warnings])
        self.outputs: dict[str, Any] = deepcopy({**fit.shown_outputs, **fit.row_outputs})

    @property
    def changes(self) -> list[Change] | None:
        return retitled(self._result.fit.outputs.get("changes"), self.titles)

    @property
    def sizes(self) -> Longs | None:
        return partition.sizes_by_number if (partition := self._result.fit.partition) else None

    @property
    def titles(self) -> dict[int, str]:
        return self._result.titles

    @titles.setter
    def titles(self, titles: Mapping[int, str]) -> None:
        self._result.titles = Titles(self._result.fit.partition, titles)

    def cut(self, k: int | None = None, *, height: float | None = None) -> "Clustering":
        """Cut the same tree elsewhere. Nothing is fitted again.

        Parameters
        ----------
        k : int, optional
            The number of clusters.
        height : float, optional
            In place of `k`: make the merges at or below this height.

        Returns
        -------
        Clustering

        Examples
        --------
        >>> dendrocut.cluster([[1], [2], [20], [90]], "average").cut(3).labels.tolist()
        [0, 0, 1, 2]
        """
        at, run, hierarchy = view_of(k=k, height=height), self._result.run, self._result.hierarchy()
        with watched():
            partition = self._result.with_own_numbers(cuts.cut(hierarchy, at.k, at.height))
        other = Clustering(run, run.uncut.cut_into(partition, run.spec.method.traits), at.height)
        other.titles = self._result.titles_at(partition)
        return other

    def clusters(
        self, *, parent_k: int | None = None, duplicates: bool | None = None
    ) -> list[dict[str, Any]]:
        """Describe each cluster.

        Parameters
        ----------
        parent_k : int, optional
            Give each its `parent`: its cluster in the tree's coarser cut into this many.
        duplicates : bool, optional
            Give only the groups of `duplicates()`. By default, if "auto" was given a height.

        Returns
        -------
        list of dict
            By number: the `size`, `title`, `profile`, `examples` and more, as the service gives.

        Examples
        --------
        >>> dendrocut.cluster({"price": [1, 2, 20, 22]}, "ward", k=2).clusters()[1]["title"]
        'high price'
        """
        at = view_of(parent_k=parent_k)
        if at.parent_k is None and (self._has_duplicates if duplicates is None else duplicates):
            return self.duplicates().groups()
        with watched():
            return cluster_documents(self._result, None, None, at.parent_k)

    def duplicates(self, k: int | None = None, *, height: float | None = None) -> Duplicates:
        """List the clusters of two or more rows, and a row to keep from each.

        Parameters
        ----------
        k : int, optional
        height : float, optional
            Another cut than the result's own, as for `cut`.

        Returns
        -------
        Duplicates
            It has `groups()`, the `removable` rows, and `save` for .csv and .json.

        Examples
        --------
        >>> dendrocut.cluster([[0], [50], [1]], height=5).duplicates().removable.tolist()
        [2]
        """
        at = view_of(k=k, height=height)
        with watched():
            return Duplicates(self._result, at.k, at.height)

    def confidence(self, k: int | None = None, *, height: float | None = None) -> Confidence:
        """Tell how surely each row lies in its cluster, and which rows belong nowhere.

        Parameters
        ----------
        k : int, optional
        height : float, optional
            Another cut than the result's own, as for `cut`.

        Returns
        -------
        Confidence
            It has `confidence`, `second` and `outlier` by row, and the `outliers`.

        Examples
        --------
        >>> rows = [[x] for x in range(20)] + [[5000]]
        >>> dendrocut.cluster(rows, "ward", k=1).confidence().outliers.tolist()
        [20]
        """
        at = view_of(k=k, height=height)
        with watched():
            return self._result.model_at(at.k, at.height).confidence()

    def table(
        self, k: int | None = None, *, height: float | None = None, details: bool = False
    ) -> LabeledTable:
        """Every row and column that was given, and `cluster`, which is empty for a dropped row.

        Parameters
        ----------
        k : int, optional
        height : float, optional
            Another cut than the result's own, as for `cut`.
        details : bool, default=False
            Add `cluster_title`, `confidence` and `outlier` after `cluster`.

        Returns
        -------
        LabeledTable
            It has `to_arrow`, and `save` for .csv, .xlsx and .parquet.

        Examples
        --------
        >>> dendrocut.cluster({"x": [1, 2, 20]}, "ward", k=2).table().to_bytes("csv").split()
        [b'"x","cluster"', b'1,0', b'2,0', b'20,1']
        """
        at = view_of(k=k, height=height)
        with watched():
            return LabeledTable(self._result, at.k, at.height, details=details)

    def dendrogram(
        self,
        k: int | None = None,
        *,
        height: float | None = None,
        leaves: int | None = None,
        order: LeafOrder = "default",
    ) -> Dendrogram:
        """The tree, with the clusters in colour.

        Parameters
        ----------
        k : int, optional
        height : float, optional
            Another cut than the result's own, as for `cut`.
        leaves : int, optional
            Keep the top alone: a leaf for each cluster of the cut at this k.
        order : {"default", "optimal"}
            "optimal" turns the branches of up to 2,000 leaves so that neighbours are most alike.

        Returns
        -------
        Dendrogram
            It has `save` for .svg, .png, .nwk, .npy (SciPy's linkage matrix) and .json.

        Examples
        --------
        >>> dendrocut.cluster([[1], [2], [20]], "ward").dendrogram(k=2).save("tree.svg").name
        'tree.svg'
        """
        at = view_of(k=k, height=height, leaves=leaves, order=order)
        with watched():
            return Dendrogram(self._result, at.k, at.height, at.leaves, at.order)

    def heatmap(
        self,
        k: int | None = None,
        *,
        height: float | None = None,
        order: LeafOrder = "default",
        rows: int = USUAL_ROWS,
        columns: int = USUAL_COLUMNS,
        standardize: bool | None = None,
    ) -> Heatmap:
        """The values in leaf order, with the row tree, a column tree and the clusters.

        Parameters
        ----------
        k, height, order
            As for `dendrogram`.
        rows : int, default=200
            More rows than this are averaged into bands. Up to 1,000.
        columns : int, default=100
            Of more columns, so many of the most varied. Up to 500.
        standardize : bool, optional
            Colour by z-scores. By default, if the columns were scaled or their units differ.

        Returns
        -------
        Heatmap
            It has `save` for .svg, .png and .json.

        Examples
        --------
        >>> dendrocut.cluster([[1, 5], [2, 4], [9, 0]], "ward").heatmap().save("heat.png").name
        'heat.png'
        """
        at = view_of(
            k=k, height=height, order=order, rows=rows, columns=columns, standardize=standardize
        )
        with watched():
            return Heatmap(
                self._result, at.k, at.height, at.order, at.rows, at.columns, at.standardize
            )

    def moved_rows(self) -> MovedRows:
        """List the rows that changed their cluster, joined or left. It needs `follows`, and ids.

        Returns
        -------
        MovedRows
            It has `rows()`, and `save` for .csv and .json.

        Examples
        --------
        >>> earlier = dendrocut.cluster({"id": ["a", "b", "c"], "x": [1, 2, 20]}, "ward", k=2)
        >>> later = dendrocut.cluster({"id": ["a", "b", "c"], "x": [1, 19, 20]}, follows=earlier)
        >>> later.moved_rows().to_bytes("csv").split()
        [b'name,before,after', b'b,0,1']
        """
        return MovedRows(self._result)

    def report(
        self, k: int | None = None, *, height: float | None = None, name: str | None = None
    ) -> Report:
        """The verdict, the changes, the cards, the map and the tree, to send or to print.

        Parameters
        ----------
        k : int, optional
        height : float, optional
            Another cut than the result's own, as for `cut`.
        name : str, optional
            The report's heading.

        Returns
        -------
        Report
            It has `save` for .html.

        Examples
        --------
        >>> dendrocut.cluster([[1], [2], [20]], "ward", k=2).report().save("report.html").name
        'report.html'
        """
        at = view_of(k=k, height=height)
        circumstances = Circumstances(
            name, datetime.now(UTC), self.exact, self.warnings, self.preparation, self.embedding
        )
        with watched():
            return Report(Subject(self._result, circumstances, at.k, at.height))

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write a model file, which `dendrocut.load` opens in order to place new rows.

        It has the clusters' titles, and no more of the rows than the method needs.

        Parameters
        ----------
        path : str or path
            The usual extension is `.dendrocut`.

        Returns
        -------
        Path

        Examples
        --------
        >>> dendrocut.cluster([[1], [2], [20]], "ward", k=2).save("model.dendrocut").name
        'model.dendrocut'
        """
        with watched():
            return save_model(SavedModel.of(self._result), path)

    def _ready(self) -> Ready:
        result, run = self._result, self._result.run
        self._predictor = self._predictor or Predictor.of(
            result.model(result.partition(None, None), run.known), run.search
        )
        return Ready(self._predictor, run.template, result.titles, run.names, result.table_rows())

    def __repr__(self) -> str:
        return f"<Clustering by {self._result.spec.method.name}: {'; '.join(self._facts())}>"

    def _repr_html_(self) -> str:
        result, partition = self._result, self._result.fit.partition
        title = result.heading()
        parts = [notebook.header(title, self._facts(with_codes=False))]
        if self.structure:
            parts.append(f"<p>{text(self.structure.reason)}</p>")
        if self._has_duplicates:
            parts.append(self.duplicates()._repr_html_())
        elif partition:
            described = self.clusters() if self._is_quick else []
            parts.append(notebook.cluster_table(partition, described, self.titles, self.stability))
            if described:
                parts.append(notebook.doubts(self.confidence()))
        parts.append(notebook.warning_list(self.warnings))
        if result.find_hierarchy():
            with watched():
                parts.append(notebook.tree(result, self.k, is_titled=self._is_quick))
        return page(parts)

    def __getstate__(self) -> dict[str, Any]:
        """A copy builds its own index."""
        return vars(self) | {"_predictor": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(migrate_clustering(state))

    def _facts(self, *, with_codes: bool = True) -> list[str]:
        rows = counted(len(self.rows), "row")
        facts = [
            f"{rows}, not cut" if self.k is None else f"{rows} in {counted(self.k, 'cluster')}"
        ]
        if self.labels is not None and (noise := np.count_nonzero(self.labels == NOISE)):
            facts.append(f"{noise:,} of them noise")
        if self._has_duplicates:
            counts = self._result.fit.outputs["duplicates"]
            groups = counted(counts.groups, "group")
            facts.append(f"{groups} of two or more, from which {counts.removable:,} could go")
        if self.structure and self.structure.verdict != "clear":
            facts.append(f"structure: {self.structure.verdict}")
        if not self.exact:
            facts.append("approximate")
        if with_codes and self.warnings:
            facts.append(f"warnings: {', '.join(each.code for each in self.warnings)}")
        return facts

    @property
    def _has_duplicates(self) -> bool:
        return self._result.own_height is not None and lists_duplicates(self._result, None)

    @property
    def _is_quick(self) -> bool:
        data = self._result.dataset().data
        return (
            data.n <= _MOST_TITLED_ROWS
            and max(each.size for each in data.arrays().values()) <= _MOST_TITLED_CELLS
            and (self.k or 0) <= _MOST_TITLED_CLUSTERS
        )
