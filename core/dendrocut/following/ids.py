"""Which later rows are earlier ones, by their names."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dendrocut.runtime.arrays import Indexes, Longs

_COUNTED = re.compile(r"(\D*)(\d{1,18})")
_DEVIATIONS = 4


def same_rows(earlier: list[str], later: list[str]) -> Indexes | None:
    """For each later row, the earlier one of its name, or -1. None if the names are no ids.

    Rows that share a name are paired in their order. Names are no ids if most are shared.
    """
    keys = []
    for side in name_codes(earlier, later):
        order = np.argsort(side, kind="stable")
        turns = np.empty_like(side)
        turns[order] = np.arange(len(side)) - np.searchsorted(side[order], side[order])
        if 2 * np.count_nonzero(turns) > len(side):
            return None
        keys.append(side * (len(earlier) + len(later)) + turns)
    found = pc.index_in(pa.array(keys[1]), pa.array(keys[0]))
    return np.array(pc.fill_null(found, -1), np.int32)


def leading_rows(earlier: int, later: int) -> Indexes:
    """As `same_rows`, for so many later rows of which the first are the earlier ones."""
    rows = np.arange(later, dtype=np.int32)
    return np.where(rows < earlier, rows, np.int32(-1))


def name_codes(first: list[str], second: list[str]) -> list[Longs]:
    """For each side, numbers from 0 that are equal where the names are."""
    names = pa.array([*first, *second], pa.large_string())
    return np.split(np.asarray(pc.dictionary_encode(names).indices, np.int64), [len(first)])


def is_counter(names: list[str]) -> bool:
    """Whether they count the rows from 0 or 1, as `row 1` and `row 2` do, but for dropped ones."""
    counts = []
    for name in names[:1000]:
        if not (found := _COUNTED.fullmatch(name)):
            return False
        counts.append(int(found[2]))
    return bool((np.diff(counts) > 0).all()) and counts[-1] <= 2 * len(counts)


def lead_over_order(before: Indexes, after: Indexes, same: Indexes) -> bool:
    """Whether rows have their namesakes' clusters clearly more often than those one place off.

    That tells customers who are numbered from 1 from the mere rows of two files. If the files are
    sorted by their clusters, nothing does.
    """
    rows = np.flatnonzero(same >= 0)
    rows = rows[np.argsort(same[rows])]
    own = before[same[rows]] == after[rows]
    next_ones = before[np.roll(same[rows], 1)] == after[rows]
    gained, lost = np.count_nonzero(own & ~next_ones), np.count_nonzero(~own & next_ones)
    return bool(gained - lost > _DEVIATIONS * np.sqrt(gained + lost))
