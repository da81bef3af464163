"""Tables with no groups in them, of the kinds that people have. Each draw has its own size."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.special import ndtr

from dendrocut.runtime.arrays import Floats

_ANSWERS = np.array(["never", "rarely", "sometimes", "often", "always"])
_WORDS = np.array(["north", "south", "east", "west", "centre", "coast", "hills", "isles"])


def _noise(random: Generator, widths: tuple[int, ...] = (3, 4, 6, 8, 12, 20)) -> Floats:
    return random.normal(size=(random.choice([150, 300, 600, 1500, 4000]), random.choice(widths)))


def _tilted(random: Generator, widths: tuple[int, ...] = (2, 3, 5, 8, 12)) -> Floats:
    points = _noise(random, widths)
    return np.asarray(points @ random.normal(size=(points.shape[1],) * 2))


def _one_trait(random: Generator) -> Floats:
    """Every column measures one trait, with an error of its own."""
    errors = _noise(random, (4, 6, 8, 12))
    loadings = random.uniform(0.4, 0.85, errors.shape[1])
    trait = random.normal(size=(len(errors), 1))
    return np.asarray(trait * loadings + errors * np.sqrt(1 - loadings**2))


def _levels(random: Generator, column: Floats, count: int) -> Floats:
    edges = random.dirichlet([3] * count).cumsum()[:-1]
    return np.asarray(np.searchsorted(edges, ndtr(column)), np.float64)


def _amount(random: Generator, column: Floats) -> Floats:
    return np.exp(3 + random.uniform(0.5, 1.3) * column).round(2)


def _count(random: Generator, column: Floats) -> Floats:
    return np.floor(np.exp(random.uniform(0, 2) + 0.7 * column))


def _flag(random: Generator, column: Floats) -> Floats:
    return _levels(random, column, 2)


def _rating(random: Generator, column: Floats) -> Floats:
    return 1 + _levels(random, column, 5)


def _answer(random: Generator, column: Floats) -> np.ndarray:
    return _ANSWERS.take(_levels(random, column, 5).astype(int))


def _category(random: Generator, column: Floats) -> np.ndarray:
    return np.asarray(_WORDS[_levels(random, column, int(random.integers(3, 9))).astype(int)])


def _measure(random: Generator, column: Floats) -> Floats:
    return (random.uniform(50, 200) + random.uniform(1, 15) * column).round(1)


_Margin = Callable[[Generator, Floats], np.ndarray]


def _table(random: Generator, points: Floats, *margins: _Margin) -> pd.DataFrame:
    """The columns take the margins in turn."""
    made = (margins[at % len(margins)](random, column) for at, column in enumerate(points.T))
    return pd.DataFrame({f"q{chr(ord('a') + at)}": column for at, column in enumerate(made)})


def _mixed(random: Generator, points: Floats) -> pd.DataFrame:
    return _table(random, points, _measure, _flag, _amount, _category, _count, _rating)


def _with_gaps(random: Generator, table: pd.DataFrame) -> pd.DataFrame:
    return table.mask(random.random(table.shape) < 0.07)


def _with_wild_values(random: Generator) -> pd.DataFrame:
    table = _table(random, _noise(random), _measure, _amount)
    is_wild = (random.random((len(table), 1)) < 0.01) & (random.random(table.shape) < 0.5)
    return table.mask(is_wild, 20 * table)


def _repeated(random: Generator) -> pd.DataFrame:
    table = _table(random, _noise(random, (2, 4, 8))[:400], _measure, _amount)
    return table.iloc[random.integers(len(table), size=5 * len(table))]


def _heavy_tails(random: Generator) -> Floats:
    points = _noise(random, (2, 4, 8))
    return points / np.sqrt(random.chisquare(5, (len(points), 1)))


def _disc(random: Generator) -> Floats:
    points = 2 * ndtr(_noise(random, (2,))) - 1
    return np.asarray(points[np.square(points).sum(axis=1) < 1])


FORMLESS: dict[str, Callable[[Generator], pd.DataFrame | Floats]] = {
    "An evenly filled box": lambda random: ndtr(_noise(random, (1, 2, 3, 10))),
    "One round cloud": lambda random: _noise(random, (1, 2, 3, 10, 50, 200)),
    "One tilted cloud": _tilted,
    "Skewed columns": lambda random: _table(random, _noise(random, (1, 2, 4, 8)), _amount, _count),
    "Skewed, correlated": lambda random: _table(random, _one_trait(random), _amount, _count),
    "Flags": lambda random: _table(random, _noise(random), _flag),
    "Measurements and a flag": lambda random: _table(
        random, _noise(random, (3, 4, 6)), _flag, *[_measure] * 5
    ),
    "Categories": lambda random: _table(random, _noise(random), _category),
    "Likert scales": lambda random: _table(random, _noise(random), _rating),
    "Likert scales of one trait": lambda random: _table(random, _one_trait(random), _rating),
    "The same in words": lambda random: _table(random, _one_trait(random), _answer),
    "Mixed columns with gaps": lambda random: _with_gaps(random, _mixed(random, _noise(random))),
    "A tilted cloud with gaps": lambda random: _with_gaps(
        random, _table(random, _tilted(random), _measure)
    ),
    "A few wild rows": _with_wild_values,
    "Mixed, correlated": lambda random: _mixed(random, _one_trait(random)),
    "Repeated rows": _repeated,
    "Heavy tails": _heavy_tails,
    "An evenly filled disc": _disc,
}
