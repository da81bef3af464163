"""Lists of pairs: rows of a name, a name, and their distance or similarity."""

from contextlib import suppress
from dataclasses import replace
from itertools import combinations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy.sparse import csr_array

from dendrocut.data import Pairs
from dendrocut.data.dataset import Dataset
from dendrocut.data.distances import ROUNDING
from dendrocut.data.errors import Caveat, Fix, InputError
from dendrocut.io.cells.numbers import is_text
from dendrocut.io.cells.references import match_columns, reference_to
from dendrocut.io.cells.table import Table
from dendrocut.io.content import Upload
from dendrocut.io.options import SPELLING, ReadingOptions
from dendrocut.io.source_table import Cells
from dendrocut.io.tables.measures import (
    as_names,
    exceeding,
    full_similarity,
    not_a_number,
    numbers_of,
)
from dendrocut.resources import reading as costs
from dendrocut.resources.reservations import reserve
from dendrocut.runtime.arrays import Floats, Indexes

_OPTIONS = SPELLING | {"kind", "similarity", "columns", "header", "missing"}
_SAMPLED_ROWS = 10_000
_SEARCHED_COLUMNS = 12
_MOST_FIXES = 3
_ROWS_PER_BLOCK = 1 << 19
_END_NAMES = {"source", "target", "from", "to", "src", "dst", "i", "j", "id1", "id2"}
_SIMILARITY_WORDS = ("sim", "score", "ident", "jaccard", "corr", "contain", "weight")


def interpret_pairs(table: Table, options: ReadingOptions) -> Upload:
    options.allow_only(_OPTIONS, "a list of pairs")
    if options.missing not in ("keep", "error", "drop"):
        raise InputError("A pair with no value can only be dropped. Set `missing` to drop.")
    table.require_rows()
    chosen = _three_columns(table, options)
    values = _values(table, chosen[2], options)
    names, ends = _numbered(table, chosen[:2])
    pa.default_memory_pool().release_unused()  # Its hash table is larger than all that follows.
    distances, full = _distances(table, chosen[2], ends, values, options)

    warnings = list(table.warnings)
    if (is_gap := np.isnan(values)).any():
        ends, distances = ends[~is_gap], distances[~is_gap]
        message = f"{is_gap.sum():,} pair(s) have no value, and count as absent."
        warnings.append(Caveat("rows_dropped", message))
    data = Pairs.of(len(names), ends, distances, full)
    if differing := _count_outdone(data, ends, distances):
        message = f"{differing:,} row(s) give a pair that is closer in another row, which counts."
        warnings.append(Caveat("pairs_differ", message))
    reading = table.reading | {
        "header": table.names is not None,
        "left_out": [column for column in range(len(table.columns)) if column not in chosen],
    }
    return Upload(Dataset(data, names.to_pylist()), reading, warnings)


def find_ends(table: Table) -> tuple[int, int] | None:
    """Two columns that name the same items, in a table that has few pairs of them twice."""
    heads = {
        column: as_names(cells[:_SAMPLED_ROWS]).to_pylist()
        for column, cells in enumerate(table.columns[:_SEARCHED_COLUMNS])
        if _may_name(table, column)
    }
    for first, second in combinations(heads, 2):
        left, right = set(heads[first]) - {""}, set(heads[second]) - {""}
        pairs = set(zip(heads[first], heads[second], strict=True))
        overlap = len(left & right) / max(1, min(len(left), len(right)))
        share = 0.2 if len(heads[first]) < _SAMPLED_ROWS else 0.001
        is_varied = len(left | right) > 2 and heads[first] != heads[second]
        if is_varied and overlap >= share and len(pairs) >= 0.9 * len(heads[first]):
            return first, second
    return None


def pair_fixes(table: Table, ends: tuple[int, int], options: ReadingOptions) -> list[Fix]:
    """The choices of a column of values under which the table reads as pairs."""
    fixes: list[Fix] = []
    for column in range(min(len(table.columns), _SEARCHED_COLUMNS)):
        if column in ends or len(fixes) >= _MOST_FIXES:
            continue
        name = table.names[column] if table.names else f"column {column}"
        is_similarity = options.similarity or any(w in name.lower() for w in _SIMILARITY_WORDS)
        listed = reference_to(table, [*ends, column])
        if listed is None:
            continue
        for similarity in [True] if options.similarity else [is_similarity, not is_similarity]:
            with suppress(InputError):
                interpret_pairs(
                    table, replace(options, kind="pairs", columns=listed, similarity=similarity)
                )
                read = {"kind": "pairs", "columns": listed}
                meaning = "similarity" if similarity else "distance"
                label = f"Read it as pairs, with {name[:60]} as their {meaning}"
                fixes.append(Fix(label, read=read | ({"similarity": "true"} if similarity else {})))
                break
    return fixes


