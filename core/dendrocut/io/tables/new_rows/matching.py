"""New rows in the form of a job's dataset: its columns, its categories, and no gap unsettled."""

import json
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Container, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dendrocut.data import Data, Points, Strings
from dendrocut.data.dataset import Dataset
from dendrocut.data.errors import Caveat, quote
from dendrocut.data.features import FeatureTable
from dendrocut.data.tables import GappedPoints, Mixed
from dendrocut.io.cells.arrow import TICKS_PER_SECOND
from dendrocut.io.cells.names import is_text_name
from dendrocut.io.cells.numbers import is_text, is_word
from dendrocut.io.cells.table import Table, as_text, texts_of, trimmed
from dendrocut.io.cells.times import COUNTS
from dendrocut.io.cells.vectors import is_list, read_vectors
from dendrocut.io.content import Upload
from dendrocut.io.errors import MissingColumnsError
from dendrocut.io.options import ReadingOptions
from dendrocut.io.source_table import SourceTable
from dendrocut.io.tables.contents import (
    Content,
    empty_gaps,
    read_contents,
    values_of,
    vector_columns,
)
from dendrocut.io.tables.decimals import OTHER_MARK, follow_decimal
from dendrocut.io.tables.features import Features, side_by_side
from dendrocut.io.tables.gaps import settle_gaps
from dendrocut.io.tables.new_rows.template import Template
from dendrocut.io.tables.offers import distinct_texts, text_codes
from dendrocut.io.tables.texts import joined
from dendrocut.runtime.arrays import Floats

_MOST_NAMED = 10
_SPACING = re.compile(r"[\s_]+|(?<=[^\W\d])[-.](?=[^\W\d])")


class _Used(NamedTuple):
    """Some of a template's columns, as the known rows by which gaps are settled."""

    template: Template
    slots: list[int]

    @property
    def takes_gaps(self) -> bool:
        return self.template.takes_gaps

    @property
    def is_prepared(self) -> bool:
        return self.template.is_prepared

    def usual(self, place: int) -> float:
        return self.template.usual(self.slots[place])


def match_table(table: Table, template: Template, options: ReadingOptions) -> Upload:
    """Of the options, `decimal` and `missing` count. The upload's table has no columns."""
    if table.names and table.index_levels and not template.has_header:
        own = slice(-table.index_levels)
        table = replace(table, columns=table.columns[own], names=table.names[own])
    table.columns = list(map(trimmed, table.columns))
    if template.has_header:
        known = template.table.columns if template.table else template.features
        respell_names(table, [each.name for each in known])
    table.require_rows()
    empty_gaps(table, json.loads(template.options.get("na", "[]")))
    is_strings = template.kind is Strings
    vectors = {} if is_strings else _vectors(table, template)
    widths = [vectors[c].width if c in vectors else 1 for c in range(len(table.columns))]
    is_bare = is_strings and are_bare_texts(table, template.slots)
    names = template.slots[:1] if is_bare else _names(table, widths, template)
    slots, sources = _sources(table, template, names, widths, vectors)

    data: Data
    rows, offer = None, None
    if is_strings:
        data = joined([table.columns[column] for column, _ in sources])
    else:
        used = {s: each for s, each in zip(slots, sources, strict=True) if s not in template.unused}
        features = _gather(table, vectors, used, template, options)
        _settle(table, features, _Used(template, list(used)), replace(options, transpose=False))
        data, rows = _data(features, list(used), template), features.rows
        if texts := {slot: distinct_texts(table.columns[used[slot][0]]) for slot in template.texts}:
            offer = replace(FeatureTable.of(data, template.columns), texts=texts)
    row_names = None
    if template.name_column is not None and template.name_column in names:
        cells = table.columns[names.index(template.name_column)]
        row_names = texts_of(cells if rows is None else cells.take(rows))
    dataset = Dataset(data, row_names, template.columns, features=offer)
    source = SourceTable([], rows, len(table.columns[0]))
    warnings = [each for each in table.warnings if each.code != "durations_in_ticks"]
    return Upload(dataset, table.reading, warnings, source)


