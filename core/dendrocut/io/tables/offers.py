"""All that a table offers to `prepare`, built from what is kept of it.

Nothing is judged here. The upload's decisions are the table's `offers`, so a job sees the same
columns and codes for as long as its dataset lasts.
"""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dendrocut.data import GappedPoints, Mixed, Points
from dendrocut.data.dataset import Dataset
from dendrocut.data.features import FeatureRole, FeatureTable
from dendrocut.io.cells.numbers import read_numbers
from dendrocut.io.cells.table import as_text
from dendrocut.io.cells.times import COUNTS, counted_seconds, read_times
from dendrocut.io.source_table import Cells, Offer, SourceTable
from dendrocut.io.tables.contents import codes_of
from dendrocut.io.tables.features import side_by_side
from dendrocut.runtime.arrays import Floats
from dendrocut.runtime.parallel import map_tasks


def offers_of(table: SourceTable, reference: str | None) -> list[Offer]:
    """Without the attribute that holds a job's known classes."""
    names = [(column.name, column.role) for column in table.columns]
    return [each for each in table.offers if names[each.place] != (reference, "attribute")]


def with_features(
    dataset: Dataset, table: SourceTable | None, reference: str | None = None
) -> Dataset:
    if not table or not (offers := offers_of(table, reference)):
        return dataset
    data = dataset.data
    assert isinstance(data, Points | GappedPoints | Mixed)
    names, roles, texts = list[str](), list[FeatureRole](), {}
    for offer in offers:
        column = table.columns[offer.place]
        if offer.role == "text":
            texts[len(names)] = distinct_texts(table.kept(column.cells))
        width = len(range(*column.features or (1,)))
        names += [column.name] if width == 1 else [f"{column.name}[{i}]" for i in range(width)]
        roles += [offer.role] * width

    def values(index: int) -> Floats:
        column = table.columns[offers[index].place]
        if column.features and offers[index].role != "text":
            return data.values[:, slice(*column.features)]
        return read_offer(table.kept(column.cells), offers[index])

    matrix = side_by_side(map_tasks(values, len(offers))).astype(np.float64, copy=False)
    return replace(dataset, features=FeatureTable(names, roles, matrix, texts))


def distinct_texts(cells: Cells) -> list[str]:
    """Those that `text_codes` numbers."""
    return list(filter(None, pc.unique(as_text(cells)).sort().to_pylist()))


def text_codes(cells: Cells) -> Floats:
    return codes_of(as_text(cells), [""])


def read_offer(cells: Cells, offer: Offer) -> Floats:
    if offer.role == "text":
        return text_codes(cells)
    if offer.codes is not None:
        places = pc.index_in(as_text(cells), pa.array(list(offer.codes), pa.string()))
        return np.asarray(pa.array(list(offer.codes.values()), pa.float64()).take(places))
    if offer.role == "category":
        return codes_of(as_text(cells), offer.gaps)
    if offer.form in COUNTS:
        return counted_seconds(read_numbers(cells, offer.decimal).values, offer.form)
    return read_times(cells, offer.form)
