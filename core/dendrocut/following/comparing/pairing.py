"""Which rows of two clusterings are the same rows."""

from typing import Literal, NamedTuple

import numpy as np
import pyarrow as pa

from dendrocut.data.errors import InputError
from dendrocut.following.ids import name_codes
from dendrocut.io.write.result import Result
from dendrocut.methods.predicting.row_digests import Measurable, row_digests
from dendrocut.runtime.arrays import Longs

PairedBy = Literal["position", "name"]

_MOST_CHECKED_ROWS = 1000


class Pairs(NamedTuple):
    """Places among the labels of each side."""

    first: Longs
    second: Longs
    by: PairedBy


def paired_results(first: Result, second: Result) -> Pairs:
    """By position in tables of one length, unless names or values show the rows to be others."""
    lengths, names = (_table_length(first), _table_length(second)), first.row_names()
    other_names = second.row_names()
    why = "their tables have different lengths"
    if lengths[0] == lengths[1] or None in lengths:
        _, *common = np.intersect1d(_rows(first), _rows(second), True, return_indices=True)
        pairs = Pairs(common[0], common[1], "position")
        if not len(pairs.first):
            why = "each has dropped all rows of the other"
        elif names and other_names:
            if _cells(names).take(pairs.first).equals(_cells(other_names).take(pairs.second)):
                return pairs
        elif _hold_other_values(first, second, pairs):
            why = "the same columns hold other values"
        else:
            return pairs
    if not (names and other_names):
        raise InputError(
            f"The rows of the two clusterings cannot be paired: {why}, and the rows of "
            f"{'one' if names or other_names else 'both'} have no names. Cluster both with a "
            "column of ids (`name_column`). If the rows are the same after all, compare the labels."
        )
    pairs = _paired_names(names, other_names)
    if not len(pairs.first):
        raise InputError(
            "The rows of the two clusterings cannot be paired: they share no name that stands for "
            "a single row. If they do have rows in common, cluster both with the same column of "
            "ids (`name_column`)."
        )
    return pairs


def _paired_names(first: list[str], second: list[str]) -> Pairs:
    """A name that occurs twice on one side stands for no single row, and pairs none."""
    places = []
    for codes in name_codes(first, second):
        place = np.full(len(first) + len(second), -1)
        place[codes] = np.arange(len(codes))
        place[np.bincount(codes, minlength=len(place)) > 1] = -1
        places.append(place)
    is_paired = (places[0] >= 0) & (places[1] >= 0)
    return Pairs(places[0][is_paired], places[1][is_paired], "name")


def places_in_list(result: Result, length: int) -> Longs:
    """Of its rows in a list with an entry for each of them, or for each row of its table."""
    if length == result.n:
        return np.arange(length)
    rows, whole = _rows(result), _table_length(result)
    if length == whole or (whole is None and length > rows[-1]):
        return rows
    dropped = (
        f", or for each of the {whole:,} of its table" if whole not in (None, result.n) else ""
    )
    raise InputError(
        f"There are {length:,} labels. Give one for each of the {result.n:,} rows that were "
        f"clustered{dropped}."
    )


def _cells(names: list[str]) -> pa.Array:
    return pa.array(names, pa.large_string())


def _rows(result: Result) -> Longs:
    rows = result.table_rows()
    return np.arange(result.n) if rows is None else rows.astype(np.int64)


def _table_length(result: Result) -> int | None:
    """Unknown if rows were dropped and the table is gone."""
    if result.table_rows() is None:
        return result.n
    table = result.source_table() if result.has_dataset() else None
    return table.length if table else None


def _hold_other_values(first: Result, second: Result, pairs: Pairs) -> bool:
    """In most rows, since filled gaps and corrections make no other table.

    Other columns, such as an embedding of the same rows, tell nothing.
    """
    if not (first.has_dataset() and second.has_dataset()):
        return False
    one, other = first.summary(), second.summary()
    if one is other or (one.kind, one.d, one.columns) != (other.kind, other.d, other.columns):
        return False
    data, other_data = first.dataset().data, second.dataset().data
    if not (isinstance(data, Measurable) and isinstance(other_data, Measurable)):
        return False
    checked = slice(None, None, -(-len(pairs.first) // _MOST_CHECKED_ROWS))
    digests = row_digests(data.take(pairs.first[checked]))
    is_other = digests != row_digests(other_data.take(pairs.second[checked]))
    return data.sparse == other_data.sparse and bool(is_other.mean() > 0.5)
