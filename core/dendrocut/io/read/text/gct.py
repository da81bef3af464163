"""The Broad Institute's GCT 1.2 and 1.3: a matrix of genes by samples, with annotations."""

import re
from functools import partial
from itertools import dropwhile, islice
from typing import BinaryIO

from dendrocut.data.errors import Caveat, quote
from dendrocut.io.cells.table import Table
from dendrocut.io.errors import FileError
from dendrocut.io.limits import Limits
from dendrocut.io.options import ReadingOptions
from dendrocut.io.read.decoding import filled_lines, lines_of
from dendrocut.io.read.text.census import Census, rows_within
from dendrocut.io.read.text.declared import admit_body, read_body, split_cells

SIGN = re.compile(rb"#1\.[23][ \t]*[\r\n]+[0-9]+\t[0-9]+\s")

_SIZES = re.compile(r"([0-9]{1,9})\t([0-9]{1,9})(?:\t([0-9]{1,9})\t([0-9]{1,9}))?\s*")


def read_gct(file: BinaryIO, census: Census, options: ReadingOptions, limits: Limits) -> Table:
    lines = filled_lines(lines_of(file))
    _, size = islice(lines, 2)
    sizes, header = _SIZES.fullmatch(size.text), next(lines, None)
    if not sizes or not header:
        message = f"Line {size.number} must give the GCT matrix's size, and the next its header."
        raise FileError(message, line=size.number)
    n, d, first_sample = int(sizes[1]), int(sizes[2]), 1 + int(sizes[3] or 1)
    split = partial(split_cells, delimiter="\t")
    names = [name.strip() for name in split(header._replace(text=header.text.rstrip()))]
    above = header.number + min(int(sizes[4] or 0), limits.max_columns)
    rows = rows_within(file, census, above, options, limits)
    admit_body(rows, len(names), max(0, len(names) - first_sample), census.size, options)
    lines = dropwhile(lambda line: line.number <= header.number, filled_lines(lines_of(file)))
    annotations = list(islice(lines, int(sizes[4] or 0)))
    table = read_body(lines, split, names, range(first_sample, len(names)), "gct")
    if (held := (len(table.columns[0]), len(names) - first_sample)) != (n, d):
        raise FileError(
            f"Line {size.number} promises {n} rows and {d} samples, but the file has {held[0]} "
            f"and {held[1]}.",
            line=size.number,
        )
    table.marks = {column: "meta" if column else "name" for column in range(first_sample)}
    if annotations:
        shown = "; ".join(f"{line.number}: {quote(split(line)[0])}" for line in annotations[:10])
        message = f"The {len(annotations)} line(s) that annotate the samples were skipped. {shown}."
        table.warnings.append(Caveat("lines_skipped", message))
    return table
