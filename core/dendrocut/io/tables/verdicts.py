"""The role of each column: what the upload says, or else its evidence among the other columns."""

from collections.abc import Collection, Sequence
from typing import cast, get_args

import numpy as np

from dendrocut.data.errors import InputError, quote
from dendrocut.data.features import Role
from dendrocut.features.planning import MOST_TABLE_NUMBERS
from dendrocut.io.cells.names import hint_of
from dendrocut.io.cells.references import find_column
from dendrocut.io.cells.table import Table
from dendrocut.io.cells.times import count_form
from dendrocut.io.options import ReadingOptions
from dendrocut.io.tables.contents import Content
from dendrocut.io.tables.evidence import NUMBER, UNORDERED, Verdict, judge, of_times

_SET = "The upload says so."
_LOCUS = Verdict("label", "It tells where a gene lies, and measures nothing.")
_LONE = Verdict("label", "A lone category beside numbers most often holds known classes.")
_BESIDE_MATRIX = Verdict("label", "It describes the rows of a matrix or of vectors.")


def given_roles(table: Table, options: ReadingOptions) -> dict[int, Role]:
    given = {}
    for each in options.role:
        name, colon, role = each.rpartition(":")
        if not colon or role not in get_args(Role):
            raise InputError(
                f"The role {quote(each)} is not of the form NAME:ROLE, where ROLE is one of: "
                f"{', '.join(get_args(Role))}."
            )
        given[cast(int, find_column(table, name))] = cast(Role, role)
    return given


def verdicts_of(
    table: Table,
    contents: Sequence[Content],
    usable: Collection[int],
    given: dict[int, Role],
    options: ReadingOptions,
) -> list[Verdict]:
    """`usable` are the columns that no option has taken away."""
    hints = [hint_of(name) for name in table.names] if table.names else [None] * len(contents)
    if options.kind == "edges":
        return [UNORDERED if each.values is None else NUMBER for each in contents]
    verdicts = [judge(table, c, content, hints[c]) for c, content in enumerate(contents)]
    if "chromosome" in hints and "locus" in hints:
        loci = {c for c, hint in enumerate(hints) if hint in ("chromosome", "locus")}
        if any(verdicts[c].role == "number" for c in usable if c not in loci):
            verdicts = [_LOCUS if c in loci else each for c, each in enumerate(verdicts)]
    for column, role in given.items():
        verdicts[column] = _as_given(table, column, contents[column], role)
    if not options.columns:
        labels = _labels(contents, verdicts, usable)
        verdicts = [each if c in given else labels.get(c, each) for c, each in enumerate(verdicts)]
    return verdicts


def _labels(
    contents: Sequence[Content], verdicts: Sequence[Verdict], usable: Collection[int]
) -> dict[int, Verdict]:
    """The categories and dates that stand beside the data, and are no part of it."""
    numbers = [c for c in usable if verdicts[c].role == "number"]
    others = [c for c in usable if verdicts[c].role in ("category", "date")]
    has_vectors = any(contents[c].holds == "vectors" for c in numbers)
    if has_vectors or len(numbers) > max(MOST_TABLE_NUMBERS, 2 * len(others)):
        return dict.fromkeys(others, _BESIDE_MATRIX)
    is_lone = numbers and [verdicts[c].role for c in others] == ["category"]
    return {others[0]: _LONE} if is_lone else {}


def _as_given(table: Table, column: int, content: Content, role: Role) -> Verdict:
    if role not in ("number", "date"):
        return Verdict(role, _SET)
    if content.holds == "times":
        found = of_times(table, column)
        return found if found is UNORDERED else Verdict(role, _SET, found.form)
    if content.values is None:
        wanted = "numbers" if role == "number" else "dates, such as 2024-12-31,"
        raise table.fault(0, column, f"does not hold {wanted} so cannot be a {role}.")
    if role == "number":
        return Verdict(role, _SET)
    if form := count_form(np.ravel(content.values), is_sure=True):
        return Verdict(role, _SET, form)
    raise table.fault(0, column, "holds numbers that are no dates. Leave it a number.")