def _sources(
    table: Table, template: Template, names: list[str], widths: list[int], vectors: Container[int]
) -> tuple[list[int], list[tuple[int, int]]]:
    """The template's slots that are filled, and for each its column and its place in that."""
    offered = [
        (f"{names[column]}[{part}]" if column in vectors else names[column], column, part)
        for column, width in enumerate(widths)
        for part in range(width)
    ]
    offered_names = [name for name, _, _ in offered]
    absent = set(template.slots) - set(offered_names)
    # Of several columns of prose, any one will do.
    may_lack = template.kind is Strings and len(absent) < len(set(template.slots))
    slots = [
        slot
        for slot, name in enumerate(template.slots)
        if not (may_lack or slot in template.unused) or name not in absent
    ]
    places = find_places(offered_names, [template.slots[slot] for slot in slots], table.warnings)
    sources = [offered[place][1:] for place in places]
    for column, count in Counter(column for column, _ in sources).items():
        if count != widths[column]:
            message = (
                f"holds vectors of {widths[column]} numbers, but the known rows' have {count}."
            )
            raise table.fault(0, column, message)
    return slots, sources


def are_bare_texts(table: Table, slots: Sequence[str]) -> bool:
    """Whether the table is one column that stands for all of the job's strings."""
    if len(table.columns) > 1:
        return False
    return not table.names or (table.names[0] not in slots and is_text_name(table.name(0)))


def _settle(table: Table, features: Features, known: _Used, options: ReadingOptions) -> None:
    """`missing` applies to the columns that it applied to in the upload. Others keep their gaps."""
    further = [place for place, slot in enumerate(known.slots) if slot in known.template.further]
    kept = features.values[:, further]
    if further:
        features.values[:, further] = 0
    settle_gaps(table, features, options, known=known)
    if further:
        kept = kept if features.rows is None else kept[features.rows]
        features.values[:, further] = np.where(np.isfinite(kept), kept, np.nan)


def respell_names(table: Table, known: Sequence[str]) -> None:
    """A lacking name goes to the one column that has it in another case or spacing."""
    names = table.names or []
    lacking, spare = defaultdict(list), defaultdict(list)
    for name in set(known) - set(names):
        lacking[_folded(name)].append(name)
    for name in set(names) - set(known) if lacking else ():
        spare[_folded(name)].append(name)
    meant = {
        spare[key][0]: lacking[key][0] for key in spare if len(spare[key]) == len(lacking[key]) == 1
    }
    if meant:
        given = [name for name in names if name in meant]
        message = (
            f"The columns {_listed(given)} were taken as {_listed([meant[n] for n in given])}."
        )
        table.warnings.append(Caveat("columns_respelled", message))
        table.names = [meant.get(name, name) for name in names]


def _folded(name: str) -> str:
    return _SPACING.sub("", unicodedata.normalize("NFC", name).casefold())


def find_places(offered: Sequence[str], wanted: Sequence[str], warnings: list[Caveat]) -> list[int]:
    """Where each wanted name is offered. Columns of one name are paired in their order."""
    places = defaultdict(list)
    for place, name in enumerate(offered):
        places[name].append(place)
    counts = Counter(wanted)
    if missing := [name for name in counts if name not in places]:
        raise MissingColumnsError(
            f"The new rows lack {len(missing):,} of the known rows' columns: {_listed(missing)}. "
            f"They have {_listed(offered)}.",
            len(missing),
        )
    for name, count in counts.items():
        if len(places[name]) != count:
            raise MissingColumnsError(
                f"The new rows have {len(places[name])} columns named {quote(name)}, and the known "
                f"rows have {count}. Give the same number.",
                1,
            )
    remaining = {name: iter(places[name]) for name in counts}
    found = [next(remaining[name]) for name in wanted]
    repeated = [name for name, count in counts.items() if count > 1]
    if repeated and found != sorted(found):
        message = f"Columns that share a name were paired in their order: {_listed(repeated)}."
        warnings.append(Caveat("columns_by_position", message))
    return found


def _vectors(table: Table, template: Template) -> dict[int, Content]:
    """Where the job has vectors, their length is the job's, however few of the new cells have it.

    A column with vectors of only another length keeps that, to be refused for it.
    """
    found = vector_columns(table)
    widths = {each.name: len(range(*each.features or (1,))) for each in template.features}
    for column, name in enumerate(table.names or ()):
        width, cells = widths.get(name, 1), table.columns[column]
        if width == 1 or (column in found and found[column].width == width):
            continue
        values = read_vectors(cells if is_list(cells) else as_text(cells), width)
        if values is not None and (column not in found or not np.isnan(values).all()):
            found[column] = Content("vectors", values, is_plain=True)
    return found


