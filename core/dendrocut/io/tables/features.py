"""The chosen columns as one matrix, and what is done about its gaps."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from dendrocut.data.cells import Cells, are_finite, common_type
from dendrocut.data.errors import Caveat, Fix, InputError, quote
from dendrocut.data.tables import GappedPoints
from dendrocut.io.cells.references import exclusion_fix
from dendrocut.io.cells.table import Table
from dendrocut.io.options import ReadingOptions
from dendrocut.io.tables.contents import Content, values_of
from dendrocut.runtime.arrays import Flags, Floats, Indexes
from dendrocut.runtime.parallel import map_tasks

_BAND_ROWS = 8192
_MOST_ROWS_COMPARED = 2000
_MOST_ROWS_NAMED = 10


@dataclass
class Features:
    values: Cells
    """A row for each item, so a column of the file if that is transposed."""
    owners: Indexes
    """The table's column behind each column of the matrix, before any transposing."""
    is_category: Flags
    is_filled: Flags
    """Whether the data differs from the cells, by column, other than in dropped rows."""
    rows: Indexes | None = None
    """The items that were kept, if any were dropped."""


def gather(
    table: Table, contents: Sequence[Content], columns: list[int], *, transpose: bool
) -> Features:
    widths = [contents[column].width for column in columns]
    is_category = np.repeat([contents[column].holds == "text" for column in columns], widths)
    owners = np.repeat(np.array(columns, np.int32), widths)
    values = side_by_side([values_of(table, column, contents[column]) for column in columns])
    if transpose:
        if is_category.any():
            text = table.listed(owners[is_category].tolist())
            raise InputError(f"Columns of text cannot be transposed into items: {text}.")
        values, is_category = np.ascontiguousarray(values.T), np.zeros(len(values), np.bool_)
    return Features(values, owners, is_category, np.zeros_like(is_category))


def side_by_side(columns: list[Cells]) -> Cells:
    """A band of rows at a time, which stays in the processor's cache."""
    if len(columns) == 1 and columns[0].ndim == 2:
        return columns[0]
    blocks = [column.reshape(len(column), -1) for column in columns]
    shape = len(blocks[0]), sum(block.shape[1] for block in blocks)
    values = np.empty(shape, common_type(blocks))

    def fill(band: int) -> None:
        rows = slice(band * _BAND_ROWS, (band + 1) * _BAND_ROWS)
        np.concatenate([block[rows] for block in blocks], axis=1, out=values[rows])

    map_tasks(fill, 1 + len(values) // _BAND_ROWS)
    return values


def settle_gaps(
    table: Table, features: Features, options: ReadingOptions, unweighed: Flags
) -> None:
    """As `missing` says. The items that are `unweighed` are dropped along with those with gaps."""
    values = features.values
    if are_finite(values) and not unweighed.any():
        return
    if options.missing in ("mean", "pairwise"):
        features.values = values = values.astype(np.float64, copy=False)
    is_gap = ~np.isfinite(values)
    is_dropped = is_gap.any(axis=1) | unweighed
    if options.missing == "drop" and not is_dropped.all():
        features.values = values[~is_dropped]
        features.rows = np.flatnonzero(~is_dropped).astype(np.int32)
        table.warnings.append(dropped_caveat(table, features, is_dropped, options))
    elif options.missing == "mean" and not is_gap.all(axis=0).any():
        _fill(features, is_gap)
        table.warnings.append(_imputed(table, features, is_gap, options))
    elif options.missing == "pairwise" and options.kind != "edges":
        features.is_filled = np.asarray(np.isinf(values).any(axis=0))
        values[is_gap] = np.nan
        if is_gap.all(axis=1).any():
            raise _gap_fault(table, features, is_gap.all(axis=1, keepdims=True) & is_gap, options)
    else:
        is_hopeless = is_gap.all(axis=0) & is_gap
        raise _gap_fault(table, features, is_hopeless if is_hopeless.any() else is_gap, options)


def _gap_fault(
    table: Table, features: Features, is_fault: Flags, options: ReadingOptions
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
    fixes = gap_fixes(table, features, options)
    advice = gap_advice(options)
    if row == 0 and table.names is None and table.line_of and options.header is None:
        advice += " If this line names the columns, say that it is a header."
        if len(in_file) > 1 and np.isfinite(_in_file_order(features, options)[1:]).all():
            fix = Fix("Take the first row as the columns' names", read={"header": "true"})
            fixes.insert(0, fix)
    return table.fault(row, column, f"{fault}. {advice}", fixes)


def gap_advice(options: ReadingOptions) -> str:
    if options.missing == "error":
        return "Put a value there, or choose what to do about missing values."
    return f"Put a value there, or choose another way: {options.missing!r} cannot settle this gap."


def gap_fixes(table: Table, features: Features, options: ReadingOptions) -> list[Fix]:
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
    if not is_gap.all(axis=0).any():
        fixes.append(Fix(f"Fill gaps with the {across}'s mean", read={"missing": "mean"}))
    if _all_pairs_overlap(features.values, is_gap):
        label = f"Compare each two {item}s where both have values"
        fixes.append(Fix(label, read={"missing": "pairwise"}))
    if 2 * count > len(is_gap):
        fixes = fixes[1:] + fixes[:1] if count < len(is_gap) else fixes
    gapped = np.unique(features.owners[is_gap.any(axis=int(options.transpose))]).tolist()
    if not options.transpose and len(gapped) < len(np.unique(features.owners)):
        fixes += exclusion_fix(table, gapped, options)
    return fixes


def _in_file_order(features: Features, options: ReadingOptions) -> Floats:
    return features.values.T if options.transpose else features.values


def _all_pairs_overlap(values: Floats, is_gap: Flags) -> bool:
    """False, too, if it would take long to tell."""
    if not is_gap.any(axis=0).all() or (2 * is_gap.sum(axis=1) < is_gap.shape[1]).all():
        return True
    if len(values) <= _MOST_ROWS_COMPARED:
        with suppress(InputError):
            return GappedPoints.of(np.where(is_gap, np.nan, values)).has_gaps
    return False


def _fill(features: Features, is_gap: Flags) -> None:
    features.is_filled = np.asarray(is_gap.any(axis=0))
    for slot in np.flatnonzero(features.is_filled):
        present = features.values[~is_gap[:, slot], slot]
        if features.is_category[slot]:
            usual = float(np.bincount(present.astype(np.intp)).argmax())
        else:
            with np.errstate(over="ignore", invalid="ignore"):
                usual = present.mean()
            usual = usual if np.isfinite(usual) else (present / len(present)).sum()
        features.values[is_gap[:, slot], slot] = usual


def _imputed(table: Table, features: Features, is_gap: Flags, options: ReadingOptions) -> Caveat:
    columns = np.unique(features.owners[is_gap.any(axis=int(options.transpose))]).tolist()
    by = f"their {'row' if options.transpose else 'column'}'s mean"
    if (features.is_category & features.is_filled).any():
        by += " or commonest category"
    message = (
        f"Missing or unreadable values ({np.count_nonzero(is_gap):,} in all) were replaced by "
        f"{by}, in: {table.listed(columns)}."
    )
    return Caveat("values_imputed", message)


def dropped_caveat(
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
