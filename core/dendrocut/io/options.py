"""What a user may say about a file or a table. None leaves it to be guessed."""

import json
from collections.abc import Collection
from dataclasses import dataclass, fields
from typing import Literal

from dendrocut.data.errors import InputError

Kind = Literal["points", "strings", "distances", "condensed_distances", "edges", "pairs"]
Decimal = Literal[".", ","]
Missing = Literal["keep", "error", "mean", "drop", "pairwise"]

DELIMITERS = "\t ,;:|"

MEANING = frozenset({
    "kind", "columns", "exclude", "transpose", "similarity", "name_column", "weight_column",
    "missing", "role", "na", "day_first",
})  # fmt: skip
"""The options that say what to make of the cells, wherever they come from."""
SPELLING = frozenset({"encoding", "delimiter", "decimal", "sheet"})
"""The options that say where the cells are and how they are spelt, but not what they mean."""
NEW_ROW_OPTIONS = SPELLING | {"transpose", "header", "missing"}
"""Those in which new rows may differ from a job's dataset."""


@dataclass(frozen=True)
class ReadingOptions:
    kind: Kind | None = None
    columns: str | None = None
    exclude: str | None = None
    transpose: bool = False
    similarity: bool = False
    name_column: str | None = None
    weight_column: str | None = None
    header: bool | None = None
    delimiter: str | None = None
    decimal: Decimal | None = None
    encoding: str | None = None
    sheet: str | None = None
    missing: Missing = "keep"
    role: tuple[str, ...] = ()
    na: tuple[str, ...] = ()
    day_first: bool | None = None

    def given(self) -> set[str]:
        return {each.name for each in fields(self) if getattr(self, each.name) != each.default}

    def as_query(self) -> dict[str, str]:
        """An option that may repeat is a JSON array."""
        values = {name: getattr(self, name) for name in sorted(self.given())}
        return {name: v if isinstance(v, str) else json.dumps(v) for name, v in values.items()}

    def only(self, names: Collection[str]) -> "ReadingOptions":
        return ReadingOptions(**{name: getattr(self, name) for name in names})

    def allow_only(self, allowed: Collection[str], subject: str) -> None:
        if unused := self.given().difference(allowed):
            raise InputError(f"The option `{min(unused)}` does not apply to {subject}. Drop it.")


OWN_SHEETS = "Clusters", "Summary"
"""Those of a workbook that dendrocut wrote. The first is its table, and is read by default."""
