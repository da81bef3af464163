"""Later rows, read as the earlier ones were.

An upload guesses its columns' roles from its own cells, and may guess otherwise than the last one
did. So its table is taken back to its cells and read again by the earlier dataset. The outcome has
the earlier columns in the earlier order and with the earlier codes, beside the later file's table.
"""

import json
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from dendrocut.data import Data, GappedPoints, Mixed, Points, SparsePoints
from dendrocut.data.dataset import Dataset
from dendrocut.data.errors import InputError
from dendrocut.data.features import ColumnRole
from dendrocut.distances import METRICS
from dendrocut.features.preparation import Preparation
from dendrocut.following.later_rows.offers import later_offers
from dendrocut.following.later_rows.whole_tables import cells_of, has_header, table_of
from dendrocut.io.cells.table import Table, texts_of, trimmed
from dendrocut.io.cells.typed import floats_among
from dendrocut.io.content import Upload
from dendrocut.io.errors import MissingColumnsError
from dendrocut.io.options import ReadingOptions
from dendrocut.io.source_table import Column, Offer, SourceTable
from dendrocut.io.tables.contents import empty_gaps, read_contents
from dendrocut.io.tables.decimals import decimal_of
from dendrocut.io.tables.new_rows.datasets import match_dataset
from dendrocut.io.tables.new_rows.matching import (
    are_bare_texts,
    by_position,
    find_places,
    match_table,
)
from dendrocut.io.tables.new_rows.template import Template, features_of
from dendrocut.io.tables.offers import offers_of
from dendrocut.io.tables.texts import joined
from dendrocut.methods.spec import Spec
from dendrocut.resources.reservations import reserve
from dendrocut.runtime.arrays import Floats, Indexes

# What an upload says of its own guesses, which no longer hold.
_OF_GUESSES = frozenset({
    "cells_unreadable", "columns_beside_vector", "columns_left_out", "dates_ambiguous",
    "looks_like_index", "looks_like_pairs", "looks_like_total", "rows_dropped", "values_imputed",
})  # fmt: skip
_INHERITED_OPTIONS = "missing", "na", "day_first"
_EXTRA = "The earlier clustering did not have it."


def read_alike(
    new: Upload,
    earlier: Upload,
    spec: Spec,
    preparation: Preparation | None,
    reference: str | None = None,
) -> Upload:
    """`new` itself if it needs no change. `spec` is the later request.

    The `preparation` and the column of known classes, `reference`, are the earlier clustering's.
    """
    known, given = earlier.dataset, new.dataset
    if known.kind == "strings":
        is_of_numbers = given.kind != "strings" and not _measures_strings(spec)
        return new if is_of_numbers else _as_strings(new, earlier)
    if not isinstance(known.data, Points | GappedPoints | Mixed | SparsePoints):
        return _of_same_kind(new, known)
    if given.kind not in ("points", "mixed") and not new.table:
        return _of_same_kind(new, known)
    if isinstance(given.data, SparsePoints):
        new = _sparse_alike(new, earlier)
        if known.sparse:
            return new
    if _is_ready(new, earlier) and not (preparation and known.has_gaps):
        return _named_alike(new, known)
    return _Rereading(new, earlier).as_points(spec, preparation, reference)


def _measures_strings(spec: Spec) -> bool:
    metric = METRICS.get(spec.metric or "semantic")
    return metric is not None and "strings" in metric.kinds


def _of_same_kind(new: Upload, known: Dataset) -> Upload:
    given = new.dataset
    if (given.kind, given.d) != (known.kind, known.d):
        width = f" of {known.d:,} columns" if known.d else ""
        raise InputError(
            f"The earlier rows are {known.kind}{width}, and the new ones are {given.kind}. "
            "Give the same, or cluster them without `follows`."
        )
    return new


def _as_strings(new: Upload, earlier: Upload) -> Upload:
    if new.table:
        return _Rereading(new, earlier).as_strings()
    return _of_same_kind(new, earlier.dataset)


def _sparse_alike(new: Upload, earlier: Upload) -> Upload:
    """With the earlier columns, and dense if those were."""
    known = earlier.dataset
    template = Template(SparsePoints, known.d, known.columns, None, earlier.reading)
    matched = match_dataset(new, template, {})
    data, table = matched.dataset.data, new.table
    assert isinstance(data, SparsePoints)
    if data.d != known.d:
        raise _other_width(data.d, known.d)
    if not known.sparse:
        reserve(8 * data.n * data.d)
    elif data is new.dataset.data and new.dataset.columns == known.columns:
        return new
    if table:
        whole = (c._replace(features=(0, data.d)) if c.features else c for c in table.columns)
        table = replace(table, columns=list(whole))
    dataset = replace(
        new.dataset, data=data if known.sparse else data.dense(), columns=known.columns
    )
    return matched._replace(dataset=dataset, table=table)


