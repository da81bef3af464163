"""Which columns of a table are the data, the rows' names and their weights, and which `prepare`
may use. That follows from the options and the columns' `verdicts`."""

from collections.abc import Sequence
from typing import NamedTuple

import pyarrow.compute as pc

from dendrocut.data.errors import Fix, InputError
from dendrocut.data.features import ColumnRole
from dendrocut.io.cells.forms import form_of, is_id_name
from dendrocut.io.cells.references import column_fix, find_column, match_columns
from dendrocut.io.cells.table import Table
from dendrocut.io.cells.vectors import is_list
from dendrocut.io.options import ReadingOptions
from dendrocut.io.tables.contents import Content
from dendrocut.io.tables.evidence import CATEGORY, NUMBER, UNORDERED, Verdict, is_whole, of_times
from dendrocut.io.tables.texts import Texts, is_substance, prose_columns
from dendrocut.io.tables.verdicts import given_roles, verdicts_of

_MOST_OFFERED = 5
_FIRST_CELLS = 1000
_MOST_COLUMNS_TOLD = 1000
_FEATURES = "number", "category", "date"
_SUBSTANCE = Verdict("text", "It holds prose, which is the table's substance.")
_ASKED = Verdict("text", "It holds prose, and the upload asks for it.")
_REMARK = Verdict("text", "It holds prose, which describes the clusters unless it is asked for.")


class Roles(NamedTuple):
    features: list[int]
    named: int | None
    weighing: int | None
    left_out: list[int]
    """The columns other than numbers that are no part of the data."""
    offered: list[int]
    """What `prepare` may use, in the table's order."""
    verdicts: list[Verdict]
    texts: Texts
    are_strings: bool
    """Whether the features are joined into one string for each row."""

    def told(self, table: Table, contents: Sequence[Content]) -> list[ColumnRole]:
        """A wide matrix's plain numbers go without saying."""
        is_wide = len(contents) > _MOST_COLUMNS_TOLD
        return [
            ColumnRole(table.name(column), verdict.role, verdict.why)
            for column, verdict in enumerate(self.verdicts)
            if not (is_wide and verdict == NUMBER) and not is_blank(table, column, contents[column])
        ]


def assign_roles(table: Table, contents: Sequence[Content], options: ReadingOptions) -> Roles:
    named = find_column(table, options.name_column)
    weighing = find_column(table, options.weight_column)
    matches = match_columns(table, options.columns)
    excluded = {match.column for match in match_columns(table, options.exclude)}
    outright = {match.column for match in matches if match.pattern is None}

    free = [column for column in range(len(contents)) if column not in (named, weighing)]
    usable = [column for column in free if column not in excluded]
    given = given_roles(table, options)
    verdicts = verdicts_of(table, contents, usable, given, options)
    labels = {c for c in free if verdicts[c].role != "number" or contents[c].values is None}
    # A pattern takes text as categories, and only a name asks for prose.
    among = [c for c in usable if c in outright] if matches else usable
    is_plain = not (options.kind or options.transpose)
    unspoken = [c for c in among if given.get(c, "text") == "text" or contents[c].holds != "text"]
    prose = prose_columns(table, contents, verdicts, unspoken) if is_plain else []
    beside = ({match.column for match in matches} - excluded if matches else set(usable)) - {*prose}
    is_led = not beside if matches else is_substance(table, contents, verdicts, prose, beside)
    texts = Texts(prose, bool(prose) and is_led)
    asked = [c for c in prose if (c in outright or c in given) and not texts.is_substance]
    are_sets = any(verdicts[column].role == "category" for column in prose)
    for column in prose:
        verdicts[column] = _SUBSTANCE if is_led else _ASKED if column in asked else _REMARK
    default = []
    if not matches:
        default = _default_features(table, contents, usable, verdicts, options, texts)
    default = [c for c in default if given.get(c, "number") in _FEATURES or options.kind]
    if prose and not (default or matches):
        default, texts = prose, Texts(prose, is_substance=True)
    is_all_prose = texts.is_substance and (not are_sets if matches else default == prose)
    are_strings = options.kind == "strings" or is_all_prose
    if named is None and options.kind != "edges":
        measured = {c for c, role in given.items() if role in _FEATURES}
        spare = sorted(labels - outright - set(default) - measured)
        clustered = prose if texts.is_substance else asked
        spare = [column for column in spare if column not in clustered]
        named = _naming_column(table, contents, spare, verdicts, options)

    features, seen = list(default), set(outright)
    for column, pattern in matches:
        is_id = column in labels and contents[column].values is not None and column not in given
        is_passed_over = pattern is not None and (
            column in seen
            or column in (named, weighing)
            or table.marks.get(column) in ("class", "meta", "name")
            or contents[column].holds == "nothing"
            or given.get(column, "number") not in _FEATURES
            or (is_id and pattern == "*")
        )
        if column not in excluded and not is_passed_over:
            features.append(column)
            seen.add(column)
    if len(features) != 1 and options.kind == "strings":
        fixes = [
            fix
            for column in (features or usable)[:_MOST_OFFERED]
            for fix in column_fix(table, f"Cluster {table.listed([column])}", "columns", [column])
        ]
        raise InputError("Say which one column holds the strings.", fixes=fixes)
    if not features:
        raise _nothing_to_cluster(table, contents, usable, named, options)
    unused = labels - set(features) - {named}
    left_out = [
        column for column in sorted(unused) if not is_blank(table, column, contents[column])
    ]
    for column in features:
        if column not in given and column not in prose and (column in outright or not matches):
            verdicts[column] = _as_data(table, column, contents[column], verdicts[column])
    chosen = features if matches else usable
    offered = {column for column in chosen if verdicts[column].role in _FEATURES} | {*asked}
    for column, verdict in enumerate(verdicts):
        if column == weighing:
            verdicts[column] = Verdict("number", "It holds the rows' weights.")
        elif column == named and column not in features and verdict.role in _FEATURES:
            verdicts[column] = Verdict(verdict.role, "It names the rows.")
            offered.discard(column)
        elif column not in offered and verdict.role in _FEATURES:
            verdicts[column] = Verdict(verdict.role, "The upload leaves it out.")
    if matches and texts.is_substance:
        offered = set(features)
    return Roles(features, named, weighing, left_out, sorted(offered), verdicts, texts, are_strings)


