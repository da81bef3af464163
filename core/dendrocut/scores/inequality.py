"""How unequal some amounts are: 0 when all are equal, 1 when one holds everything."""

import numpy as np
from numpy.typing import ArrayLike

from dendrocut.data import as_floats
from dendrocut.data.errors import InputError


def inequality_indices(values: ArrayLike) -> dict[str, float]:
    """The normalised Gini, Bonferroni and de Vergottini indices.

    Each is a weighted sum of the intervals between sorted values. No term is negative, so nothing
    cancels and equal values give exactly 0.
    """
    amounts = as_floats(values, "values")
    if amounts.ndim != 1 or amounts.size == 0:
        raise InputError("`values` must be a flat list of at least one number.")
    usable = (amounts >= 0) & np.isfinite(amounts)
    if not usable.all():
        row = int(usable.argmin())
        message = f"Entry {row} of `values` is {amounts[row]:g}. Give finite numbers from 0 up."
        raise InputError(message, row=row)
    if amounts.min() == amounts.max():
        return {"gini": 0.0, "bonferroni": 0.0, "de_vergottini": 0.0}

    count = len(amounts)
    amounts = np.sort(amounts) / amounts.max()
    intervals = np.diff(amounts) / amounts.sum()
    below = np.arange(1.0, count)
    above = count - below
    tails = np.cumsum(1 / (above + 1))[::-1]  # The sum of 1/j over below < j <= count.
    weights = {
        "gini": below * above / (count - 1),
        "bonferroni": below * tails * count / (count - 1),
        "de_vergottini": above * tails[::-1] / tails[0],
    }
    return {name: min(1.0, float((intervals * each).sum())) for name, each in weights.items()}
