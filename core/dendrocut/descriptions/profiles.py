"""How each cluster differs from all rows, column by column.

An effect is the cluster's mean less the overall mean, in overall standard deviations. A category
is a column of ones and zeros to this formula, so the effects of both kinds can be compared.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array, issparse

from dendrocut.data.cells import Cells, column_bands
from dendrocut.descriptions.columns import Categories, Numbers, Variables
from dendrocut.features.rescaling import fit_sparse_zscores, unit_ranges
from dendrocut.runtime.arrays import Floats, Longs
from dendrocut.tree import NOISE, Partition

TRAITS = 20

_MOST_TRAITS_IN_ALL = 200_000


class NumberTrait(NamedTuple):
    column: str
    mean: float
    overall: float
    effect: float
    is_named: bool
    source: tuple[int, int]
    """Which of the variables' `numbers` has it, and in which column."""


class CategoryTrait(NamedTuple):
    column: str
    value: str
    share: float
    overall: float
    effect: float


Trait = NumberTrait | CategoryTrait


class _Entries(NamedTuple):
    """Pairs of a cluster and a column, or of a cluster and a category."""

    labels: Longs
    slots: Longs
    means: Floats
    overall: Floats
    effects: Floats

    def strongest(self, limit: int) -> Iterator[Any]:
        """As tuples, at most `limit` for each cluster."""
        kept = np.flatnonzero(np.isfinite(self.effects))
        kept = kept[np.lexsort((-np.abs(self.effects[kept]), self.labels[kept]))]
        labels = self.labels[kept]
        kept = kept[np.arange(len(kept)) - np.searchsorted(labels, labels) < limit]
        return zip(*(part[kept].tolist() for part in self), strict=True)


def profiles(variables: Variables, partition: Partition) -> list[list[Trait]]:
    """Each cluster's strongest traits, by falling size of effect. Noise counts as overall.

    Columns without telling names only fill the room that is left, and none of it beside text.
    """
    limit = min(TRAITS, _MOST_TRAITS_IN_ALL // max(1, partition.k))
    named: list[list[Trait]] = [[] for _ in range(partition.k)]
    unnamed: list[list[Trait]] = [[] for _ in range(partition.k)]
    if not limit or not partition.k:
        return named
    rows = np.flatnonzero(partition.labels != NOISE)
    shape = partition.k, len(partition.labels)
    members = csr_array((np.ones(len(rows)), (partition.labels[rows], rows)), shape).tocsc()
    for block, numbers in enumerate(variables.numbers):
        for is_named in (True,) if variables.texts else (True, False):
            for label, trait in _number_traits(block, numbers, is_named, members, limit):
                (named if is_named else unnamed)[label].append(trait)
    for categories in variables.categories:
        for label, code, *figures in _shares(categories, partition).strongest(limit):
            named[label].append(CategoryTrait(categories.name, categories.values[code], *figures))
    return [
        _by_effect((_by_effect(first) + _by_effect(second))[:limit])
        for first, second in zip(named, unnamed, strict=True)
    ]


def _by_effect(traits: list[Trait]) -> list[Trait]:
    return sorted(traits, key=lambda trait: -abs(trait.effect))


def _number_traits(
    block: int, numbers: Numbers, is_named: bool, members: Any, limit: int
) -> Iterator[tuple[int, NumberTrait]]:
    is_wanted = numbers.is_named == is_named
    if numbers.is_number is not None:
        is_wanted &= numbers.is_number
    wanted, values = np.flatnonzero(is_wanted), numbers.values
    for part in [slice(None)] if issparse(values) else column_bands(len(values), len(wanted)):
        if not len(band := wanted[part]):
            continue
        with np.errstate(invalid="ignore", divide="ignore"):
            if issparse(values):
                entries = _sparse_means(values[:, band], members, limit)
            else:
                entries = _dense_means(values.take(band, axis=1), members)
        for label, slot, mean, overall, effect in entries.strongest(limit):
            name, source = numbers.name(band[slot]), (block, int(band[slot]))
            yield label, NumberTrait(name, mean, overall, effect, is_named, source)


def _dense_means(cells: Cells, members: Any) -> _Entries:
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
    effects = ((means - overall) / deviations).ravel()
    return _Entries(labels, slots, ranges.undo(means).ravel(), ranges.undo(overall)[slots], effects)


def _sparse_means(matrix: Any, members: Any, limit: int) -> _Entries:
    """Of the columns that a cluster has entries in, and those whose absence would tell the most."""
    n, k = matrix.shape[0], members.shape[0]
    used, slots = np.unique(matrix.indices, return_inverse=True)
    scaling = fit_sparse_zscores(matrix.data, slots, n, len(used))
    values, overall = matrix.data / scaling.unit[slots], scaling.mean
    deviations = np.where(scaling.spread > 0, scaling.spread, np.nan)
    sums = (members @ csr_array((values, slots, matrix.indptr), (n, len(used)))).tocoo()

    present = sums.row.astype(np.int64) * len(used) + sums.col
    commonest = np.argsort(-np.abs(overall) / deviations)[: 2 * limit]
    absent = np.setdiff1d(np.arange(k)[:, None] * len(used) + commonest, present)
    labels, slots = np.divmod(np.append(present, absent), max(1, len(used)))
    means = np.append(sums.data, np.zeros(len(absent))) / members.sum(axis=1)[labels]
    effects = (means - overall[slots]) / deviations[slots]
    unit = scaling.unit[slots]
    return _Entries(labels, used[slots], unit * means, unit * overall[slots], effects)


def _shares(categories: Categories, partition: Partition) -> _Entries:
    """Of the categories that are commoner in a cluster than overall, among rows that have one."""
    is_known, count = categories.codes >= 0, len(categories.values)
    codes, labels = categories.codes[is_known], partition.labels[is_known].astype(np.int64)
    pairs, counts = np.unique((labels * count + codes)[labels != NOISE], return_counts=True)
    labels, slots = np.divmod(pairs, count)
    shares = counts / np.bincount(labels, counts)[labels]
    overall = np.bincount(codes)[slots] / len(codes)
    kept = shares > overall
    effects = (shares - overall)[kept] / np.sqrt(overall * (1 - overall))[kept]
    return _Entries(labels[kept], slots[kept], shares[kept], overall[kept], effects)
