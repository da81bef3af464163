"""Reading a later table's cells again, by the roles and codes of the earlier dataset."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Literal, cast

import numpy as np

from dendrocut.data import Data, GappedPoints, Mixed, Points, SparsePoints
from dendrocut.data.dataset import Dataset
from dendrocut.data.features import ColumnRole
from dendrocut.features.preparation import Preparation
from dendrocut.following.later_rows.cells import LaterCells, Spans
from dendrocut.following.later_rows.offers import later_offers
from dendrocut.following.later_rows.whole_tables import has_header
from dendrocut.io.cells.table import texts_of
from dendrocut.io.content import Upload
from dendrocut.io.options import Missing, ReadingOptions
from dendrocut.io.source_table import Column, Offer, SourceTable
from dendrocut.io.tables.contents import read_contents
from dendrocut.io.tables.decimals import decimal_of
from dendrocut.io.tables.new_rows.matching import (
    are_bare_texts,
    find_places,
    match_table,
)
from dendrocut.io.tables.new_rows.template import Template, features_of
from dendrocut.io.tables.offers import offers_of
from dendrocut.io.tables.texts import joined
from dendrocut.methods.spec import Spec
from dendrocut.runtime.arrays import Floats, Indexes

_Role = Literal["name", "weight", "attribute"]
_EXTRA = "The earlier clustering did not have it."


def reread_strings(later: LaterCells) -> Upload:
    """Of several columns of prose, any one will do."""
    source, wanted = later.source, [each.name for each in features_of(later.known)]
    if later.earlier.table and not later.by_name:
        later.name_by_position(wanted)
    places = [later.names.index(name) for name in wanted if name in later.names]
    if not (places and later.earlier.table):
        own = [p for p, each in enumerate(source.columns) if each.role == "feature"]
        places = own if later.new.dataset.kind == "strings" else list(source.texts)
        is_bare = are_bare_texts(later.table, wanted)
        if not places or (later.by_name and later.earlier.table and not is_bare):
            find_places(later.names, wanted, [])
    rows, known = source.rows, later.earlier.dataset
    later.table.warnings += [w for w in later.new.warnings if w.code == "rows_dropped"]
    strings = joined([source.kept(later.table.columns[place]) for place in places])
    texts = [later.names[place] for place in places] if known.texts else []
    dataset = Dataset(strings, texts=texts, is_of_texts=bool(texts))
    return _upload(later, dataset, dict.fromkeys(places), rows, [], [])


def reread_points(
    later: LaterCells, spec: Spec, preparation: Preparation | None, reference: str | None
) -> Upload:
    earlier, table = later.earlier, later.table
    template = _template(later, spec)
    if not later.by_name:
        later.name_by_position(template.slots)
    offers = offers_of(later.known, reference)
    later.require_columns(template, offers, preparation)
    missing = cast(Missing, later.options.get("missing", "keep"))
    options = ReadingOptions(missing=missing, decimal=decimal_of(later.new.reading))
    matched = match_table(table, template, options)
    data, rows = matched.dataset.data, matched.table.rows if matched.table else None
    spans = later.spans(template)
    if not offers and preparation and earlier.dataset.has_gaps:
        offers = _own_columns(later.known, template)
    places = later.places([later.known.columns[each.place].name for each in offers], spans)
    offers = later_offers(offers, later.known, table, places, later.options)
    prose = [later.known.columns[place].name for place in later.known.texts]
    texts = [later.names.index(name) for name in prose if name in later.names]
    known, given = earlier.dataset, later.new.dataset
    dataset = Dataset(
        _in_form_of(known.data, data),
        columns=known.columns,
        gap=(given.gap or known.gap) if missing == "keep" and _has_nan(data) else None,
        texts=[later.names[place] for place in texts],
        is_of_texts=known.is_of_texts and bool(texts),
        texts_in_other_script=known.texts_in_other_script,
    )
    return _upload(later, dataset, spans, rows, offers, texts)


def _own_columns(known: SourceTable, template: Template) -> list[Offer]:
    """Offering the columns makes sure that they are prepared, though these have no gaps."""
    return [
        Offer(place, "category" if template.is_category[span[0]] else "number")
        for place, column in enumerate(known.columns)
        if (span := column.features)
    ]


def _template(later: LaterCells, spec: Spec) -> Template:
    """Of the dataset's own columns, each of which has a name in it."""
    earlier = later.earlier
    known = Dataset(earlier.dataset.data, columns=earlier.dataset.columns)
    if isinstance(known.data, Points) and later.options.get("missing") != "mean":
        known = replace(known, data=known.data.take(np.zeros(1, np.int64)))  # Spares a pass.
    reading = earlier.reading | {"options": later.options}
    template = Template.of(known, earlier.table, reading, None)
    keeps_gaps = spec.with_method_defaults().prepare == "auto" and not known.sparse
    return replace(template, columns=template.slots, is_prepared=keeps_gaps)