def _is_ready(new: Upload, earlier: Upload) -> bool:
    """Whether both are plain numbers in the same columns, so that there is nothing to read."""
    known, given = earlier.dataset, new.dataset
    are_points = isinstance(known.data, Points) and isinstance(given.data, Points)
    are_named = known.columns and given.columns
    if not are_points or known.d != given.d or (are_named and known.columns != given.columns):
        return False
    tables = [each.table for each in (new, earlier) if each.table]
    if any(t.offers or t.texts or any(c.cells is not None for c in features_of(t)) for t in tables):
        return False
    has_rules = any(
        each.reading.get("durations") or "na" in _options(each) for each in (new, earlier)
    )
    has_rules |= any(name in _options(earlier) for name in _INHERITED_OPTIONS)
    theirs, ours = (
        {c.role: c.name for c in each.table.columns if c.role in ("name", "weight")}
        if each.table
        else {}
        for each in (earlier, new)
    )
    return not has_rules and theirs.items() <= ours.items()


def _named_alike(new: Upload, known: Dataset) -> Upload:
    if new.dataset.columns == known.columns:
        return new
    table, warnings = new.table, list(new.warnings)
    if known.columns:
        warnings.append(by_position(known.columns))
    if table and known.columns:
        named = (
            c._replace(name=known.columns[c.features[0]]) if _is_one_column(c) and c.features else c
            for c in table.columns
        )
        table = replace(table, columns=list(named))
    # An array's columns have no names, which also says that it is no table to prepare.
    dataset = replace(new.dataset, columns=known.columns)
    return new._replace(dataset=dataset, table=table, warnings=warnings)


