"""The options of a reading, as a request's query gives them."""

from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import Query

from dendrocut.io.options import Decimal, Kind, Missing, ReadingOptions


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
_MISSING = "Keep gaps for `prepare`, refuse them, fill in means, drop rows, or skip them pairwise."


@dataclass(frozen=True)
class FileOptions(ReadingOptions):
    kind: Annotated[Kind | None, _about("What the file holds. Default: points, or strings.")] = None
    columns: Annotated[
        str | None,
        _about(
            "The columns to cluster: names, patterns or numbers, with commas between "
            "or as a JSON array."
        ),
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
    missing: Annotated[Missing, _about(_MISSING)] = "keep"
    role: Annotated[
        tuple[str, ...],
        _about("NAME:ROLE makes a column a number, category, date, text, id or label. May repeat."),
    ] = ()
    na: Annotated[
        tuple[str, ...], _about("A word for a gap, in place of the usual ones. May repeat.")
    ] = ()
    day_first: Annotated[
        bool | None, _about("Whether 03/04/2024 is in April, where no cell of its column shows it.")
    ] = None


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
