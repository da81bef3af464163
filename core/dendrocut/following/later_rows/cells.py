"""A later table's cells, under the names that its columns had in the earlier one."""

import json
from collections.abc import Collection, Sequence

import numpy as np
import pyarrow as pa

from dendrocut.data.errors import InputError
from dendrocut.features.preparation import Preparation
from dendrocut.following.later_rows.whole_tables import cells_of, has_header, table_of
from dendrocut.io.cells.table import Table, trimmed
from dendrocut.io.cells.typed import floats_among
from dendrocut.io.content import Upload
from dendrocut.io.errors import MissingColumnsError
from dendrocut.io.source_table import Column, Offer
from dendrocut.io.tables.contents import empty_gaps
from dendrocut.io.tables.new_rows.matching import (
    by_position,
    find_places,
    respell_names,
)
from dendrocut.io.tables.new_rows.template import Template, features_of
from dendrocut.resources.reservations import reserve

# What an upload says of its own guesses, which no longer hold.
_OF_GUESSES = frozenset({
    "cells_unreadable", "columns_beside_vector", "columns_left_out", "dates_ambiguous",
    "looks_like_index", "looks_like_pairs", "looks_like_total", "rows_dropped", "values_imputed",
})  # fmt: skip
INHERITED_OPTIONS = "missing", "na", "day_first"

Spans = dict[int, tuple[int, int] | None]
"""For the later table's columns that fill the data, which of its columns they do."""


class LaterCells:
    """`known` is the earlier table, `source` the later one, and `table` the cells of that."""

    def __init__(self, new: Upload, earlier: Upload) -> None:
        self.new, self.earlier = new, earlier
        self.known, self.source = earlier.table or table_of(earlier), table_of(new)
        self.by_name = has_header(new) and has_header(earlier)
        theirs = {n: v for n, v in options_of(earlier).items() if n in INHERITED_OPTIONS}
        self.options = theirs | options_of(new)
        data, columns = new.dataset.data, self.source.columns
        reserve(4 * 8 * data.n * max(len(columns), data.d or 1))
        self.table = table = Table(
            [trimmed(cells_of(column, data, self.source)) for column in columns],
            [column.name for column in columns],
            reading={name: new.reading[name] for name in ["durations"] if name in new.reading},
            warnings=[each for each in new.warnings if each.code not in _OF_GUESSES],
        )
        if self.by_name:
            respell_names(table, [each.name for each in self.known.columns])
        for place, column in enumerate(columns):
            if (floats := floats_among(column.original)) is not None:
                table.typed[place] = np.asarray(floats)
        empty_gaps(table, json.loads(self.options.get("na", "[]")))
        self._length = len(table.columns[0])

    @property
    def names(self) -> list[str]:
        assert self.table.names is not None
        return self.table.names

    def name_by_position(self, slots: list[str]) -> None:
        """The columns are all those of the earlier file, or its clustered ones are among them."""
        columns, whole = self.source.columns, self.known.columns
        own = sorted(
            (place for place, each in enumerate(columns) if each.role == "feature"),
            key=lambda place: columns[place].features or (0, 0),
        )
        features = [each.name for each in features_of(self.known)]
        every = list(range(len(columns)))
        pairings = [(every, [each.name for each in whole])] * bool(self.earlier.table)
        pairings += [(own, features), (own, slots), (every, features), (every, slots)]
        for places, names in pairings:
            if len(places) == len(names) and not (self.earlier.dataset.sparse and names != slots):
                self.table.names = [f"{each.name} ({place})" for place, each in enumerate(columns)]
                for place, name in zip(places, names, strict=True):
                    self.names[place] = name
                self.table.warnings += [by_position(names)] * has_header(self.earlier)
                return
        if self.earlier.dataset.kind != "strings":
            raise other_width(self.new.dataset.d, len(slots))

    def require_columns(
        self, template: Template, offers: Sequence[Offer], preparation: Preparation | None
    ) -> None:
        """All that are lacking are named at once. One that was not used is added, empty."""
        known = self.known
        offered = [known.columns[each.place] for each in offers] or features_of(known)
        used = _used(offered, preparation) if preparation else None
        may_lack_own = template.is_prepared and self.options.get("missing", "keep") == "keep"
        needed = []
        for column in dict.fromkeys(each[:3] for each in [*features_of(known), *offered]):
            name, _, span = column
            if name in self.names or (span and span[1] - span[0] > 1) or template.kind.sparse:
                continue
            is_needed = span is not None if used is None else name in used
            if is_needed or (span and not may_lack_own):
                needed.append(name)
            else:
                self.names.append(name)
                self.table.columns.append(pa.nulls(self._length, pa.float64()))
        find_places(self.names[: len(self.source.columns)], needed, [])

    def spans(self, template: Template) -> Spans:
        features = template.features
        if not {each.name for each in features} <= set(self.names):
            features = [Column(n, "feature", (s, s + 1)) for s, n in enumerate(template.slots)]
        if not {each.name for each in features} <= set(self.names):
            # One column of vectors stands for the earlier table's many.
            return {self.names.index(template.slots[0].rpartition("[")[0]): (0, len(features))}
        places = find_places(self.names, [each.name for each in features], [])
        return {place: each.features for place, each in zip(places, features, strict=True)}

    def places(self, names: Sequence[str], spans: Collection[int]) -> list[int]:
        """Columns of one name are paired in their order."""
        order = sorted(range(len(self.names)), key=lambda place: place not in spans)
        places: dict[str, list[int]] = {}
        for place in reversed(order):
            places.setdefault(self.names[place], []).append(place)
        return [places[name].pop() if places[name][1:] else places[name][0] for name in names]

    def place_of(self, role: str, taken: Collection[int]) -> int | None:
        """The column that had this role, or else the one to which the upload gave it."""
        named = [each.name for each in self.known.columns if each.role == role]
        if self.earlier.table and named and named[0] in self.names:
            return self.names.index(named[0])
        own = (p for p, each in enumerate(self.source.columns) if each.role == role)
        place = next((place for place in own if place not in taken), None)
        if place is None and role == "weight" and self.earlier.table:
            find_places(self.names, named, [])
        return place


def options_of(upload: Upload) -> dict[str, str]:
    return dict(upload.reading.get("options", {}))


def other_width(given: int | None, known: int | None) -> InputError:
    return MissingColumnsError(
        f"The new rows have {given or 0:,} columns of numbers, which cannot be matched by name, "
        f"and the earlier ones have {known:,}. Give the same columns.",
        known or 0,
    )


def _used(offered: Sequence[Column], preparation: Preparation) -> set[str]:
    names = [each.name for each in offered for _ in range(*each.features or (1,))]
    kinds = preparation.numbers, preparation.categories, preparation.texts
    return {names[step.column] for steps in kinds for step in steps if step.column < len(names)}