def _as_data(table: Table, column: int, content: Content, verdict: Verdict) -> Verdict:
    """A column that was asked for by name, or is all there is, counts as what it holds."""
    if content.holds == "times":
        return of_times(table, column)
    plain = CATEGORY if content.holds == "text" else NUMBER
    return verdict if verdict.role == plain.role else plain._replace(why="It is to be clustered.")


def is_blank(table: Table, column: int, content: Content) -> bool:
    """A margin, or what trailing separators leave."""
    return content.holds == "nothing" and not (table.names and table.names[column])


def _default_features(
    table: Table,
    contents: Sequence[Content],
    usable: list[int],
    verdicts: Sequence[Verdict],
    options: ReadingOptions,
    texts: Texts,
) -> list[int]:
    if options.kind == "strings":
        return [column for column in usable if contents[column].values is None] or usable
    held = [column for column in usable if contents[column].values is not None]
    if numbers := [column for column in held if verdicts[column].role == "number"]:
        return numbers
    unmarked = [column for column in usable if column not in table.marks]
    times = [column for column in unmarked if contents[column].holds == "times"]
    codes = [c for c in unmarked if contents[c].holds == "codes" and not is_id_name(table.name(c))]
    if texts.is_substance:
        times = [column for column in times if verdicts[column] is not UNORDERED]
    takes_text = options.kind is None and not options.transpose and not texts.is_substance
    categories = [c for c in usable if verdicts[c].role == "category" and takes_text]
    if len(categories) > 1:
        return categories
    unnamed = [c for c in held if c in unmarked and not (table.names and is_id_name(table.name(c)))]
    return times if len(times) == 1 else codes or unnamed or categories


def _naming_column(
    table: Table,
    contents: Sequence[Content],
    spare: Sequence[int],
    verdicts: Sequence[Verdict],
    options: ReadingOptions,
) -> int | None:
    """The one that the file marks, the first of distinct text or, failing that, of distinct ids."""
    if marked := [column for column in spare if table.marks.get(column) == "name"]:
        return marked[0]
    # Dates are worth clustering, unless they come first, as those of a series do.
    dates = {column for column in spare if verdicts[column].role == "date"}
    spare = [c for c in spare if c not in dates or c == 0 or options.columns or options.transpose]
    fit = [
        column
        for column in sorted(spare, key=lambda column: contents[column].values is not None)
        if table.marks.get(column) != "class"
        and contents[column].holds != "nothing"
        and not contents[column].is_spelt
        and not is_list(table.columns[column])
        and ((values := contents[column].values) is None or is_whole(values))
        and (values is None or verdicts[column].role == "id" or column in table.marks)
    ]
    for column in fit:
        parts = table.columns[column][:_FIRST_CELLS], table.columns[column]
        if all(pc.count_distinct(cells).as_py() == len(cells) for cells in parts):
            return column
    # The names of features, such as genes, may repeat.
    return fit[0] if fit and options.transpose else None


def _nothing_to_cluster(
    table: Table,
    contents: Sequence[Content],
    usable: Sequence[int],
    named: int | None,
    options: ReadingOptions,
) -> InputError:
    texts = [
        column
        for column in usable
        if contents[column].holds == "text"
        and table.marks.get(column, "category") in ("category", "string")
        and not is_list(table.columns[column])
    ]
    fixes = []
    if options.kind is None and not options.transpose:
        for column in [c for c in texts if table.marks.get(c) == "string"][:_MOST_OFFERED]:
            if form_of(table.text(0, column)):
                role = {"role": f"{table.name(column)}:number"}
                fixes.append(Fix(f"Read {table.listed([column])} as numbers", read=role))
        if set(texts) - {named}:
            fixes.append(Fix("Cluster the text as categories", read={"columns": "*"}))
        for column in texts[:_MOST_OFFERED]:
            label = f"Cluster {table.listed([column])} as strings"
            fixes += column_fix(table, label, "columns", [column], kind="strings")
    return InputError(
        "No column holds numbers to cluster. Choose columns to cluster as categories or as "
        "strings, or check the delimiter and the decimal mark.",
        fixes=fixes,
    )
