"""How alike two clusterings are, and which clusters of one are which of the other."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from dendrocut.data.errors import Caveat, InputError
from dendrocut.following.comparing.pairing import Pairs, paired_results, places_in_list
from dendrocut.io.write.formats.documents import MOST_EMBEDDED_ROWS, Document
from dendrocut.io.write.result import Result
from dendrocut.resources.answers import row_bytes
from dendrocut.resources.reservations import reserve
from dendrocut.runtime.arrays import Indexes, Longs
from dendrocut.scores import Confusion, NoScoreError, compare_partitions, left_out
from dendrocut.scores.similarity import best_matching
from dendrocut.tree import NOISE


class Labeling(NamedTuple):
    """Labels of any kind, as each row's place among the distinct ones."""

    codes: Indexes
    distinct: Sequence[Any]
    titles: Mapping[Any, str] = {}


def comparison(a: Result | Labeling, b: Result | Labeling, *, details: bool | None) -> Document:
    """The scores by name. Details come by default unless both sides are only labels."""
    first, second = _labeling(a, "first"), _labeling(b, "second")
    pairs = _pairs(a, b)
    codes = (
        (first.codes[pairs.first], second.codes[pairs.second])
        if pairs
        else (first.codes, second.codes)
    )
    table = Confusion.of_labels(*codes)
    scores, warnings = compare_partitions(table)
    if not (pairs if details is None else details):
        return scores | ({"warnings": warnings} if warnings else {})
    try:
        matching = best_matching(table)
    except NoScoreError as error:
        matching = None
        warnings.append(left_out("matching", error))
    if len(table.counts) > MOST_EMBEDDED_ROWS:
        message = f"Only the largest {MOST_EMBEDDED_ROWS:,} overlaps are listed."
        warnings.append(Caveat("parts_omitted", message))
    sides = [
        _Side(first, codes[0], table.rows, table.row_totals),
        _Side(second, codes[1], table.columns, table.column_totals),
    ]
    return scores | {
        "paired_by": pairs.by if pairs else "position",
        "paired": table.n,
        "only_a": len(first.codes) - table.n,
        "only_b": len(second.codes) - table.n,
        "matched": None if matching is None else int(table.counts[matching].sum()),
        "matching": None if matching is None else _listed(table, matching, sides),
        "overlaps": _listed(table, np.arange(len(table.counts)), sides),
        "warnings": warnings,
    }


class _Side(NamedTuple):
    labeling: Labeling
    paired_codes: Indexes
    lines: Longs
    """Of each cell of the confusion matrix."""
    totals: Longs


def _labeling(side: Result | Labeling, which: str) -> Labeling:
    if isinstance(side, Labeling):
        return side
    if (partition := side.find_partition(None, None)) is None:
        raise InputError(
            f"The {which} clustering has no cut of its own. Compare the labels of one of its cuts."
        )
    reserve(row_bytes(side.n, "comparison"))
    numbers = range(NOISE, partition.numbers_used)
    return Labeling(partition.row_numbers - NOISE, numbers, side.titles)


def _pairs(a: Result | Labeling, b: Result | Labeling) -> Pairs | None:
    match a, b:
        case Result(), Result():
            return paired_results(a, b)
        case Result(), Labeling():
            return Pairs(np.arange(a.n), places_in_list(a, len(b.codes)), "position")
        case Labeling(), Result():
            return Pairs(places_in_list(b, len(a.codes)), np.arange(b.n), "position")
    return None


def _listed(table: Confusion, cells: Longs, sides: list[_Side]) -> list[Document]:
    """By the first side's cluster, and then from the largest down."""
    cells = cells[np.argsort(-table.counts[cells], kind="stable")[:MOST_EMBEDDED_ROWS]]
    cells = cells[np.argsort(table.rows[cells], kind="stable")]
    reserve(row_bytes(len(cells), "overlaps"))
    columns = {"size": table.counts[cells].tolist()}
    for name, (labeling, codes, lines, totals) in zip("ab", sides, strict=True):
        present = np.flatnonzero(np.bincount(codes))
        columns[name] = [labeling.distinct[code] for code in present[lines[cells]].tolist()]
        columns[f"{name}_title"] = list(map(labeling.titles.get, columns[name]))
        columns[f"{name}_share"] = (table.counts[cells] / totals[lines[cells]]).tolist()
    names = "a", "a_title", "b", "b_title", "size", "a_share", "b_share"
    return [
        dict(zip(names, row, strict=True))
        for row in zip(*(columns[name] for name in names), strict=True)
    ]
