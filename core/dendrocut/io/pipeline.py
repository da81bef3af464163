"""A file's way to a dataset, from top to bottom."""

from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import replace
from typing import Any, BinaryIO

from dendrocut.data.errors import Caveat, Fix, InputError
from dendrocut.io.content import Upload
from dendrocut.io.errors import SINGLE_ROW
from dendrocut.io.limits import Limits
from dendrocut.io.options import ReadingOptions
from dendrocut.io.read.containers import unpack
from dendrocut.io.read.encodings import decode
from dendrocut.io.read.formats import Format, is_binary, recognise
from dendrocut.io.read.source import Source
from dendrocut.io.tables.datasets import to_dataset
from dendrocut.io.tables.new_rows import files as new_rows
from dendrocut.io.tables.new_rows.template import Template

# Data that a program holds travels in these, and may well be one row.
_SENT_BY_PROGRAMS = ("json", "npy", "npz", "parquet")


def read_file(file: BinaryIO, options: ReadingOptions, limits: Limits) -> Upload:
    with ExitStack() as cleanup:
        source = _opened(Source(file, options, limits, cleanup))
        format = recognise(source)
        format.refuse_others(source.options, source)
        content = format.read(source)
        upload = to_dataset(content, source.options, limits)
    limits.require_data(upload.dataset.data)
    reading = {"format": format.name, "options": options.as_query()} | source.reading
    warnings = [*upload.warnings, *source.warnings]
    if upload.dataset.data.n == 1 and format.name not in _SENT_BY_PROGRAMS:
        warnings.append(_single_row(upload, source.options, format))
    return upload._replace(reading=reading | upload.reading, warnings=warnings)


def read_new_rows(
    file: BinaryIO, template: Template, given: Mapping[str, Any], limits: Limits
) -> Upload:
    """As the job's dataset was read, except for the options that are `given`.

    A file that is not spelt as the dataset's was gets a second reading, which guesses its spelling.
    """
    faults = []
    for options in new_rows.readings(template, given):
        try:
            upload = _read_new_rows(file, template, options, given, limits)
        except InputError as fault:
            faults.append(fault)
        else:
            return new_rows.with_usable_fixes(upload)
    raise new_rows.closest(faults)


def _read_new_rows(
    file: BinaryIO,
    template: Template,
    options: ReadingOptions,
    given: Mapping[str, Any],
    limits: Limits,
) -> Upload:
    with ExitStack() as cleanup:
        source = _opened(Source(file, replace(options, missing="keep"), limits, cleanup))
        format = recognise(source)
        format.refuse_others(source.options.only(given), source)
        content = format.read(source)
        if as_text := new_rows.second_parse(content, template, source.options):
            content = format.read(replace(source, options=as_text))
        taken = source.options.only(format.options)
        upload = new_rows.match(content, template, options, taken, given.get("decimal"), limits)
    return upload._replace(warnings=[*upload.warnings, *source.warnings])


def _single_row(upload: Upload, options: ReadingOptions, format: Format) -> Caveat:
    fixes = []
    is_whole = upload.table is None or upload.table.rows is None
    if is_whole and (upload.dataset.data.d or 0) > 1 and "transpose" in format.options:
        other = "rows" if options.transpose else "columns"
        turned = str(not options.transpose).lower()
        fixes.append(Fix(f"Cluster the {other}", read={"transpose": turned}))
    return Caveat(
        SINGLE_ROW,
        "The file gives a single row, and clustering takes at least two. If it has more, check "
        "its line breaks: curl's -d strips them, and --data-binary keeps them.",
        fixes=fixes,
    )


def _opened(source: Source) -> Source:
    source = unpack(source)
    return source if is_binary(source) else decode(source)
