"""The Broad Institute's GCT 1.2 and 1.3: a matrix of genes by samples, with annotations."""

import re
from functools import partial
from itertools import islice

from dendrocut.data.errors import Caveat, quote
from dendrocut.io.cells.table import Table
from dendrocut.io.errors import FileError
from dendrocut.io.read.blocks import filled_lines
from dendrocut.io.read.source import Source
from dendrocut.io.read.text.declared import admit_body, read_body, split_cells

_SIZES = re.compile(r"([0-9]{1,9})\t([0-9]{1,9})(?:\t([0-9]{1,9})\t([0-9]{1,9}))?\s*")


def read_gct(source: Source) -> Table:
    lines = filled_lines(source.sample)
    _, size = islice(lines, 2)
    sizes, header = _SIZES.fullmatch(size.text), next(lines, None)
    if not sizes or not header:
        message = f"Line {size.number} must give the GCT matrix's size, and the next its header."
        raise FileError(message, line=size.number)
    n, d, first_sample = int(sizes[1]), int(sizes[2]), 1 + int(sizes[3] or 1)
    split = partial(split_cells, delimiter="\t")
    names = [name.strip() for name in split(header._replace(text=header.text.rstrip()))]
    above = header.number + min(int(sizes[4] or 0), source.limits.max_columns)
    rows = source.admit_rows(above)
    samples = range(first_sample, len(names))
    admit_body(rows, len(names), len(samples), source.census.size, source.options)
    lines = source.lines(above=header.number)
    annotations = list(islice(lines, int(sizes[4] or 0)))
    table = read_body(lines, split, names, samples)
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
