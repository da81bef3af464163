"""The rows that changed their cluster, joined or left since the clustering that is followed."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import msgspec
import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from dendrocut.data.errors import InputError
from dendrocut.io.write.formats.arrays import rows_csv
from dendrocut.io.write.formats.cells import title_cells
from dendrocut.io.write.output import Output
from dendrocut.io.write.result import Result
from dendrocut.resources.following import listed_moves_bytes
from dendrocut.resources.reservations import reserve
from dendrocut.runtime.arrays import Indexes

ABSENT = -2
"""In the place of a cluster's number, for a row that the other clustering does not have."""

_NO_MOVES = (
    "There are no moves to list. They need a clustering that `follows` another, and rows with ids "
    "in both: give the column of ids as `name_column`."
)


class Past(NamedTuple):
    """What a result keeps of the earlier clustering, which may be deleted."""

    before: Indexes
    """Each of its own rows' earlier number."""
    left: Indexes
    """Those of the rows that have left."""
    left_names: list[str]
    titles: dict[int, str]

    def arrays(self) -> dict[str, NDArray[Any]]:
        """For a fit's `state`."""
        words = np.frombuffer(msgspec.json.encode([self.left_names, self.titles]), np.uint8)
        return {"moves_before": self.before, "moves_left": self.left, "moves_words": words}

    @classmethod
    def of(cls, arrays: Mapping[str, NDArray[Any]]) -> Self:
        words = arrays["moves_words"].tobytes()
        names, titles = msgspec.json.decode(words, type=tuple[list[str], dict[int, str]])
        return cls(arrays["moves_before"], arrays["moves_left"], names, titles)


class MovedRows(Output):
    """The rows that changed their cluster or joined, in their order, and then those that left.

    Examples
    --------
    >>> earlier = dendrocut.cluster({"id": ["a", "b", "c"], "x": [1, 2, 20]}, "ward", k=2)
    >>> dendrocut.cluster({"id": ["a", "b", "c"], "x": [1, 19, 20]}, follows=earlier).moved_rows()
    <MovedRows: save it as csv, json>
    """

    formats = ("csv", "json")

    def __init__(self, result: Result) -> None:
        state, names, own = result.state(), result.row_names(), result.own_labels()
        if state.outputs.get("moves") is None or names is None or own is None:
            raise InputError(_NO_MOVES)
        past = Past.of(state.arrays)
        rows = np.flatnonzero(past.before != own)
        reserve(listed_moves_bytes(len(rows) + len(past.left)))
        self._names = [*map(names.__getitem__, rows.tolist()), *past.left_names]
        before = np.append(past.before[rows], past.left)
        after = np.append(own[rows], np.full_like(past.left, ABSENT))
        self._columns = {
            "before": pa.array(before, mask=before == ABSENT),
            "after": pa.array(after, mask=after == ABSENT),
            "title_before": title_cells(before, past.titles),
            "title": title_cells(after, result.titles),
        }

    def rows(self) -> list[dict[str, Any]]:
        """List them.

        Returns
        -------
        list of dict
            Each has the row's `name`, its cluster `before` and `after`, and the `title_before` and
            `title` that a user gave those. A row that joined or left has None on one side.

        Examples
        --------
        >>> earlier = dendrocut.cluster({"id": ["a", "b", "c"], "x": [1, 2, 20]}, "ward", k=2)
        >>> later = dendrocut.cluster({"id": ["a", "b", "c"], "x": [1, 19, 20]}, follows=earlier)
        >>> [(row["name"], row["before"], row["after"]) for row in later.moved_rows().rows()]
        [('b', 0, 1)]
        """
        nulls = pa.nulls(len(self._names))
        columns = {name: nulls if each is None else each for name, each in self._columns.items()}
        return list(
            pa.table({"name": pa.array(self._names, pa.large_string())} | columns).to_pylist()
        )

    def _write(self, format: str) -> bytes:
        if format == "json":
            return msgspec.json.encode({"items": self.rows()})
        return rows_csv(self._names, **self._columns)
