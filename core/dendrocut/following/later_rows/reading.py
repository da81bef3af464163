"""Later rows, read as the earlier ones were.

An upload guesses its columns' roles from its own cells, and may guess otherwise than the last one
did. So its table is taken back to its cells and read again by the earlier dataset. The outcome has
the earlier columns in the earlier order and with the earlier codes, beside the later file's table.
"""

from dataclasses import replace

from dendrocut.data import GappedPoints, Mixed, Points, SparsePoints
from dendrocut.data.dataset import Dataset
from dendrocut.data.errors import InputError
from dendrocut.distances import METRICS
from dendrocut.features.preparation import Preparation
from dendrocut.following.later_rows.cells import (
    INHERITED_OPTIONS,
    LaterCells,
    options_of,
    other_width,
)
from dendrocut.following.later_rows.rereading import reread_points, reread_strings
from dendrocut.io.content import Upload
from dendrocut.io.source_table import Column
from dendrocut.io.tables.new_rows.datasets import match_dataset
from dendrocut.io.tables.new_rows.matching import (
    by_position,
)
from dendrocut.io.tables.new_rows.template import Template, features_of
from dendrocut.methods.spec import Spec
from dendrocut.resources.reservations import reserve


def read_alike(
    new: Upload,
    earlier: Upload,
    spec: Spec,
    preparation: Preparation | None,
    reference: str | None = None,
) -> Upload:
    """`new` itself if it needs no change. `spec` is the later request.

    The `preparation` and the column of known classes, `reference`, are the earlier clustering's.
    """
    known, given = earlier.dataset, new.dataset
    if known.kind == "strings":
        is_of_numbers = given.kind != "strings" and not _measures_strings(spec)
        return new if is_of_numbers else _as_strings(new, earlier)
    if not isinstance(known.data, Points | GappedPoints | Mixed | SparsePoints):
        return _of_same_kind(new, known)
    if given.kind not in ("points", "mixed") and not new.table:
        return _of_same_kind(new, known)
    if isinstance(given.data, SparsePoints):
        new = _sparse_alike(new, earlier)
        if known.sparse:
            return new
    if _is_ready(new, earlier) and not (preparation and known.has_gaps):
        return _named_alike(new, known)
    return reread_points(LaterCells(new, earlier), spec, preparation, reference)


def _measures_strings(spec: Spec) -> bool:
    metric = METRICS.get(spec.metric or "semantic")
    return metric is not None and "strings" in metric.kinds


def _of_same_kind(new: Upload, known: Dataset) -> Upload:
    given = new.dataset
    if (given.kind, given.d) != (known.kind, known.d):
        width = f" of {known.d:,} columns" if known.d else ""
        raise InputError(
            f"The earlier rows are {known.kind}{width}, and the new ones are {given.kind}. "
            "Give the same, or cluster them without `follows`."
        )
    return new


def _as_strings(new: Upload, earlier: Upload) -> Upload:
    if new.table:
        return reread_strings(LaterCells(new, earlier))
    return _of_same_kind(new, earlier.dataset)


def _sparse_alike(new: Upload, earlier: Upload) -> Upload:
    """With the earlier columns, and dense if those were."""
    known = earlier.dataset
    template = Template(SparsePoints, known.d, known.columns, None, earlier.reading)
    matched = match_dataset(new, template, {})
    data, table = matched.dataset.data, new.table
    assert isinstance(data, SparsePoints)
    if data.d != known.d:
        raise other_width(data.d, known.d)
    if not known.sparse:
        reserve(8 * data.n * data.d)
    elif data is new.dataset.data and new.dataset.columns == known.columns:
        return new
    if table:
        whole = (c._replace(features=(0, data.d)) if c.features else c for c in table.columns)
        table = replace(table, columns=list(whole))
    dataset = replace(
        new.dataset, data=data if known.sparse else data.dense(), columns=known.columns
    )
    return matched._replace(dataset=dataset, table=table)


def _is_ready(new: Upload, earlier: Upload) -> bool:
    """Whether both are plain numbers in the same columns, so that there is nothing to read."""
    known, given = earlier.dataset, new.dataset
    are_points = isinstance(known.data, Points) and isinstance(given.data, Points)
    are_named = known.columns and given.columns
    if not are_points or known.d != given.d or (are_named and known.columns != given.columns):
        return False
    tables = [each.table for each in (new, earlier) if each.table]
    if any(t.offers or t.texts or any(c.cells is not None for c in features_of(t)) for t in tables):
        return False
    has_rules = any(
        each.reading.get("durations") or "na" in options_of(each) for each in (new, earlier)
    )
    has_rules |= any(name in options_of(earlier) for name in INHERITED_OPTIONS)
    theirs, ours = (
        {c.role: c.name for c in each.table.columns if c.role in ("name", "weight")}
        if each.table
        else {}
        for each in (earlier, new)
    )
    return not has_rules and theirs.items() <= ours.items()


def _named_alike(new: Upload, known: Dataset) -> Upload:
    if new.dataset.columns == known.columns:
        return new
    table, warnings = new.table, list(new.warnings)
    if known.columns:
        warnings.append(by_position(known.columns))
    if table and known.columns:
        named = (
            c._replace(name=known.columns[c.features[0]]) if _is_one_column(c) and c.features else c
            for c in table.columns
        )
        table = replace(table, columns=list(named))
    # An array's columns have no names, which also says that it is no table to prepare.
    dataset = replace(new.dataset, columns=known.columns)
    return new._replace(dataset=dataset, table=table, warnings=warnings)


def _is_one_column(column: Column) -> bool:
    return len(range(*column.features or (0,))) == 1
