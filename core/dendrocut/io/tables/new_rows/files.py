"""How a file of new rows is read, and how what it holds is matched to the job's dataset."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from dendrocut.data import Mixed, Strings
from dendrocut.data.errors import Fix, InputError
from dendrocut.io.cells.arrow import table_of_array
from dendrocut.io.cells.numbers import is_text
from dendrocut.io.cells.references import as_array, match_columns, split_references
from dendrocut.io.cells.table import Table
from dendrocut.io.content import Array, Content, Upload
from dendrocut.io.errors import MissingColumnsError
from dendrocut.io.limits import Limits
from dendrocut.io.options import NEW_ROW_OPTIONS, SPELLING, Decimal, ReadingOptions
from dendrocut.io.tables.datasets import to_dataset
from dendrocut.io.tables.decimals import decimal_of, follow_decimal, suggests_other_mark
from dendrocut.io.tables.new_rows.datasets import match_dataset
from dendrocut.io.tables.new_rows.matching import match_table
from dendrocut.io.tables.new_rows.template import Template
from dendrocut.io.tables.points import interpret

_AS_TEXT: dict[str, Any] = {"kind": "strings", "columns": "*"}


def readings(template: Template, given: Mapping[str, Any]) -> list[ReadingOptions]:
    """The options to try: with the spelling of the job's file, and then without it."""
    known, reading = template.options, template.reading
    meaning: dict[str, Any] = {
        "missing": known.get("missing", "keep"),
        "transpose": known.get("transpose") == "true",
    }
    # Strings and categories must stay as they are written, even if they look like numbers.
    if template.table and issubclass(template.kind, Strings | Mixed):
        meaning |= _AS_TEXT
    elif template.kind is Strings:
        meaning["kind"] = "strings"
    spelling = {name: reading.get(name) for name in ("header", "delimiter")}
    # A header above one column of prose tells itself apart, and new texts may well lack it.
    is_one_column = not template.table or len(template.table.columns) == 1
    if "header" not in known and is_one_column and template.is_prose:
        spelling["header"] = None
    spelling |= {name: value for name, value in known.items() if name in SPELLING}
    if decimal_of(reading) == ",":  # A point is what is assumed where no cell shows the mark.
        spelling["decimal"] = ","
    tried = (ReadingOptions(**{**meaning, **each, **given}) for each in (spelling, {}))
    return list(dict.fromkeys(tried))


def second_parse(
    content: Content, template: Template, options: ReadingOptions
) -> ReadingOptions | None:
    """The options that give a text file's cells as text, if its numbers may have been misread.

    Its parser takes the decimal mark from the first rows, which need not be the job's.
    """
    if options.decimal or not isinstance(content, Table) or "delimiter" not in content.reading:
        return None
    reading, known = content.reading, template.reading
    if decimal_of(reading) == decimal_of(known) or suggests_other_mark(content, known):
        return None
    has_header = content.names is not None
    return replace(options, delimiter=reading["delimiter"], header=has_header, **_AS_TEXT)


def match(
    content: Content,
    template: Template,
    options: ReadingOptions,
    taken: ReadingOptions,
    decimal: Decimal | None,
    limits: Limits,
) -> Upload:
    """`taken` has those of the `options` that the format takes, and `decimal` is the request's."""
    if isinstance(content, Array) and options.header is not None:  # The job's file was a table.
        limits.require("max_columns", content.values[0].size, "The array", "columns")
        content = table_of_array(content.values.reshape(len(content.values), -1))
    if isinstance(content, Table):
        options = replace(options, decimal=decimal)
        has_names = template.columns or (template.table and not template.kind.sparse)
        if has_names and not options.transpose:
            return match_table(content, template, options)
        upload = interpret(content, _as_upload(content, template, options))
    else:
        upload = to_dataset(content, taken, limits)
    return match_dataset(upload, template, {"missing": options.missing})


def with_usable_fixes(upload: Upload) -> Upload:
    warnings = [replace(each, fixes=_usable(each.fixes)) for each in upload.warnings]
    return upload._replace(warnings=warnings)


def closest(faults: Sequence[InputError]) -> InputError:
    """The reading that came closest has the fault worth telling."""
    fault = min(faults, key=_misfit)
    fault.fixes = _usable(fault.fixes)
    return fault


def _as_upload(table: Table, template: Template, options: ReadingOptions) -> ReadingOptions:
    """For a table whose columns are not the job's by name. Its gaps are settled afterwards."""
    if template.kind is Strings:
        return options
    columns = list(range(len(table.columns)))
    decimal = options.decimal or follow_decimal(table, columns, template.reading)
    options = replace(options, missing="pairwise", decimal=decimal)
    if not options.transpose:
        is_whole = not table.names and len(columns) == template.d and not is_text(table.columns[0])
        # A first column that happens to count up is no id, if the job needs it.
        return replace(options, role=("0:number",)) if is_whole else options
    excluded = []
    for reference in split_references(template.options.get("exclude"), table.names or []):
        with suppress(InputError):
            excluded += [reference] if match_columns(table, as_array([reference])) else []
    named = template.options.get("name_column")
    if (table.names or []).count(template.name_column or "") == 1:
        named = template.name_column or named
    return replace(options, name_column=named, exclude=as_array(excluded) if excluded else None)


def _usable(fixes: Sequence[Fix]) -> list[Fix]:
    return [fix for fix in fixes if not fix.job and fix.read.keys() <= NEW_ROW_OPTIONS]


def _misfit(fault: InputError) -> float:
    if isinstance(fault, MissingColumnsError):
        return fault.count
    return math.inf if fault.column is None else 0