def _may_name(table: Table, column: int) -> bool:
    cells = table.columns[column][:100]
    if table.names and table.names[column].lower() in _END_NAMES:
        return is_text(cells) or pa.types.is_primitive(cells.type)
    return is_text(cells) and bool(pc.any(pc.match_substring_regex(cells, r"\pL\S|^\pL")).as_py())


def _three_columns(table: Table, options: ReadingOptions) -> list[int]:
    if options.columns:
        chosen = [match.column for match in match_columns(table, options.columns)]
    else:
        chosen = list(range(len(table.columns) - table.index_levels))
    if len(chosen) != 3 or len(set(chosen)) != 3:
        ends = None if options.columns else find_ends(table)
        raise InputError(
            f"A list of pairs needs three columns, not {len(set(chosen))}: a name, a name and a "
            "value. Pick them, in that order, with the option `columns`.",
            fixes=pair_fixes(table, ends, options) if ends else [],
        )
    return chosen


def _values(table: Table, column: int, options: ReadingOptions) -> Floats:
    [numbers] = numbers_of(table, [column], options)
    is_gap = np.isnan(numbers.values)
    if (is_fault := numbers.is_text | np.isinf(numbers.values)).any() or is_gap.all():
        raise not_a_number(table, int(is_fault.argmax()), column)
    if is_gap.any() and options.missing != "drop":
        error = not_a_number(table, int(is_gap.argmax()), column)
        error.fixes.append(Fix("Count pairs with no value as absent", read={"missing": "drop"}))
        raise error
    return numbers.values


def _numbered(table: Table, columns: list[int]) -> tuple[Cells, Indexes]:
    """The items in order of first appearance, row by row, and each row's two numbers."""
    sides = [pa.chunked_array(as_names(table.columns[column])) for column in columns]
    for column, cells in zip(columns, sides, strict=True):
        if (row := pc.index(cells, "").as_py()) >= 0:
            raise table.fault(row, column, "is empty. Every pair needs two names.")
    coded = pc.dictionary_encode(pa.chunked_array(sides[0].chunks + sides[1].chunks))
    codes = np.concatenate([chunk.indices for chunk in coded.chunks]).reshape(2, -1).T.ravel()
    items = coded.chunks[-1].dictionary
    reserve(costs.names(len(items), items.nbytes))
    firsts = np.full(len(items), len(codes), np.int32)
    np.minimum.at(firsts, codes, np.arange(len(codes), dtype=np.int32))
    order = np.argsort(firsts)
    numbers = np.argsort(order).astype(np.int32)
    return items.take(order), numbers[codes].reshape(-1, 2)


def _distances(
    table: Table, column: int, ends: Indexes, values: Floats, options: ReadingOptions
) -> tuple[Floats, float]:
    """Those of the listed pairs, and the least that an absent pair has."""
    is_self = (ends[:, 0] == ends[:, 1]) & ~np.isnan(values)
    if options.similarity:
        full = full_similarity(values[is_self])
        if (row := exceeding(values, full)) is not None:
            raise table.fault(
                row,
                column,
                f"is {values[row]:g}, above the {full:g} of an item with itself. List one item's "
                "pair with itself to give the full score, or scale the scores to at most 1.",
            )
        distances = full - values
    else:
        full, distances = 0.0, values
        slack = ROUNDING * min(1.0, np.nanmax(values))
        if (is_fault := (values < -slack) | (is_self & (values > slack))).any():
            row = int(is_fault.argmax())
            rule = "an item is at 0 from itself" if is_self[row] else "no distance is negative"
            error = table.fault(row, column, f"is {values[row]:g}, but {rule}.")
            with suppress(InputError):
                _distances(table, column, ends, values, replace(options, similarity=True))
                error.fixes.append(Fix("Read them as similarities", read={"similarity": "true"}))
            raise error
    return np.maximum(distances, 0.0), max(full, 0.0)


def _count_outdone(kept: Pairs, ends: Indexes, distances: Floats) -> int:
    """The rows whose pair has a smaller distance in another row, by more than rounding."""
    if len(kept.distances) in (0, len(distances)):
        return 0
    closest = csr_array((kept.distances, kept.others, kept.offsets), (kept.n, kept.n))
    count = 0
    for start in range(0, len(ends), _ROWS_PER_BLOCK):
        first, second = ends[start : start + _ROWS_PER_BLOCK].T
        least = closest[np.minimum(first, second), np.maximum(first, second)]
        excess = distances[start : start + _ROWS_PER_BLOCK] - least
        count += int((excess > ROUNDING * kept.farthest[0]).sum())
    return count