def _upload(
    later: LaterCells,
    dataset: Dataset,
    spans: Spans,
    rows: Indexes | None,
    offers: Sequence[Offer],
    texts: Sequence[int],
) -> Upload:
    table, new = later.table, later.new
    taken = {*spans, *(each.place for each in offers)}
    named, weighing = later.place_of("name", taken), later.place_of("weight", taken)
    roles: dict[int | None, _Role] = {named: "name", weighing: "weight"}
    columns = list(_columns(later, dataset.data, spans, roles, taken, has_all_rows=rows is None))
    source = SourceTable(columns, rows, offers=offers, texts=texts)
    names = None if named is None else texts_of(source.kept(table.columns[named]))
    weights = None if weighing is None else _weights(later, weighing, rows)
    reading = new.reading or later.earlier.reading
    reading = reading and reading | {
        "options": later.options,
        "durations": later.earlier.reading.get("durations", {}),
        "name_column": named,
        "weight_column": weighing,
    }
    dataset = replace(dataset, names=names, weights=weights)
    return Upload(dataset, reading, table.warnings, source, _roles(later, columns))


def _columns(
    later: LaterCells,
    data: Data,
    spans: Spans,
    roles: Mapping[int | None, _Role],
    taken: Collection[int],
    *,
    has_all_rows: bool,
) -> Iterator[Column]:
    table, given = later.table, later.source.columns
    # The data says all that plain numbers do, unless reading changed it.
    is_whole = has_all_rows and not ({"missing", "na"} & later.options.keys())
    for place, cells in enumerate(table.columns):
        own = given[place] if place < len(given) else None
        is_own_name = has_header(later.new) or place not in taken
        name = own.name if own and is_own_name else later.names[place]
        original = None if own is None else own.original
        original = table.originals.get(place) if original is None else original
        if place not in spans:
            yield Column(name, roles.get(place, "attribute"), None, cells, original)
            continue
        span = spans[place]
        is_category = span and isinstance(data, Mixed) and data.is_category[span[0]]
        is_plain = span and own and own.cells is None and is_whole and not is_category
        kept = None if is_plain and not (data.sparse or table.reading) else cells
        yield Column(name, "feature", span, kept, original)


def _weights(later: LaterCells, place: int, rows: Indexes | None) -> Floats:
    values = read_contents(later.table, [place], decimal_of(later.new.reading))[place].values
    if values is None or values.ndim > 1:
        raise later.table.fault(0, place, "is not a column of numbers, so cannot be weights.")
    return np.array(values if rows is None else values[rows], np.float64)


def _roles(later: LaterCells, columns: Sequence[Column]) -> list[ColumnRole]:
    theirs, ours = ({r.column: r for r in each.roles} for each in (later.earlier, later.new))
    known = {each.name for each in later.known.columns}
    roles = []
    for column, name in zip(columns, later.names, strict=True):
        if name in theirs:
            roles.append(replace(theirs[name], column=column.name))
        elif role := ours.get(column.name):
            is_extra = name not in known and column.role == "attribute"
            roles.append(replace(role, why=_EXTRA) if is_extra else role)
    return roles


def _in_form_of(known: Data, data: Data) -> Data:
    if isinstance(data, Points) and known.sparse:
        return SparsePoints.of(data.values)
    if isinstance(data, Points) and isinstance(known, Points) and known.is_narrow:
        return data.narrowed(known.take(np.zeros(1, np.int64)).cells.dtype)
    return data


def _has_nan(data: Data) -> bool:
    return isinstance(data, GappedPoints | Mixed) and bool(np.isnan(data.values).any())
