"""What each column of a table holds, and its values as numbers."""

from collections.abc import Iterator, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from dendrocut.data.errors import Fix
from dendrocut.io.cells.amounts import is_currency, split_amounts
from dendrocut.io.cells.numbers import (
    CODE,
    FLAGS,
    MISSING,
    WHOLE_BELOW,
    Numbers,
    is_text,
    read_numbers,
    read_typed,
)
from dendrocut.io.cells.table import Table, as_text, texts_of
from dendrocut.io.cells.times import EITHER_FIRST, form_of_times, is_time, read_times
from dendrocut.io.cells.vectors import is_list, is_vector, read_vectors
from dendrocut.io.options import Decimal
from dendrocut.io.source_table import Cells
from dendrocut.io.tables.batches import Batch, text_batches
from dendrocut.runtime.arrays import Flags, Floats

Holds = Literal["numbers", "codes", "vectors", "times", "text", "nothing"]

# Fewer than for numbers: "none" and "-" are fair categories.
NO_CATEGORY = ["", "?", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NULL", "null"]
ORDER_FIXES = (
    Fix("Read the day first", read={"day_first": "true"}),
    Fix("Read the month first", read={"day_first": "false"}),
)
_CELLS_SAMPLED = 20
_CELLS_TRIED = 10_000


class Content(NamedTuple):
    holds: Holds
    values: NDArray[Any] | None = None
    """For numbers, codes and vectors, narrow if the cells are. NaN for a gap or a slip."""
    is_plain: bool = False
    """Whether the values say all that the cells do."""
    is_spelt: bool = False
    """Whether it is numbers only by way of units, currencies or yes and no."""

    @property
    def width(self) -> int:
        return self.values.shape[1] if self.values is not None and self.values.ndim == 2 else 1


def vector_columns(table: Table) -> dict[int, Content]:
    found = {}
    for column, cells in enumerate(table.columns):
        may_hold = is_list(cells) or (is_text(cells) and any(map(_is_long_vector, _sample(cells))))
        if may_hold and (values := read_vectors(cells)) is not None:
            found[column] = Content("vectors", values, is_plain=not _has_long_integers(cells))
    return found


def _has_long_integers(cells: Cells) -> bool:
    if not is_list(cells) or not pa.types.is_integer(cells.type.value_type):
        return False
    ends = pc.min_max(pc.list_flatten(cells)).as_py().values()
    return any(abs(end or 0) >= WHOLE_BELOW for end in ends)


def read_contents(table: Table, columns: list[int], decimal: Decimal) -> dict[int, Content]:
    words = [c for c in columns if table.marks.get(c) in ("category", "name", "string")]
    found = dict.fromkeys(words, Content("text"))
    for batch in text_batches(table, [column for column in columns if column not in found]):
        found.update(zip(batch.columns, _of_text(table, batch, decimal), strict=True))
    for column in columns:
        if column not in found:
            found[column] = _of_typed(table, column)
    return found


def values_of(table: Table, column: int, content: Content) -> NDArray[Any]:
    """Times are seconds, and text is numbered by first appearance."""
    cells = table.columns[column]
    if content.values is not None:
        return content.values
    if content.holds == "nothing":
        return np.full(len(cells), np.nan)
    if content.holds == "times":
        if (form := form_of_times(cells, table.date_order)) == EITHER_FIRST:
            message = "holds dates that may have the day or the month first. Say which."
            raise table.fault(0, column, message, ORDER_FIXES)
        return read_times(cells, form)
    if is_list(cells) or any(map(_is_long_vector, _sample(cells))):
        message = (
            "holds lists that are not vectors of one length. "
            "NumPy cuts long ones short with '...': write them with tolist()."
        )
        raise table.fault(0, column, message)
    text = as_text(cells)
    return codes_of(text, gap_words(table, column, pc.unique(text)))


def codes_of(text: Cells, gaps: Sequence[str]) -> Floats:
    """In the order of the text, which that of the rows does not change. The `gaps` are NaN."""
    distinct = pc.unique(text).drop_null().sort()
    known = distinct.filter(pc.invert(pc.is_in(distinct, pa.array(gaps, pa.string()))))
    return np.asarray(pc.index_in(text, known), np.float64)


def gap_words(table: Table, column: int, distinct: Cells) -> list[str]:
    """Those of a column of categories. Among codes of two capitals, NA is one more."""
    if table.has_own_gaps:
        return NO_CATEGORY[:1]
    if table.marks.get(column, "string") != "string":
        return NO_CATEGORY[:2]
    others = distinct.filter(pc.invert(pc.is_in(distinct, pa.array(NO_CATEGORY))))
    is_code = pc.match_substring_regex(others, "^[A-Z]{2,5}$")
    are_codes = pc.all(is_code).as_py() and pc.mean(pc.equal(pc.utf8_length(others), 2)).as_py()
    return [word for word in NO_CATEGORY if word != "NA" or not are_codes]


def empty_gaps(table: Table, words: Sequence[str]) -> None:
    """Empty the cells that hold one of the `words`, which then replace the usual ones."""
    if not words:
        return
    table.has_own_gaps, text = True, pa.array([word.strip() for word in words])
    numbers = read_numbers(text, ".").values
    for column, cells in enumerate(table.columns):
        if is_text(cells):
            is_gap, gap = np.asarray(pc.is_in(cells, text)), ""
        elif pa.types.is_integer(cells.type) or pa.types.is_floating(cells.type):
            is_gap, gap = np.isin(read_typed(cells), numbers), None
        else:
            continue
        if is_gap.any():
            table.originals.setdefault(column, cells)
            table.columns[column] = pc.if_else(is_gap, pa.scalar(gap, cells.type), cells)
            if column in table.typed:
                table.typed[column] = np.where(is_gap, np.nan, table.typed[column])


def _is_long_vector(cell: str) -> bool:
    """`(1,200)` is a negative amount."""
    return is_vector(cell) and (cell[0] != "(" or ", " in cell or cell.count(".") > 1)


def _sample(cells: Cells) -> list[str]:
    """Some of the first cells that are filled."""
    first = [cell for cell in texts_of(cells[:_CELLS_SAMPLED]) if cell.lower() not in MISSING]
    if first or len(cells) <= _CELLS_SAMPLED:
        return first
    return (
        texts_of(cells.filter(pc.not_equal(cells, ""))[:_CELLS_SAMPLED]) if is_text(cells) else []
    )


def _of_typed(table: Table, column: int) -> Content:
    cells = table.columns[column]
    if is_list(cells):
        return Content("text")
    values = read_typed(cells)
    if np.isnan(values[0]) and np.isnan(values).all():
        return Content("nothing")
    if cells.type == pa.float64():
        # One copy serves both, and the chunks can go.
        table.columns[column] = pa.array(values, from_pandas=cells.null_count > 0)
    is_exact = pa.types.is_floating(cells.type) or float(np.nanmax(np.abs(values))) < WHOLE_BELOW
    return Content("numbers", values, bool(is_exact) and not pa.types.is_boolean(cells.type))


def _of_text(table: Table, batch: Batch, decimal: Decimal) -> Iterator[Content]:
    plain, others, has_codes = _of_repeated(batch, decimal) or _spellings(batch, decimal)
    for place, column in enumerate(batch.columns):
        numbers = Numbers(others.values[place], others.is_text[place])
        bare = Numbers(plain.values[place], plain.is_text[place])
        is_plain = not bare.is_text.any() and not has_codes[place]
        numbers, bare = (each.with_typed(table.typed.get(column)) for each in (numbers, bare))
        if numbers.is_numeric:
            holds: Holds = "codes" if has_codes[place] else "numbers"
            yield Content(holds, numbers.values, is_plain, is_spelt=not bare.is_numeric)
        elif numbers.is_text.any():
            sample = _sample(table.columns[column])
            yield Content("times" if 2 * sum(map(is_time, sample)) > len(sample) else "text")
        else:
            yield Content("nothing")


def _spellings(batch: Batch, decimal: Decimal) -> tuple[Numbers, Numbers, Flags]:
    """The bare numbers, those in any spelling, and which columns have codes."""
    plain = Numbers(*map(batch.by_column, read_numbers(batch.cells, decimal)))
    has_codes = np.max(batch.by_column(pc.match_substring_regex(batch.cells, CODE)), axis=1)
    others = _other_spellings(batch, plain, decimal) if plain.is_text.any() else plain
    return plain, others, has_codes


def _of_repeated(batch: Batch, decimal: Decimal) -> tuple[Numbers, Numbers, Flags] | None:
    """Those of one long column, from its distinct cells. None if a majority must settle them."""
    if len(batch.columns) > 1 or 2 * len(pc.unique(batch.cells[:_CELLS_TRIED])) > _CELLS_TRIED:
        return None
    distinct = pc.unique(batch.cells)
    *found, has_codes = _spellings(Batch(batch.columns, distinct), decimal)
    if found[1].is_text.any() and not np.isnan(found[1].values).all():
        return None
    places = np.asarray(pc.index_in(batch.cells, distinct))
    plain, others = (Numbers(each.values[:, places], each.is_text[:, places]) for each in found)
    return plain, others, has_codes


def _other_spellings(batch: Batch, plain: Numbers, decimal: Decimal) -> Numbers:
    """With the flags of columns that have no numbers, and the amounts in each column's one unit."""
    found = pc.index_in(pc.ascii_lower(batch.cells), pa.array(list(FLAGS)))
    flags = batch.by_column(pa.array(list(FLAGS.values())).take(found))
    is_plain = ~np.isnan(plain.values)
    is_flag = ~np.isnan(flags)
    # Yes, no and maybe are three categories.
    is_flag &= ((is_flag == plain.is_text) & ~is_plain).all(axis=1, keepdims=True)
    values, is_word = np.where(is_flag, flags, plain.values), plain.is_text & ~is_flag

    may_be_amount = is_word.ravel() & np.asarray(
        pc.match_substring_regex(batch.cells, r"^(?:[^0-9]{0,6}[^A-Za-z0-9]|[A-Za-z]{2,3})?[0-9]")
    )
    amounts = split_amounts(batch.cells.filter(may_be_amount))
    if not len(amounts.numbers):
        return Numbers(values, is_word)
    sizes = read_numbers(amounts.numbers, decimal).values
    signed, units = np.full(values.size, np.nan), np.zeros(values.size, np.int32)
    names = pc.unique(amounts.units)
    signed[may_be_amount] = np.where(amounts.is_negated, -sizes, sizes)
    units[may_be_amount] = np.asarray(pc.index_in(amounts.units, names))
    signed, units, names = batch.by_column(signed), batch.by_column(units), names.to_pylist()
    for place in np.flatnonzero(~np.isnan(signed).all(axis=1)):
        is_amount = ~np.isnan(signed[place])
        unit = int(np.bincount(units[place, is_amount]).argmax())
        is_amount &= units[place] == unit
        if _is_unit_of_column(names[unit], is_amount, is_plain[place]):
            values[place, is_amount], is_word[place, is_amount] = signed[place, is_amount], False
            if names[unit] == "%":
                # Among percentages, a bare 0.5 may be a half or half of one percent.
                is_unclear = is_plain[place] & (values[place] != 0)
                values[place, is_unclear], is_word[place, is_unclear] = np.nan, True
    return Numbers(values, is_word)


def _is_unit_of_column(unit: str, is_amount: Flags, is_plain: Flags) -> bool:
    """A stray `3 kg` among plain numbers may not be in their unit."""
    return not unit or is_currency(unit) or bool(is_amount.sum() >= is_plain.sum())
