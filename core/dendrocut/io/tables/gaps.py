"""What is done about the gaps in a table's features, as the option `missing` says."""

from collections.abc import Callable
from contextlib import suppress
from typing import Protocol

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dendrocut.data.cells import are_finite
from dendrocut.data.errors import Caveat, Fix, Gap, InputError, quote
from dendrocut.data.tables import GappedPoints
from dendrocut.io.cells.amounts import is_currency, split_amount
from dendrocut.io.cells.numbers import MISSING
from dendrocut.io.cells.references import exclusion_fix
from dendrocut.io.cells.table import Table, as_text, texts_of
from dendrocut.io.cells.vectors import is_list
from dendrocut.io.options import ReadingOptions
from dendrocut.io.source_table import Cells
from dendrocut.io.tables.features import Features
from dendrocut.runtime.arrays import Flags, Floats

_MOST_ROWS_COMPARED = 2000
_MOST_ROWS_NAMED = 10
_MOST_STRAYS_READ = 100


class Known(Protocol):
    """A job's rows, by which the gaps of new rows are settled."""

    @property
    def takes_gaps(self) -> bool: ...
    @property
    def is_prepared(self) -> bool: ...
    @property
    def usual(self) -> Callable[[int], float]: ...


def settle_gaps(
    table: Table,
    features: Features,
    options: ReadingOptions,
    *,
    weights: Floats | None = None,
    known: Known | None = None,
) -> Gap | None:
    """Returns the first gap, if an upload keeps them.

    Items without one of the `weights` are dropped along with those with gaps.
    """
    values, missing = features.values, options.missing
    if are_finite(values) and (weights is None or are_finite(weights)):
        return None
    if missing in ("keep", "mean", "pairwise"):
        features.values = values = values.astype(np.float64, copy=False)
    is_gap = ~np.isfinite(values)
    is_dropped = np.asarray(is_gap.any(axis=1)) | (weights is not None and ~np.isfinite(weights))
    is_fault = is_gap.all(axis=0) & is_gap & (known is None)  # Such a column has no mean.
    if missing == "drop" and not is_dropped.all():
        features.values = values[~is_dropped]
        features.rows = np.flatnonzero(~is_dropped).astype(np.int32)
        table.warnings.append(_dropped(table, features, is_dropped, options))
        return None
    if missing == "mean" and not is_fault.any():
        features.is_filled = np.asarray(is_gap.any(axis=0))
        for slot in np.flatnonzero(features.is_filled).tolist():
            column, is_empty = values[:, slot], is_gap[:, slot]
            column[is_empty] = (
                known.usual(slot) if known else usual(column[~is_empty], features.is_category[slot])
            )
        table.warnings.append(_imputed(table, features, is_gap, options, known))
        return None
    if missing == "pairwise" and options.kind != "edges" and (not known or known.takes_gaps):
        features.is_filled = np.asarray(np.isinf(values).any(axis=0))
        values[is_gap] = np.nan
        if not (is_fault := is_gap.all(axis=1, keepdims=True) & is_gap).any():
            return None
    if missing == "keep":
        can_keep = known.is_prepared if known else options.kind != "edges" and not is_gap.all()
        if can_keep:
            return _keep(table, features, is_gap, options, known)
        is_fault = is_gap
    raise _gap_fault(table, features, is_fault if is_fault.any() else is_gap, options, known)


def _keep(
    table: Table, features: Features, is_gap: Flags, options: ReadingOptions, known: Known | None
) -> Gap | None:
    """A cell that holds something unreadable is told of. One in another unit is no gap at all."""
    in_file, strays = is_gap.T if options.transpose else is_gap, dict[int, int]()
    gapped = np.flatnonzero(in_file.any(axis=0))
    for slot in gapped[np.unique(features.owners[gapped], return_index=True)[1]].tolist():
        if options.transpose or not features.is_category[slot]:
            column = int(features.owners[slot])
            for row in _strays(table.columns[column], in_file[:, slot]):
                if not known and _other_unit(table, row, column, in_file[:, slot]):
                    at = np.zeros_like(in_file)
                    at[row, slot] = True
                    raise _gap_fault(table, features, at.T if options.transpose else at, options)
                strays.setdefault(column, row)
    if strays:
        column, row = next(iter(strays.items()))
        first = table.fault(row, column, f"holds {quote(table.text(row, column))}")
        message = f"{first}. Such cells count as gaps, in: {table.listed(list(strays))}."
        table.warnings.append(Caveat("cells_unreadable", message))
    gap = None
    if not known:
        fault = _gap_fault(table, features, is_gap, options)
        gap = Gap(str(fault), fault.row, fault.column, fault.line, fault.fixes)
    features.is_filled = np.asarray(np.isinf(features.values).any(axis=0))
    features.values = features.values + 0.0  # Equal values must have equal bytes, for hashing.
    features.values[is_gap] = np.nan
    return gap


def _strays(cells: Cells, is_gap: Flags) -> list[int]:
    """The first row of each of a few spellings that are neither a value nor a word for a gap."""
    if is_list(cells):
        return []
    rows = np.flatnonzero(is_gap)
    text = as_text(cells.take(rows))
    distinct = pc.unique(text)
    is_word = pc.is_in(pc.utf8_lower(distinct), pa.array(sorted(MISSING)))
    some = distinct.filter(pc.invert(is_word))[:_MOST_STRAYS_READ]
    return list(
        rows[np.asarray(pc.index_in(some, pa.chunked_array(text).combine_chunks()))].tolist()
    )


