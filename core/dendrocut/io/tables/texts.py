"""Which columns of a table are prose, whether they are its substance, and the table as texts."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dendrocut.data import GappedPoints, Mixed, Points, Strings
from dendrocut.data.dataset import Dataset
from dendrocut.data.prose import are_prose, is_in_other_script, sample_of, words_in
from dendrocut.features.planning import MOST_TABLE_NUMBERS
from dendrocut.io.cells.names import is_document_name, is_remark_name
from dendrocut.io.cells.table import Table, as_text, texts_of, whole_if_possible
from dendrocut.io.cells.vectors import is_list
from dendrocut.io.source_table import Cells, Column, SourceTable
from dendrocut.io.tables.contents import Content
from dendrocut.io.tables.evidence import Verdict, is_whole

_FEW_VALUES, _STEPS_OF_SCALE = 20, 11
_WORDS_OF_SENTENCE = 6
_CELLS_PER_BATCH = 10_000
# How much each other column says of a row, beside what a column of prose says.
_CATEGORY, _SCALE, _COUNT, _MEASUREMENT = 0.25, 0.5, 1.0, 2.0
_PROSE, _DOCUMENT = 2.0, 2.0


class Texts(NamedTuple):
    columns: Sequence[int] = ()
    is_substance: bool = False
    """Whether the other columns only describe them."""


def prose_columns(
    table: Table, contents: Sequence[Content], verdicts: Sequence[Verdict], among: Sequence[int]
) -> list[int]:
    """There are none beside a matrix or vectors, which say more of a row than any text."""
    if sum(contents[c].width for c in among if verdicts[c].role == "number") > MOST_TABLE_NUMBERS:
        return []
    if any(contents[column].holds == "vectors" for column in among):
        return []
    return [
        column
        for column in among
        if contents[column].holds == "text"
        and verdicts[column].role != "label"
        and table.marks.get(column) != "name"
        and not is_list(table.columns[column])
        and _is_prose(table, column, verdicts[column], is_alone=len(among) == 1)
    ]


def is_substance(
    table: Table,
    contents: Sequence[Content],
    verdicts: Sequence[Verdict],
    prose: Sequence[int],
    others: Collection[int],
) -> bool:
    """Whether the `prose` says more of the rows than the `others` do.

    A ticket has a few categories, a rating and perhaps a count. Two measurements outweigh a
    comment, and it takes more to outweigh a column that is named as a document is.
    """
    said = sum(_weight(contents[column], verdicts[column]) for column in others)
    if not prose or not said:
        return bool(prose)
    filled = [
        c for c in prose if pc.mean(pc.not_equal(as_text(table.columns[c]), "")).as_py() > 0.5
    ]
    documents = sum(is_document_name(table.name(column)) for column in filled)
    is_more = len(filled) > 1 and not all(is_remark_name(table.name(c)) for c in filled)
    return bool(filled) and said < _PROSE + _DOCUMENT * min(2, documents + is_more)


def with_texts(dataset: Dataset, table: Table, texts: Texts) -> Dataset:
    """With what there is to know of its table's prose."""
    if not texts.columns:
        return dataset
    cells = (text for column in texts.columns for text in _each(as_text(table.columns[column])))
    return replace(
        dataset,
        texts=list(map(table.name, texts.columns)),
        is_of_texts=texts.is_substance,
        texts_in_other_script=not isinstance(dataset.data, Strings) and is_in_other_script(cells),
    )


def joined(columns: Sequence[Cells]) -> Strings:
    """For each row, its cells that are not empty, each on a line of its own."""
    rows = zip(*map(texts_of, columns), strict=True)
    return Strings.of(["\n".join(filter(None, cells)) for cells in rows])


def as_texts(dataset: Dataset, table: SourceTable) -> Dataset:
    """The table's prose in the place of the dataset's own columns."""
    strings = joined([table.kept(table.columns[place].cells) for place in table.texts])
    names = [table.columns[place].name for place in table.texts]
    return Dataset(strings, dataset.names, None, dataset.weights, texts=names, is_of_texts=True)


def table_of_texts(dataset: Dataset, table: SourceTable) -> SourceTable:
    """The table that goes with `as_texts`. It takes over the cells that it left to the data."""
    data = dataset.data
    assert isinstance(data, Points | GappedPoints | Mixed)

    def recast(place: int, column: Column) -> Column:
        if place in table.texts:
            return column._replace(role="feature", features=None)
        if not column.features:
            return column
        cells = column.cells
        if cells is None:
            values = np.ascontiguousarray(data.columns(slice(*column.features))[:, 0])
            cells = whole_if_possible(pa.array(values, from_pandas=True))
        return column._replace(role="attribute", features=None, cells=cells)

    columns = [recast(*each) for each in enumerate(table.columns)]
    return replace(table, columns=columns, offers=())


def _is_prose(table: Table, column: int, verdict: Verdict, *, is_alone: bool) -> bool:
    """Set phrases, such as the answers on a scale, are categories however wordy they are."""
    cells = as_text(table.columns[column])
    is_set = verdict.role == "category" and not (is_alone or is_document_name(table.name(column)))
    if verdict.role == "category":
        cells = pc.unique(cells)
    if is_set and len(cells) <= _FEW_VALUES:
        return False
    # This spares a pass in Python over a long column of ids.
    if not pc.any(pc.match_substring_regex(cells, r"[^!-~]")).as_py():
        return False
    sample = sample_of(_each(cells))
    is_wordy = not is_set or np.median(list(map(words_in, sample))) >= _WORDS_OF_SENTENCE
    return bool(is_wordy) and are_prose(sample)


def _each(cells: Cells) -> Iterator[str]:
    for start in range(0, len(cells), _CELLS_PER_BATCH):
        yield from cells[start : start + _CELLS_PER_BATCH].to_pylist()


def _weight(content: Content, verdict: Verdict) -> float:
    if verdict.role == "category":
        return _CATEGORY
    if verdict.role != "number" or content.values is None:
        return 0
    values = content.values[np.isfinite(content.values)]
    if len(pc.unique(pa.array(values.astype(np.float64)))) <= min(_STEPS_OF_SCALE, len(values) / 2):
        return _SCALE
    return _COUNT if is_whole(values) else _MEASUREMENT
