"""How each cluster differs from all rows, column by column.

An effect is the cluster's mean less the overall mean, in overall standard deviations. A category
is a column of ones and zeros to this formula, so the effects of both kinds can be compared.
Only differences that `chance` would not give are kept, or those that their ranks may yet bear out.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array, issparse

from dendrocut.data.cells import Cells, column_bands
from dendrocut.descriptions.chance import (
    chance_of_count,
    chance_of_mean,
    exceeds_scatter,
    level_of_counts,
)
from dendrocut.descriptions.columns import Categories, Numbers, Variables
from dendrocut.features.rescaling import fit_sparse_zscores, unit_ranges
from dendrocut.runtime.arrays import Flags, Floats, Indexes, Longs
from dendrocut.tree import NOISE, Partition

TRAITS = 20

_MOST_TRAITS_IN_ALL = 200_000
_LITTLE_SCATTER = 0.2


class Support(NamedTuple):
    """What the means show of a difference, and what is left for the ranks to show."""

    is_sure: bool
    is_far: bool
    """In a column that was clustered, it lies beyond the scatter within the clusters."""
    level: float
    """The chance that its ranks must be below. 0 if they are not tried."""


class NumberTrait(NamedTuple):
    column: str
    mean: float
    overall: float
    effect: float
    is_named: bool
    source: tuple[int, int]
    """Which of the variables' `numbers` has it, and in which column."""
    support: Support


class CategoryTrait(NamedTuple):
    column: str
    value: str
    share: float
    overall: float
    effect: float
    support: Support


Trait = NumberTrait | CategoryTrait


class _Entries(NamedTuple):
    """Pairs of a cluster and a column, or of a cluster and a category."""

    labels: Longs
    slots: Longs
    means: Floats
    overall: Floats
    effects: Floats
    sizes: Floats
    """The cluster's rows that have the column."""
    totals: Floats
    """All rows that have it."""
    scatter: Floats
    """The share of the column's variance that is within clusters."""
    chances: Floats
    level: float

    def strongest(self, limit: int, is_sure: Flags, is_far: Flags, level: float) -> Iterator[Any]:
        """As tuples that end with their support, at most `limit` for each cluster."""
        kept = np.flatnonzero(np.isfinite(self.effects) & (is_sure | (level > 0)))
        kept = kept[np.lexsort((-np.abs(self.effects[kept]), self.labels[kept]))]
        labels = self.labels[kept]
        kept = kept[np.arange(len(kept)) - np.searchsorted(labels, labels) < limit]
        supports = map(partial(Support, level=level), is_sure[kept].tolist(), is_far[kept].tolist())
        figures = self.labels, self.slots, self.means, self.overall, self.effects
        return zip(*(part[kept].tolist() for part in figures), supports, strict=True)


_Rows = Longs | slice


class _Trial(NamedTuple):
    """How the entries of one cut are judged."""

    k: int
    limit: int
    originals: Flags | None

    def traits(
        self, find: Callable[[_Rows], _Entries], *, is_clustered: bool, has_ranks: bool
    ) -> Iterator[Any]:
        """`find` gives the entries of some rows. Copies are no evidence about an attribute."""
        with np.errstate(invalid="ignore", divide="ignore"):
            entries = find(slice(None))
            is_sure, is_far = entries.chances <= entries.level, np.zeros(len(entries.slots), bool)
            if is_clustered:
                # A few rows may come in any order by chance. But these clusters were made from
                # the column, so it is enough that they lie far apart in it and scatter little.
                effects, sizes, n, scatter, _, level = entries[4:]
                is_far = exceeds_scatter(effects, sizes, n, scatter, n - self.k, level)
                is_sure |= is_far & (scatter <= _LITTLE_SCATTER)
            elif self.originals is not None:
                once, has_ranks = find(np.flatnonzero(self.originals)), False
                sure = (once.slots * self.k + once.labels)[once.chances <= once.level]
                is_sure &= np.isin(entries.slots * self.k + entries.labels, sure)
        return entries.strongest(self.limit, is_sure, is_far, entries.level * has_ranks)