def _names(table: Table, widths: Sequence[int], template: Template) -> list[str]:
    """The table's own, or else the job's, in the order of its file or of its data."""
    if table.names and template.has_header:
        return table.names
    whole = template.table.columns if template.table else template.features
    for columns in whole, template.features, template.plain or template.features:
        if len(columns) == len(widths):
            names = [column.name for column in columns]
            break
    else:
        if set(widths) != {1} or len(widths) != len(template.slots):
            other = f", or the {len(whole)} of their table" if len(whole) > len(columns) else ""
            raise MissingColumnsError(
                f"The new rows have {len(widths)} columns, which cannot be matched by name. "
                f"Give the known rows' {len(columns)} columns{other}.",
                len(template.slots),
            )
        names = template.slots
    if template.has_header:
        table.warnings.append(by_position(names))
    return names


def by_position(names: Sequence[str]) -> Caveat:
    message = f"The new rows' columns have no names, so were taken as {_listed(names)}."
    return Caveat("columns_by_position", message)


def _gather(
    table: Table,
    vectors: dict[int, Content],
    sources: Mapping[int, tuple[int, int]],
    template: Template,
    options: ReadingOptions,
) -> Features:
    """`sources` has the table's column for each slot that is used, and the place in its vectors."""
    is_category = template.is_category[list(sources)]
    owners = np.array([column for column, _ in sources.values()], np.int32)
    plain = sorted(set(owners[~is_category].tolist()) - set(vectors))
    decimal = options.decimal or follow_decimal(table, plain, template.reading)
    decimals = [decimal] if options.decimal else [decimal, OTHER_MARK[decimal]]
    # What a file marks as categories or names still holds numbers where the job has them.
    contents = vectors | read_contents(replace(table, marks={}), plain, decimal)

    columns: list[Floats] = []
    for (slot, (column, part)), holds_categories in zip(sources.items(), is_category, strict=True):
        if slot in template.texts:
            columns.append(text_codes(table.columns[column]))
        elif holds_categories:
            codes, unknown = template.encode(slot, table.columns[column])
            columns.append(codes)
            if unknown:
                message = f"{table.listed([column])} has categories that the known rows lack"
                message += "" if template.is_prepared else ", which differ from all of theirs"
                message += f": {_listed(unknown)}."
                table.warnings.append(Caveat("unknown_categories", message))
        else:
            content, cells = contents[column], table.columns[column]
            is_bare = content.is_plain or content.holds == "nothing" or not is_text(cells)
            if is_bare and template.forms.get(slot) not in COUNTS:
                values = values_of(table, column, content)
                if content.holds == "numbers":
                    values = template.notation(slot).of_numbers(values)
            else:
                values = template.notation(slot).read(table, column, decimals)
            if unit := table.reading.get("durations", {}).get(table.name(column)):
                own = template.reading.get("durations", {}).get(template.slots[slot], "seconds")
                values = _in_ticks(values, unit, own)
            columns.append(values[:, part] if values.ndim == 2 else values)
    values = side_by_side(columns).astype(np.float64, copy=False)  # Gaps are filled in place.
    _refuse_header(table, values[0, ~is_category], plain)
    return Features(values, owners, is_category, np.zeros_like(is_category))


def _in_ticks(values: Floats, unit: str, wanted: str) -> Floats:
    """By a whole factor, which keeps whole numbers exact."""
    have, want = TICKS_PER_SECOND[unit], TICKS_PER_SECOND[wanted]
    return np.asarray(values * (want // have) if want >= have else values / (have // want))


def _refuse_header(table: Table, first_row: Floats, columns: list[int]) -> None:
    """A first line with words for all numbers is no row of gaps: the file was misread."""
    if table.names is None and table.line_of and columns and np.isnan(first_row).all():
        cells = [texts_of(table.columns[column][:1])[0] for column in columns]
        if all(map(is_word, cells)):
            message = f"holds {quote(cells[0])}, but the known rows have numbers there."
            raise table.fault(0, columns[0], message)


def _data(features: Features, slots: list[int], template: Template) -> Data:
    """New rows are not measured against each other, so are not checked as a table would be."""
    if template.unused:
        values = np.full((len(features.values), len(template.slots)), np.nan)
        values[:, slots] = features.values
        return Mixed(values, template.is_category)
    if features.is_category.any():
        return Mixed(features.values, features.is_category)
    is_gapped = np.isnan(features.values).any()
    return GappedPoints(features.values) if is_gapped else Points.of(features.values)


def _listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
    return f"[{', '.join(map(quote, names[:_MOST_NAMED]))}]{more}"