def _other_unit(table: Table, row: int, column: int, is_gap: Flags) -> str | None:
    """What is wrong with a cell, if it is an amount in another unit than its column's."""
    stray = split_amount(table.text(row, column))
    if not stray or not stray[1] or is_gap.all():
        return None
    values = texts_of(table.columns[column].take(np.flatnonzero(~is_gap)[:_MOST_STRAYS_READ]))
    own = next((found[1] for found in map(split_amount, values) if found and found[1]), None)
    if own is None:
        return f"is in {quote(stray[1])}, while the column's other numbers have no unit"
    noun = "currency" if is_currency(own) and is_currency(stray[1]) else "unit"
    cause = f"is in a second {noun}: {quote(stray[1])}, where the column has {quote(own)}"
    return None if own == stray[1] else cause


def usual(present: Floats, is_category: bool) -> float:
    """The mean of a column's values, or its commonest category."""
    if is_category and len(present):
        return float(np.bincount(present.astype(np.intp)).argmax())
    with np.errstate(over="ignore", invalid="ignore"):
        mean = present.sum() / max(1, len(present))
    return float(mean if np.isfinite(mean) else (present / len(present)).sum())


def _gap_fault(
    table: Table,
    features: Features,
    is_fault: Flags,
    options: ReadingOptions,
    known: Known | None = None,
) -> InputError:
    in_file = is_fault.T if options.transpose else is_fault
    row, slot = divmod(int(in_file.argmax()), in_file.shape[1])
    column = int(features.owners[slot])
    cell = table.text(row, column)
    is_vector = np.count_nonzero(features.owners == column) > 1 and cell[:1] in "[{("
    wanted = "a whole vector like the others" if is_vector else "a finite number"
    if not options.transpose and features.is_category[slot]:
        wanted = "a category"
    fault = f"holds {quote(cell)}, which is not {wanted}" if cell else "is empty"
    fixes = gap_fixes(table, features, options, known)
    advice = "Put a value there, or choose " + (
        "what to do about missing values."
        if options.missing in ("keep", "error")
        else f"another way: {options.missing!r} cannot settle this gap."
    )
    values = features.values.T if options.transpose else features.values
    if cause := not known and _other_unit(table, row, column, ~np.isfinite(values[:, slot])):
        fault, advice = f"holds {quote(cell)}, which {cause}", "Convert it, or take it for a gap."
    if row == 0 and table.names is None and table.line_of and options.header is None:
        advice += " If this line names the columns, say that it is a header."
        if len(in_file) > 1 and np.isfinite(values[1:]).all():
            fix = Fix("Take the first row as the columns' names", read={"header": "true"})
            fixes.insert(0, fix)
    return table.fault(row, column, f"{fault}. {advice}", fixes)


def gap_fixes(
    table: Table, features: Features, options: ReadingOptions, known: Known | None = None
) -> list[Fix]:
    """Those that leave no gap unsettled."""
    if options.kind == "edges":
        return []
    is_gap = ~np.isfinite(features.values)
    count = int(is_gap.any(axis=1).sum())
    item, across = ("column", "row") if options.transpose else ("row", "column")
    fixes = []
    if count < len(is_gap):
        some = f"the {item} with a gap" if count == 1 else f"the {count:,} {item}s with gaps"
        fixes.append(Fix(f"Leave out {some}", read={"missing": "drop"}))
    if known or not is_gap.all(axis=0).any():
        mean = "mean of the known rows" if known else f"{across}'s mean"
        fixes.append(Fix(f"Fill gaps with the {mean}", read={"missing": "mean"}))
    if (
        known.takes_gaps and not is_gap.all(axis=1).any()
        if known
        else _all_pairs_overlap(features.values, is_gap)
    ):
        label = f"Compare each two {item}s where both have values"
        fixes.append(Fix(label, read={"missing": "pairwise"}))
    if known:
        return fixes
    if 2 * count > len(is_gap):
        fixes = fixes[1:] + fixes[:1] if count < len(is_gap) else fixes
    gapped = np.unique(features.owners[is_gap.any(axis=int(options.transpose))]).tolist()
    if not options.transpose and len(gapped) < len(np.unique(features.owners)):
        fixes += exclusion_fix(table, gapped, options)
    return fixes


def _all_pairs_overlap(values: Floats, is_gap: Flags) -> bool:
    """False, too, if it would take long to tell."""
    if not is_gap.any(axis=0).all() or (2 * is_gap.sum(axis=1) < is_gap.shape[1]).all():
        return True
    if len(values) <= _MOST_ROWS_COMPARED:
        with suppress(InputError):
            return GappedPoints.of(np.where(is_gap, np.nan, values)).has_gaps
    return False


def _imputed(
    table: Table, features: Features, is_gap: Flags, options: ReadingOptions, known: Known | None
) -> Caveat:
    columns = np.unique(features.owners[is_gap.any(axis=int(options.transpose))]).tolist()
    by = f"their {'row' if options.transpose else 'column'}'s mean"
    if (features.is_category & features.is_filled).any():
        by += " or commonest category"
    by += " in the known rows" if known else ""
    message = (
        f"Missing or unreadable values ({np.count_nonzero(is_gap):,} in all) were replaced by "
        f"{by}, in: {table.listed(columns)}."
    )
    return Caveat("values_imputed", message)


def _dropped(
    table: Table, features: Features, is_dropped: Flags, options: ReadingOptions
) -> Caveat:
    items = np.flatnonzero(is_dropped)
    if options.transpose:
        which = f"columns {table.listed(features.owners[items].tolist())}"
    else:
        more = " and more" if len(items) > _MOST_ROWS_NAMED else ""
        which = f"rows {', '.join(map(str, items[:_MOST_ROWS_NAMED]))}{more}"
    message = (
        f"{len(items):,} of {len(is_dropped):,} items have gaps and are not clustered: {which}."
    )
    return Caveat("rows_dropped", message)
