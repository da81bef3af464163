"""What a user may say about a file. None leaves it to be guessed."""

from collections.abc import Collection
from dataclasses import dataclass, fields
from typing import Annotated, Any, Literal

from fastapi import Query

from dendrocut.data.errors import InputError

Kind = Literal["points", "strings", "distances", "condensed_distances", "edges", "pairs"]
Decimal = Literal[".", ","]
Missing = Literal["error", "mean", "drop", "pairwise"]

SPELLING = frozenset({"encoding", "delimiter", "decimal", "sheet"})
"""The options that say where the cells are and how they are spelt, but not what they mean."""


def _about(description: str, **rules: str) -> object:
    return Query(description=description, **rules)  # type: ignore[arg-type]


_Header = Annotated[bool | None, _about("Whether the first row names the columns.")]
_Delimiter = Annotated[
    str | None,
    _about("What separates the cells. A space means any whitespace.", pattern=r"^[\t ,;:|]$"),
]
_Decimal = Annotated[Decimal | None, _about("The decimal mark.")]
_Encoding = Annotated[
    str | None, _about("A text file's encoding, such as cp1250.", pattern=r"^[\w-]{1,30}$")
]
_Sheet = Annotated[
    str | None,
    _about("A workbook's sheet, an archive's file or an npz's array: name, or number from 0."),
]
_TRANSPOSE = "Whether the items are the file's columns."
_MISSING = "Refuse gaps, fill in the column's mean, drop their rows, or skip them pairwise."


@dataclass(frozen=True)
class FileOptions:
    kind: Annotated[Kind | None, _about("What the file holds. Default: points, or strings.")] = None
    columns: Annotated[
        str | None,
        _about("The columns to cluster: names, patterns or numbers, with commas between."),
    ] = None
    exclude: Annotated[str | None, _about("The columns to leave out, given likewise.")] = None
    transpose: Annotated[bool, _about(_TRANSPOSE)] = False
    similarity: Annotated[
        bool, _about("For distances and pairs: whether larger values mean closer.")
    ] = False
    name_column: Annotated[str | None, _about("The column that names the rows.")] = None
    weight_column: Annotated[str | None, _about("The column that holds the rows' weights.")] = None
    header: _Header = None
    delimiter: _Delimiter = None
    decimal: _Decimal = None
    encoding: _Encoding = None
    sheet: _Sheet = None
    missing: Annotated[Missing, _about(_MISSING)] = "error"

    def given(self) -> set[str]:
        return {each.name for each in fields(self) if getattr(self, each.name) != each.default}

    def as_query(self) -> dict[str, str]:
        values = {name: getattr(self, name) for name in sorted(self.given())}
        return {name: str(v).lower() if isinstance(v, bool) else v for name, v in values.items()}

    def allow_only(self, allowed: Collection[str], subject: str) -> None:
        if unused := self.given().difference(allowed):
            raise InputError(f"The option `{min(unused)}` does not apply to {subject}. Drop it.")

    def allow_kinds(self, kinds: Collection[Kind], subject: str) -> None:
        if self.kind and self.kind not in kinds:
            raise InputError(
                f"The file is {subject}, which cannot be read as {self.kind}. "
                "Drop the option `kind`."
            )


@dataclass(frozen=True)
class NewRowOptions:
    """Where a file of new rows differs from the job's dataset. None means that it does not."""

    transpose: Annotated[bool | None, _about(_TRANSPOSE)] = None
    header: _Header = None
    delimiter: _Delimiter = None
    decimal: _Decimal = None
    encoding: _Encoding = None
    sheet: _Sheet = None
    missing: Annotated[Missing | None, _about(_MISSING)] = None

    def given(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}


NEW_ROW_OPTIONS = frozenset(each.name for each in fields(NewRowOptions))