def profiles(
    variables: Variables, partition: Partition, risk: float, originals: Flags | None
) -> list[list[Trait]]:
    """Each cluster's strongest traits, by falling size of effect. Noise counts as overall.

    Columns without telling names only fill the room that is left, and none of it beside text.
    Each column gets an equal share of the `risk` of a false trait.
    """
    limit = min(TRAITS, _MOST_TRAITS_IN_ALL // max(1, partition.k))
    named: list[list[Trait]] = [[] for _ in range(partition.k)]
    unnamed: list[list[Trait]] = [[] for _ in range(partition.k)]
    rows, labels = np.flatnonzero(partition.labels != NOISE), partition.labels
    groups = partition.k + (len(rows) < len(labels))
    if not limit or groups < 2:
        return named
    shape = partition.k, len(labels)
    members = csr_array((np.ones(len(rows)), (labels[rows], rows)), shape).tocsc()
    described = [_described(each, beside_text=bool(variables.texts)) for each in variables.numbers]
    share = risk / max(1, sum(map(np.count_nonzero, described)) + len(variables.categories))
    # Of two groups, one is high where the other is low. Means and ranks each ask on both sides.
    level = share / (4 * (1 if groups == 2 else partition.k))
    trial = _Trial(partition.k, limit, originals)
    for block, is_described in enumerate(described):
        for label, trait in _number_traits(variables, block, is_described, members, level, trial):
            (named if trait.is_named else unnamed)[label].append(trait)
    for each in variables.categories:
        find = partial(_shares, each, labels, share)
        is_clustered = each.name not in variables.attributes
        for label, code, *figures in trial.traits(find, is_clustered=is_clustered, has_ranks=False):
            named[label].append(CategoryTrait(each.name, each.values[code], *figures))
    return [
        _by_effect((_by_effect(first) + _by_effect(second))[:limit])
        for first, second in zip(named, unnamed, strict=True)
    ]


def _by_effect(traits: list[Trait]) -> list[Trait]:
    return sorted(traits, key=lambda trait: -abs(trait.effect))


def _described(numbers: Numbers, *, beside_text: bool) -> Flags:
    is_described = numbers.is_named | (not beside_text)
    return is_described if numbers.is_number is None else is_described & numbers.is_number


def _number_traits(
    variables: Variables, block: int, is_described: Flags, members: Any, level: float, trial: _Trial
) -> Iterator[tuple[int, NumberTrait]]:
    numbers = variables.numbers[block]
    values, is_sparse = numbers.values, issparse(numbers.values)
    is_attribute = np.zeros(len(is_described), bool)
    is_attribute[: len(numbers.names or ())] = [
        name in variables.attributes for name in numbers.names or ()
    ]

    def find(band: Longs, rows: _Rows) -> _Entries:
        own = members if isinstance(rows, slice) else members[:, rows]
        if is_sparse:
            return _sparse_means(values[:, band][rows], own, trial.limit, level)
        return _dense_means(values.take(band, axis=1)[rows], own, level)

    for is_named, is_clustered in product((True, False), repeat=2):
        is_alike = (numbers.is_named == is_named) & (is_attribute != is_clustered)
        wanted, has_ranks = np.flatnonzero(is_described & is_alike), is_named and not is_sparse
        for part in [slice(None)] if is_sparse else column_bands(len(values), len(wanted)):
            if not len(band := wanted[part]):
                continue
            found = trial.traits(
                partial(find, band), is_clustered=is_clustered, has_ranks=has_ranks
            )
            for label, slot, mean, overall, effect, support in found:
                name, source = numbers.name(band[slot]), (block, int(band[slot]))
                yield label, NumberTrait(name, mean, overall, effect, is_named, source, support)


def _dense_means(cells: Cells, members: Any, level: float) -> _Entries:
    """A constant column, or one that a cluster lacks, has no effect: NaN."""
    # From 0 to 1, no sum overflows and a large offset costs no digits.
    ranges = unit_ranges(cells)
    values = ranges.apply(cells)
    is_gap = np.isnan(values)
    counts, total = members.sum(axis=1)[:, None], len(values)
    if is_gap.any():
        values[is_gap] = 0
        counts, total = members @ (~is_gap).astype(np.float64), total - is_gap.sum(axis=0)
    means, overall = members @ values / counts, values.sum(axis=0) / total
    deviations = np.sqrt(np.einsum("ij,ij->j", values, values) / total - overall**2)
    labels, slots = np.indices(means.shape).reshape(2, -1)
    effects = (means - overall) / deviations
    scatter = np.maximum(0, 1 - np.nansum(counts * effects**2, axis=0) / total)[slots]
    sizes, n = (np.broadcast_to(each, means.shape).ravel() * 1.0 for each in (counts, total))
    low, high = (((end - overall) / deviations)[slots] for end in (0, 1))
    chances = chance_of_mean(effects.ravel(), sizes, n, low, high)
    figures = ranges.undo(means).ravel(), ranges.undo(overall)[slots], effects.ravel()
    return _Entries(labels, slots, *figures, sizes, n, scatter, chances, level)


def _sparse_means(matrix: Any, members: Any, limit: int, level: float) -> _Entries:
    """Of the columns that a cluster has entries in, and those whose absence would tell the most."""
    n, k = matrix.shape[0], members.shape[0]
    used, slots = np.unique(matrix.indices, return_inverse=True)
    scaling = fit_sparse_zscores(matrix.data, slots, n, len(used))
    values, overall = matrix.data / scaling.unit[slots], scaling.mean
    deviations = np.where(scaling.spread > 0, scaling.spread, np.nan)
    sums = (members @ csr_array((values, slots, matrix.indptr), (n, len(used)))).tocoo()
    ends = np.zeros((2, len(used)))
    np.minimum.at(ends[0], slots, values)
    np.maximum.at(ends[1], slots, values)

    present = sums.row.astype(np.int64) * len(used) + sums.col
    commonest = np.argsort(-np.abs(overall) / deviations)[: 2 * limit]
    absent = np.setdiff1d(np.arange(k)[:, None] * len(used) + commonest, present)
    labels, slots = np.divmod(np.append(present, absent), max(1, len(used)))
    sizes, totals = members.sum(axis=1)[labels], np.full(len(labels), float(n))
    means = np.append(sums.data, np.zeros(len(absent))) / sizes
    effects = (means - overall[slots]) / deviations[slots]
    low, high = ((ends - overall) / deviations)[:, slots]
    chances = chance_of_mean(effects, sizes, totals, low, high)
    figures = scaling.unit[slots] * means, (scaling.unit * overall)[slots], effects
    # Columns of mostly zeros scatter in no normal way.
    scatter = np.full(len(labels), np.inf)
    return _Entries(labels, used[slots], *figures, sizes, totals, scatter, chances, level)


def _shares(categories: Categories, all_labels: Indexes, risk: float, rows: _Rows) -> _Entries:
    """Of the categories that each cluster has, among rows that have one.

    Only one that is commoner than overall can be a trait.
    """
    # Gaps and noise are counted in a slot and a cluster of their own, which come first.
    width = len(categories.values) + 1
    pairs = (all_labels[rows].astype(np.int64) - NOISE) * width + (categories.codes[rows] + 1)
    pairs, counts = _tally(pairs)
    labels, slots = np.divmod(pairs, width)
    marked = np.bincount(slots, counts)[1:]
    kept = (labels > 0) & (slots > 0)
    labels, slots, counts = labels[kept] - 1, slots[kept] - 1, counts[kept]
    sizes, n = np.bincount(labels, counts).astype(np.float64), int(marked.sum())
    level = level_of_counts(risk, sizes, marked, n)
    sizes, marked = sizes[labels], marked[slots]
    shares, overall = counts / sizes, marked / n
    variance = overall * (1 - overall)
    effects = np.where(shares > overall, shares - overall, np.nan) / np.sqrt(variance)
    scatter = np.maximum(0, marked - np.bincount(slots, counts * shares)[slots]) / (n * variance)
    chances, totals = chance_of_count(counts, sizes, marked, n), np.full(len(labels), float(n))
    return _Entries(labels, slots, shares, overall, effects, sizes, totals, scatter, chances, level)


def _tally(keys: Longs) -> tuple[Longs, Longs]:
    """The distinct keys and their counts, without a sort if the keys are small."""
    if keys.max() > len(keys):
        return np.unique(keys, return_counts=True)
    counts = np.bincount(keys)
    return np.flatnonzero(counts), counts[counts > 0]