class _Rereading:
    """The later table's cells, under the names that its columns had in the earlier one."""

    def __init__(self, new: Upload, earlier: Upload) -> None:
        self._new, self._earlier = new, earlier
        self._known, self._source = earlier.table or table_of(earlier), table_of(new)
        self._by_name = has_header(new) and has_header(earlier)
        theirs = {n: v for n, v in _options(earlier).items() if n in _INHERITED_OPTIONS}
        self._options = theirs | _options(new)
        data, columns = new.dataset.data, self._source.columns
        reserve(4 * 8 * data.n * max(len(columns), data.d or 1))
        self._table = table = Table(
            [trimmed(cells_of(column, data, self._source)) for column in columns],
            [column.name for column in columns],
            reading={name: new.reading[name] for name in ["durations"] if name in new.reading},
            warnings=[each for each in new.warnings if each.code not in _OF_GUESSES],
        )
        for place, column in enumerate(columns):
            if (floats := floats_among(column.original)) is not None:
                table.typed[place] = np.asarray(floats)
        empty_gaps(table, json.loads(self._options.get("na", "[]")))
        self._length = len(table.columns[0])

    @property
    def _names(self) -> list[str]:
        assert self._table.names is not None
        return self._table.names

    def as_strings(self) -> Upload:
        """Of several columns of prose, any one will do."""
        source, wanted = self._source, [each.name for each in features_of(self._known)]
        if self._earlier.table and not self._by_name:
            self._name_by_position(wanted)
        places = [self._names.index(name) for name in wanted if name in self._names]
        if not (places and self._earlier.table):
            own = [p for p, each in enumerate(source.columns) if each.role == "feature"]
            places = own if self._new.dataset.kind == "strings" else list(source.texts)
            is_bare = are_bare_texts(self._table, wanted)
            if not places or (self._by_name and self._earlier.table and not is_bare):
                find_places(self._names, wanted, [])
        rows, known = source.rows, self._earlier.dataset
        self._table.warnings += [w for w in self._new.warnings if w.code == "rows_dropped"]
        strings = joined([source.kept(self._table.columns[place]) for place in places])
        texts = [self._names[place] for place in places] if known.texts else []
        dataset = Dataset(strings, texts=texts, is_of_texts=bool(texts))
        return self._upload(dataset, dict.fromkeys(places), rows, [], [])

    def as_points(
        self, spec: Spec, preparation: Preparation | None, reference: str | None
    ) -> Upload:
        earlier, table = self._earlier, self._table
        template = self._template(spec)
        if not self._by_name:
            self._name_by_position(template.slots)
        offers = offers_of(self._known, reference)
        self._require_columns(template, offers, preparation)
        missing: Any = self._options.get("missing", "keep")
        options = ReadingOptions(missing=missing, decimal=decimal_of(self._new.reading))
        matched = match_table(table, template, options)
        data, rows = matched.dataset.data, matched.table.rows if matched.table else None
        spans = self._spans(template)
        if not offers and preparation and earlier.dataset.has_gaps:
            # Offering the columns makes sure that they are prepared, though these have no gaps.
            offers = [
                Offer(place, "category" if template.is_category[span[0]] else "number")
                for place, column in enumerate(self._known.columns)
                if (span := column.features)
            ]
        places = self._places([self._known.columns[each.place].name for each in offers], spans)
        offers = later_offers(offers, self._known, table, places, self._options)
        prose = [self._known.columns[place].name for place in self._known.texts]
        texts = [self._names.index(name) for name in prose if name in self._names]
        known, given = earlier.dataset, self._new.dataset
        dataset = Dataset(
            _in_form_of(known.data, data),
            columns=known.columns,
            gap=(given.gap or known.gap) if missing == "keep" and _has_nan(data) else None,
            texts=[self._names[place] for place in texts],
            is_of_texts=known.is_of_texts and bool(texts),
            texts_in_other_script=known.texts_in_other_script,
        )
        return self._upload(dataset, spans, rows, offers, texts)

    def _template(self, spec: Spec) -> Template:
        """Of the dataset's own columns, each of which has a name in it."""
        earlier = self._earlier
        known = Dataset(earlier.dataset.data, columns=earlier.dataset.columns)
        if isinstance(known.data, Points) and self._options.get("missing") != "mean":
            known = replace(known, data=known.data.take(np.zeros(1, np.int64)))  # Spares a pass.
        reading = earlier.reading | {"options": self._options}
        template = Template.of(known, earlier.table, reading, None)
        keeps_gaps = spec.with_method_defaults().prepare == "auto" and not known.sparse
        return replace(template, columns=template.slots, is_prepared=keeps_gaps)

    def _name_by_position(self, slots: list[str]) -> None:
        """The columns are all those of the earlier file, or its clustered ones are among them."""
        columns, whole = self._source.columns, self._known.columns
        own = sorted(
            (place for place, each in enumerate(columns) if each.role == "feature"),
            key=lambda place: columns[place].features or (0, 0),
        )
        features = [each.name for each in features_of(self._known)]
        every = list(range(len(columns)))
        pairings = [(every, [each.name for each in whole])] * bool(self._earlier.table)
        pairings += [(own, features), (own, slots), (every, features), (every, slots)]
        for places, names in pairings:
            if len(places) == len(names) and not (self._earlier.dataset.sparse and names != slots):
                self._table.names = [f"{each.name} ({place})" for place, each in enumerate(columns)]
                for place, name in zip(places, names, strict=True):
                    self._names[place] = name
                self._table.warnings += [by_position(names)] * has_header(self._earlier)
                return
        if self._earlier.dataset.kind != "strings":
            raise _other_width(self._new.dataset.d, len(slots))

    def _require_columns(
        self, template: Template, offers: Sequence[Offer], preparation: Preparation | None
    ) -> None:
        """All that are lacking are named at once. One that was not used is added, empty."""
        known = self._known
        offered = [known.columns[each.place] for each in offers] or features_of(known)
        used = _used(offered, preparation) if preparation else None
        may_lack_own = template.is_prepared and self._options.get("missing", "keep") == "keep"
        needed = []
        for column in dict.fromkeys(each[:3] for each in [*features_of(known), *offered]):
            name, _, span = column
            if name in self._names or (span and span[1] - span[0] > 1) or template.kind.sparse:
                continue
            is_needed = span is not None if used is None else name in used
            if is_needed or (span and not may_lack_own):
                needed.append(name)
            else:
                self._names.append(name)
                self._table.columns.append(pa.nulls(self._length, pa.float64()))
        find_places(self._names[: len(self._source.columns)], needed, [])

    def _spans(self, template: Template) -> dict[int, tuple[int, int] | None]:
        """For the later table's columns that fill the data, which of its columns they do."""
        features = template.features
        if not {each.name for each in features} <= set(self._names):
            features = [Column(n, "feature", (s, s + 1)) for s, n in enumerate(template.slots)]
        if not {each.name for each in features} <= set(self._names):
            # One column of vectors stands for the earlier table's many.
            return {self._names.index(template.slots[0].rpartition("[")[0]): (0, len(features))}
        places = find_places(self._names, [each.name for each in features], [])
        return {place: each.features for place, each in zip(places, features, strict=True)}

    def _places(self, names: Sequence[str], spans: Collection[int]) -> list[int]:
        """Columns of one name are paired in their order."""
        order = sorted(range(len(self._names)), key=lambda place: place not in spans)
        places: dict[str, list[int]] = {}
        for place in reversed(order):
            places.setdefault(self._names[place], []).append(place)
        return [places[name].pop() if places[name][1:] else places[name][0] for name in names]

    def _place_of(self, role: str, taken: Collection[int]) -> int | None:
        """The column that had this role, or else the one to which the upload gave it."""
        named = [each.name for each in self._known.columns if each.role == role]
        if self._earlier.table and named and named[0] in self._names:
            return self._names.index(named[0])
        own = (p for p, each in enumerate(self._source.columns) if each.role == role)
        place = next((place for place in own if place not in taken), None)
        if place is None and role == "weight" and self._earlier.table:
            find_places(self._names, named, [])
        return place

    def _upload(
        self,
        dataset: Dataset,
        spans: dict[int, tuple[int, int] | None],
        rows: Indexes | None,
        offers: Sequence[Offer],
        texts: Sequence[int],
    ) -> Upload:
        table, new = self._table, self._new
        taken = {*spans, *(each.place for each in offers)}
        named, weighing = self._place_of("name", taken), self._place_of("weight", taken)
        roles: dict[int | None, Any] = {named: "name", weighing: "weight"}
        # The data says all that plain numbers do, unless reading changed it.
        is_whole = rows is None and not ({"missing", "na"} & self._options.keys())
        columns = []
        for place, cells in enumerate(table.columns):
            own = self._source.columns[place] if place < len(self._source.columns) else None
            is_own_name = own is not None and (has_header(new) or place not in taken)
            name = own.name if own and is_own_name else self._names[place]
            original = None if own is None else own.original
            original = table.originals.get(place) if original is None else original
            if place not in spans:
                columns.append(Column(name, roles.get(place, "attribute"), None, cells, original))
                continue
            span, data = spans[place], dataset.data
            is_category = span and isinstance(data, Mixed) and data.is_category[span[0]]
            is_plain = span and own and own.cells is None and is_whole and not is_category
            kept = None if is_plain and not (data.sparse or table.reading) else cells
            columns.append(Column(name, "feature", span, kept, original))
        source = SourceTable(columns, rows, offers=offers, texts=texts)
        names = None if named is None else texts_of(source.kept(table.columns[named]))
        weights = None if weighing is None else self._weights(weighing, rows)
        reading = new.reading or self._earlier.reading
        reading = reading and reading | {
            "options": self._options,
            "durations": self._earlier.reading.get("durations", {}),
            "name_column": named,
            "weight_column": weighing,
        }
        dataset = replace(dataset, names=names, weights=weights)
        return Upload(dataset, reading, table.warnings, source, self._roles(columns))

    def _weights(self, place: int, rows: Indexes | None) -> Floats:
        values = read_contents(self._table, [place], decimal_of(self._new.reading))[place].values
        if values is None or values.ndim > 1:
            raise self._table.fault(0, place, "is not a column of numbers, so cannot be weights.")
        return np.array(values if rows is None else values[rows], np.float64)

    def _roles(self, columns: Sequence[Column]) -> list[ColumnRole]:
        theirs, ours = ({r.column: r for r in each.roles} for each in (self._earlier, self._new))
        known = {each.name for each in self._known.columns}
        roles = []
        for column, name in zip(columns, self._names, strict=True):
            if name in theirs:
                roles.append(replace(theirs[name], column=column.name))
            elif role := ours.get(column.name):
                is_extra = name not in known and column.role == "attribute"
                roles.append(replace(role, why=_EXTRA) if is_extra else role)
        return roles


def _used(offered: Sequence[Column], preparation: Preparation) -> set[str]:
    names = [each.name for each in offered for _ in range(*each.features or (1,))]
    steps: list[Any] = [*preparation.numbers, *preparation.categories, *preparation.texts]
    return {names[step.column] for step in steps if step.column < len(names)}


def _in_form_of(known: Data, data: Data) -> Data:
    if isinstance(data, Points) and known.sparse:
        return SparsePoints.of(data.values)
    if isinstance(data, Points) and isinstance(known, Points) and known.is_narrow:
        return data.narrowed(known.take(np.zeros(1, np.int64)).cells.dtype)
    return data


def _has_nan(data: Data) -> bool:
    return isinstance(data, GappedPoints | Mixed) and bool(np.isnan(data.values).any())


def _is_one_column(column: Column) -> bool:
    return len(range(*column.features or (0,))) == 1


def _options(upload: Upload) -> dict[str, str]:
    return dict(upload.reading.get("options", {}))


def _other_width(given: int | None, known: int | None) -> InputError:
    return MissingColumnsError(
        f"The new rows have {given or 0:,} columns of numbers, which cannot be matched by name, "
        f"and the earlier ones have {known:,}. Give the same columns.",
        known or 0,
    )
