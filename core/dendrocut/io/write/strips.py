"""The columns of a prepared job's heat map: those that it used, coloured as it saw them."""

from collections.abc import Iterator

import numpy as np

from dendrocut.descriptions import Variables
from dendrocut.io.write.pictures.heatmap_grid import Bands, Strip
from dendrocut.io.write.result import Result
from dendrocut.io.write.variables import table_variables
from dendrocut.methods.known_rows import KnownRows
from dendrocut.runtime.arrays import Flags, Floats

_MOST_VALUES, _RARE_SHARE = 8, 0.01
_DAY_SECONDS = 86_400


def prepared_strips(result: Result, rows: KnownRows, bands: Bands) -> Iterator[Strip]:
    """The colour of a number is its feature, so that a few wild values do not flatten the rest."""
    table, steps, variables = rows.table, rows.preparation, table_variables(result, rows)
    assert steps is not None
    places = {name: at for at, name in enumerate(result.summary().columns or table.names)}
    for step in steps.numbers:
        name, values = table.names[step.column], table.values[:, step.column]
        scores = bands.means(step.apply(values))
        if table.roles[step.column] == "date":
            days = bands.means((variables.latest - values) / _DAY_SECONDS)
            yield Strip(f"{name} (days ago)", None, days, scores)
        else:
            yield Strip(name, places.get(name), bands.means(values), scores)
    for category in steps.categories:
        name, values = table.names[category.column], table.values[:, category.column]
        if table.roles[category.column] == "category":
            yield from _of_category(name, values, variables, bands)
        else:
            _, scores = _shares(values == np.nanmax(values), np.isnan(values), bands)
            yield Strip(name, places.get(name), bands.means(values), scores)


def _of_category(name: str, codes: Floats, variables: Variables, bands: Bands) -> Iterator[Strip]:
    """The share of each of its commonest values. Of two, one says it all."""
    known = next((each for each in variables.categories if each.name == name), None)
    distinct, firsts, counts = np.unique(codes, return_index=True, return_counts=True)
    counts[np.isnan(distinct)] = 0
    commonest = np.argsort(-counts, kind="stable")[:_MOST_VALUES]
    commonest = commonest[counts[commonest] > _RARE_SHARE * counts.sum()]
    named = sorted(
        (known.values[known.codes[firsts[at]]] if known else f"{distinct[at]:g}", distinct[at])
        for at in commonest
    )
    for value, code in named[1:] if len(named) == 2 else named:
        yield Strip(f"{name}: {value}", None, *_shares(codes == code, np.isnan(codes), bands))


def _shares(has: Flags, is_gap: Flags, bands: Bands) -> tuple[Floats, Floats]:
    """In each band, and as z-scores."""
    shares, overall = bands.means(np.where(is_gap, np.nan, has)), has[~is_gap].mean()
    return shares, (shares - overall) / (np.sqrt(overall * (1 - overall)) or 1)
