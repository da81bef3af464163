"""The clusters of two or more rows, each with a row to keep."""

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from typing import Any, Literal, get_args

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dendrocut.data import Strings
from dendrocut.io.cells.numbers import is_text
from dendrocut.io.write.formats.cells import title_cells
from dendrocut.io.write.formats.delimited import csv
from dendrocut.io.write.formats.documents import Document, in_blocks, json_bytes
from dendrocut.io.write.formats.html import preview
from dendrocut.io.write.output import Output
from dendrocut.io.write.result import Result
from dendrocut.resources.answers import row_bytes
from dendrocut.resources.reservations import reserve
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.runtime.groups import grouped
from dendrocut.scores.keepers import Keepers, keepers
from dendrocut.tree import NOISE, Partition

DuplicatesFormat = Literal["json", "csv"]

_LONGEST_TEXT, _LONGEST_TITLE = 2000, 80


def lists_duplicates(result: Result, k: int | None) -> bool:
    """Whether the cut is a height of a result that sought near-duplicates."""
    return k is None and result.state().outputs.get("duplicates") is not None


class Duplicates(Output):
    """The groups of two or more rows, the largest first. A notebook shows their first rows.

    Attributes
    ----------
    removable : ndarray
        The rows that could go, rising, by their numbers in the given table.

    Examples
    --------
    >>> dendrocut.cluster([[0], [50], [1], [2]], height=5).duplicates().removable.tolist()
    [0, 3]
    """

    formats = get_args(DuplicatesFormat)

    def __init__(
        self, result: Result, k: int | None, height: float | None, limit: int | None = None
    ) -> None:
        """Only the `limit` largest groups are listed."""
        partition = result.partition(k, height)
        labels, sizes = partition.labels, partition.sizes
        kept, spreads = _keepers(result, partition)
        shown = partition.number_of(labels[kept])
        order = np.lexsort((shown, -sizes[labels[kept]]))[:limit]
        self._result, self._k, self._groups = result, partition.k, len(kept)
        self._kept, self._spreads, self._labels = kept[order], spreads[order], shown[order]
        self._titles = result.titles_at(partition)
        # The last slot takes the noise.
        places = np.full(partition.k + 1, NOISE, np.int32)
        places[labels[self._kept]] = np.arange(len(order))
        self._members, self._bounds = grouped(places[labels])
        reserve(row_bytes(len(self._members), "duplicates"))
        numbers = result.table_rows()
        self._numbers = np.arange(result.n, dtype=np.int32) if numbers is None else numbers
        can_go = np.append(sizes > 1, False)[labels]
        can_go[kept] = False
        self.removable: Indexes = self._numbers[can_go]

    def groups(self) -> list[dict[str, Any]]:
        """List the groups, as the service does.

        Returns
        -------
        list of dict
            Each has its `rows`, their `names` and `texts`, and the row to `keep`.

        Examples
        --------
        >>> dendrocut.cluster([[0], [50], [1]], height=5).duplicates().groups()[0]["rows"]
        [0, 2]
        """
        return list(self._documents(slice(None)))

    def _write(self, format: str) -> bytes:
        if format == "csv":
            return csv(self._table())
        counts = {"k": self._k, "groups": self._groups, "removable": len(self.removable)}
        clusters = in_blocks(len(self._kept), lambda part: list(self._documents(part)))
        return json_bytes(counts | {"clusters": clusters})

    def _repr_html_(self) -> str:
        return preview(self._table())

    def _table(self) -> pa.Table:
        sizes = np.diff(self._bounds)
        columns = {
            "row": self._numbers[self._members],
            "name": self._names,
            "label": self._labels.repeat(sizes),
            "title": title_cells(self._labels.repeat(sizes), self._titles),
            "keep": self._members == self._kept.repeat(sizes),
            "text": self._texts,
        }
        return pa.table({name: cells for name, cells in columns.items() if cells is not None})

    def _documents(self, part: slice) -> Iterator[Document]:
        first, last, _ = part.indices(len(self._kept))
        spans = pairwise(self._bounds[first : last + 1].tolist())
        columns = (each[part].tolist() for each in (self._labels, self._kept, self._spreads))
        for (start, stop), label, kept, spread in zip(spans, *columns, strict=True):
            members = self._members[start:stop]
            rows, place = self._numbers[members].tolist(), members.tolist().index(kept)
            names, texts = (each and each[start:stop] for each in (self._names, self._texts))
            name, text = names and names[place], texts and texts[place]
            suggested = (text or name or f"row {rows[place]}")[:_LONGEST_TITLE]
            yield {
                "label": label,
                "size": len(rows),
                "title": self._titles.get(label, suggested),
                "suggested_title": suggested,
                "keep": rows[place],
                "rows": rows,
                "names": names,
                "texts": texts,
                "exemplar": kept,
                "exemplar_name": name,
                "exemplar_text": text,
                "spread": None if np.isnan(spread) else spread,
            }

    @cached_property
    def _names(self) -> list[str] | None:
        names = self._result.row_names()
        return [names[row] for row in self._members.tolist()] if names else None

    @cached_property
    def _texts(self) -> list[str | None] | None:
        """The rows' strings, or else the table's first column of free text."""
        result = self._result
        if result.summary().kind == "strings":
            strings = result.dataset().data
            assert isinstance(strings, Strings)
            return [strings.text(row)[:_LONGEST_TEXT] for row in self._members.tolist()]
        free = {each.column for each in result.column_roles() if each.role == "text"}
        source = result.source_table() if free else None
        for column in source.columns if source else ():
            if column.name in free and column.cells is not None and is_text(column.cells):
                cells = column.cells.take(self._numbers[self._members])
                return list(pc.utf8_slice_codeunits(cells, 0, _LONGEST_TEXT).to_pylist())
        return None


def _keepers(result: Result, partition: Partition) -> Keepers:
    """Those of the result's own cut were kept with it, so that the data need not be measured."""
    if result.summary().kind == "edges":
        members, bounds = grouped(partition.labels)
        firsts = members[bounds[:-1][partition.sizes > 1]]
        unknown: Floats = np.full(len(firsts), np.nan)
        return Keepers(firsts, unknown)
    stored = result.state().arrays
    if "kept" in stored and result.is_own_cut(partition):
        return Keepers(stored["kept"], stored["spreads"])
    return keepers(result.known_rows().space(), partition)
