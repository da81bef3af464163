"""The parts that say how a file or a frame of new rows is read."""

from dataclasses import fields
from typing import Any, Literal, Self

import msgspec

from dendrocut.io import source_table
from dendrocut.io.model_file.parts import Count, Part, Sizes, part_of, require, value_of
from dendrocut.io.model_file.rows import FORM_NAMES, FORMS
from dendrocut.io.options import NEW_ROW_OPTIONS
from dendrocut.io.tables.new_rows import notation, template

_OPTIONS = NEW_ROW_OPTIONS | {"na", "day_first"}
_TRANSPOSED_OPTIONS = {"exclude", "name_column"}


class Column(Part):
    stands_for = source_table.Column
    name: str
    role: Literal["feature", "name", "weight", "attribute"]
    features: tuple[Count, Count] | None

    def verify(self, sizes: Sizes) -> None:
        start, stop = self.features or (0, 1)
        require(start < stop <= max(1, sizes["slots"]), f"{self.name!r} is in the data")


class Notation(Part):
    stands_for = notation.Notation
    forms: list[str]
    strays: list[str]

    def value(self) -> notation.Notation:
        return notation.Notation(frozenset(self.forms), frozenset(self.strays))


class Spelling(msgspec.Struct, forbid_unknown_fields=True, omit_defaults=True):
    """Of the job's own file."""

    header: bool | None = None
    delimiter: str | None = None
    decimal: str | None = None
    first_index: int | None = None
    durations: dict[str, str] = {}
    options: dict[str, str] = {}


class Template(Part):
    stands_for, has_own_sizes = template.Template, True
    kind: Literal["points", "gapped_points", "sparse_points", "mixed", "strings", "point_sets"]
    d: Count | None
    columns: list[str] | None
    table: list[Column] | None
    reading: Spelling
    is_prose: bool
    is_prepared: bool
    unused: list[Count]
    forms: dict[Count, str]
    plain: list[Column]
    texts: list[Count]
    categories: dict[Count, dict[str, float]]
    notations: dict[Count, Notation]
    means: dict[Count, float]

    @classmethod
    def of(cls, value: template.Template) -> Self:
        """Without the dropped rows, and without the options that new rows do not follow."""
        given = value.options
        kept = _OPTIONS | (_TRANSPOSED_OPTIONS if "transpose" in given else set())
        reading = {name: value.reading.get(name) for name in Spelling.__struct_fields__}
        reading["options"] = {name: given[name] for name in sorted(kept & given.keys())}
        own: dict[str, Any] = {
            "kind": FORM_NAMES[value.kind],
            "table": value.table and part_of(value.table.columns),
            "reading": Spelling(**{k: v for k, v in reading.items() if v is not None}),
        }
        others = (name for name in cls.__struct_fields__ if name not in own)
        return cls(**own, **{name: part_of(getattr(value, name)) for name in others})

    def value(self) -> template.Template:
        own: dict[str, Any] = {
            "kind": FORMS[self.kind],
            "table": self.table and source_table.SourceTable(value_of(self.table)),
            "reading": msgspec.to_builtins(self.reading),
            "unused": frozenset(self.unused),
            "texts": frozenset(self.texts),
        }
        others = (each.name for each in fields(template.Template) if each.name not in own)
        return template.Template(**own, **{name: value_of(getattr(self, name)) for name in others})

    def declare(self, sizes: Sizes) -> None:
        sizes["slots"] = self.d or len(self.table or ())

    def verify(self, sizes: Sizes) -> None:
        require((self.d or 0) == sizes["inputs"], "the steps take the table's columns")
        require(self.columns is None or len(self.columns) == self.d, "each column has a name")
        slots = [*self.unused, *self.texts, *self.categories, *self.notations, *self.means]
        require(max(slots, default=-1) < sizes["inputs"], "the listed columns are in the data")
        if self.table and self.d and self.kind != "sparse_points":
            spans = sorted(each.features or (0, 0) for each in self.table if each.role == "feature")
            filled = [slot for span in spans for slot in range(*span)]
            require(filled == list(range(len(filled))) and len(filled) == self.d, "the table fits")
        msgspec.json.decode(self.reading.options.get("na", "[]"), type=list[str])
