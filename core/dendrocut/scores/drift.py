"""Whether a batch of new rows is unlike the known ones, and in which columns.

A batch may be any mixture of the clusters, even all of one. So a column has drifted only if many
of its values lie in a range that holds few of all known rows, and few of those in the clusters
that the batch was placed in. The ranges are runs of *bins*: each of a column's quantiles, and the
stretches between and beyond them.
"""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from scipy.special import bdtrc

from dendrocut.data import Data, densified
from dendrocut.data.errors import Caveat, quote
from dendrocut.data.features import FeatureRole, FeatureTable
from dendrocut.runtime.arrays import Flags, Floats, Indexes, Longs
from dendrocut.tree import Partition

MOST_COLUMNS = 200
"""Wider rows are embeddings or the like, and are judged only as a whole."""

Change = Literal["scaled", "shifted", "swapped", "constant", "gaps", "shares"]

_EDGES, _MOST_GROUPS, _ROWS_READ, _MOST_NAMED = 40, 100, 2000, 6
_GAPS = 2 * _EDGES + 1
"""The bin of the gaps, after those of the values."""
_CHANCE, _UNSEEN_ROWS, _FEWEST_ROWS = 1e-5, 1.5, 3
_LEAST_SHARE, _LEAST_RATIO, _LEAST_RISE, _USUALLY_VARIED = 0.25, 4, 0.5, 0.9
_WILD_RANGES, _FEWEST_FOR_RANGE = 10, 20
_NOVEL_BY_CHANCE, _NOVEL_CHANCE = 0.15, 1e-3
_LEAST_FACTOR = 1.5


@dataclass(frozen=True)
class DriftedColumn:
    """A column in which the new rows are unlike the known ones."""

    column: str
    change: Change
    text: str
    """The change in words, such as "is about 100 times as large"."""


class Drift(NamedTuple):
    columns: list[DriftedColumn]
    warnings: list[Caveat]
    """`rows_unlike_fit`, or none."""


@dataclass(frozen=True, eq=False)
class Profile:
    """How the known rows are spread over each column's bins. The *groups* are the largest clusters,
    then all other clusters, and then the noise."""

    columns: list[int]
    names: list[str]
    roles: list[FeatureRole]
    edges: Floats
    """By column: its quantiles, or its commonest categories. Infinity fills up the row."""
    deciles: Floats
    """By column: the first, the fifth and the ninth."""
    counts: Indexes
    """By group, column and bin."""
    groups: Indexes
    """By label, and lastly for noise."""
    sizes: Longs
    """By group."""

    @classmethod
    def fitted(
        cls, sample: FeatureTable, columns: list[int], rows: Indexes, partition: Partition
    ) -> Self:
        """The `sample` has these `rows`."""
        count = min(partition.k, _MOST_GROUPS)
        ranks = np.argsort(np.argsort(-partition.sizes, kind="stable"))
        groups = np.append(np.minimum(ranks, count), count + 1).astype(np.int32)
        noise = len(partition.labels) - partition.sizes.sum()
        sizes = np.bincount(groups, np.append(partition.sizes, noise)).astype(np.int64)
        own, roles = groups[partition.labels[rows]], [sample.roles[each] for each in columns]
        values = sample.values[:, columns].T
        edges = np.array(list(map(_edges, values, roles)))
        counts = [
            np.bincount(own * (_GAPS + 1) + bins, minlength=len(sizes) * (_GAPS + 1))
            for bins in map(_bins, values, edges)
        ]
        return cls(
            columns,
            [sample.names[each] for each in columns],
            roles,
            edges,
            np.array(list(map(_deciles, values))),
            np.array(counts, np.int32).reshape(len(columns), len(sizes), -1).swapaxes(0, 1).copy(),
            groups,
            sizes,
        )


def drift_of(
    profile: Profile | None,
    rows: Data | FeatureTable,
    labels: Indexes,
    novel: Flags,
    noise_share: float,
) -> Drift:
    """`rows` are as they were given, before any scaling or preparation."""
    count, n = int(novel.sum()), len(novel)
    by_chance = min(1, _NOVEL_BY_CHANCE + noise_share)
    is_strange = bool(count > 0 and bdtrc(count - 1, n, by_chance) < _NOVEL_CHANCE)
    columns = []
    if profile:
        read = np.sort(np.random.default_rng(0).choice(n, min(n, _ROWS_READ), replace=False))
        values = _values(rows, read)[:, profile.columns]
        columns = _Batch(profile, values, labels[read], novel[read]).drifted(is_strange)
    if not (columns or is_strange):
        return Drift([], [])
    told = [f"{quote(each.column)} {each.text}" for each in columns[:_MOST_NAMED]]
    if len(columns) > _MOST_NAMED:
        told.append(f"and {len(columns) - _MOST_NAMED} more columns have changed")
    message = (
        f"The new rows are unlike those that were clustered: {'; '.join(told)}. "
        if columns
        else "As a whole, the new rows are unlike those that were clustered. "
    )
    message += (
        f"Rows that are like no cluster: {count:,} of {n:,} ({count / n:.0%}). "
        "Check how the rows were made, or cluster them afresh."
    )
    return Drift(columns, [Caveat("rows_unlike_fit", message)])


def _values(rows: Any, read: Longs) -> Floats:
    if isinstance(rows, FeatureTable):
        return rows.values[read]
    dense: Any = densified(rows.take(read))
    return np.asarray(dense.values)


class _Batch:
    """Some new rows beside the shares that would be expected of them."""

    def __init__(self, profile: Profile, values: Floats, labels: Indexes, novel: Flags) -> None:
        self._profile, self._values = profile, values.T
        groups = profile.groups[labels]
        # Small clusters are pooled, so that nothing tells how the rows of just one would lie.
        self._is_counted = novel | (groups != len(profile.sizes) - 2)
        firsts = np.broadcast_to(values[0], values.shape)
        is_one_row = values.shape[1] > 1 and np.array_equal(values, firsts, equal_nan=True)
        self._n = 1 if is_one_row else len(values)
        self._read = np.maximum(profile.counts[:, 0].sum(axis=1), 1)
        self._placed = np.bincount(groups, minlength=len(self._read)) / len(groups)
        self._placed[profile.sizes == 0] = 0
        self._overall = profile.sizes / profile.sizes.sum()

    def drifted(self, is_strange: bool) -> list[DriftedColumn]:
        """A drifted column misplaces the rows, so that the others then seem odd for their clusters.
        A column is therefore blamed by the clusters alone only if no other explains the novel rows.
        """
        places, both = range(len(self._values)), (self._placed, self._overall)
        is_wild = self._wild()
        found = [at for at in places if is_wild[at] or self._departs(at, at, *both)]
        if is_strange and not found:
            constant = [at for at in places if self._is_constant(at)]
            found = [at for at in constant if self._departs(at, at, self._overall)] or [
                at
                for at in places
                if self._departs(at, at, self._placed) and not self._is_like(at, at)
            ]
        names = self._profile.names
        return [DriftedColumn(names[at], *self._change(at, found)) for at in found]

    def _is_constant(self, place: int) -> bool:
        return self._n > 1 and len(np.unique(self._values[place])) == 1

    def _wild(self) -> Flags:
        """Whether a column's values are all so far beyond the known ones that one row tells."""
        edges, values = self._profile.edges, self._values
        counts = np.isfinite(edges).sum(axis=1)
        low, high = edges[:, :1], np.take_along_axis(edges, counts[:, None] - 1, axis=1)
        with np.errstate(over="ignore", invalid="ignore"):
            room = _WILD_RANGES * (high - low)
            is_far = ((values > high + room) | (values < low - room)).all(axis=1)
        is_number = np.array(self._profile.roles) == "number"
        return np.asarray(
            is_far
            & is_number
            & (counts >= _FEWEST_FOR_RANGE)
            & (self._read.sum() >= _FEWEST_FOR_RANGE)
        )

    def _shares(self, place: int, known: int) -> Floats:
        """Of the batch's column in each bin of a known one."""
        bins = _bins(self._values[place][self._is_counted], self._profile.edges[known])
        return np.bincount(bins, minlength=_GAPS + 1) / len(self._is_counted)

    def _expected(self, known: int, mixture: Floats) -> Floats:
        return np.asarray((mixture / self._read) @ self._profile.counts[:, known])

    def _departs(self, place: int, known: int, *mixtures: Floats) -> bool:
        """Whether a run of bins holds far more of the batch than of each mixture of the groups.

        Where most rows share a value, as zero among refunds, the others are also judged alone.
        """
        if self._n < _FEWEST_ROWS:
            return False
        role, shares = self._profile.roles[known], self._shares(place, known)
        runs = _RUNS_BY_ROLE.get(role, _RUNS[: _GAPS + 1])
        expected = np.array([self._expected(known, each) for each in mixtures])
        # A sample of each group may have missed a row or two in any run.
        missed = np.array([[_UNSEEN_ROWS * (each / self._read).max()] for each in mixtures])
        chance = _CHANCE / len(self._values)
        if (
            _least_chance(shares, self._n, expected, missed, runs, self._is_constant(place))
            < chance
        ):
            return True
        commonest = expected[-1].argmax()
        if role != "number" or expected[-1, commonest] < 0.5 or shares[commonest] == 1:
            return False
        rest, usual_rest = 1 - shares[commonest], 1 - expected[:, [commonest]] + missed
        shares[commonest] = expected[:, commonest] = 0
        n, expected, missed = round(self._n * rest), expected / usual_rest, missed / usual_rest
        return _least_chance(shares / rest, n, expected, missed, runs, False) < chance

    def _change(self, place: int, drifted: list[int]) -> tuple[Change, str]:
        profile, values = self._profile, self._values[place]
        seen, usual = self._shares(place, place), self._expected(place, self._overall)
        if seen[_GAPS] - usual[_GAPS] >= _LEAST_SHARE or np.isnan(values).all():
            return (
                "gaps",
                f"is a gap in {seen[_GAPS]:.0%} of the rows, and was in {usual[_GAPS]:.0%}",
            )
        if profile.roles[place] == "category":
            risen = int((seen - usual).argmax())
            which = "one category" if risen % 2 else "new or rare categories"
            text = f"has {which} in {seen[risen]:.0%} of the rows, and had in {usual[risen]:.0%}"
            return "constant" if self._is_constant(place) else "shares", text
        if profile.roles[place] == "date":
            return "shifted", f"is earlier than the known dates in {seen[0]:.0%} of the rows"
        if self._is_constant(place):
            return "constant", f"is {values[0]:.6g} in every row"
        for other in drifted[: 2 * _MOST_NAMED]:
            if other != place and self._is_like(place, other) and self._is_like(other, place):
                return "swapped", f"seems to have changed places with {quote(profile.names[other])}"
        return _moved(profile.deciles[place], _deciles(values))

    def _is_like(self, place: int, known: int) -> bool:
        has_role = self._profile.roles[known] == self._profile.roles[place]
        gap = np.cumsum(self._shares(place, known) - self._expected(known, self._overall))
        return has_role and np.abs(gap).max() < _LEAST_SHARE


def _least_chance(
    shares: Floats, n: int, expected: Floats, missed: Floats, runs: Longs, is_constant: bool
) -> float:
    """Of the shares of n rows, over the runs in which they far exceed each line of `expected`."""
    seen = _in_runs(shares, runs)
    usual = (np.array([_in_runs(each, runs) for each in expected]) + missed).max(axis=0)
    bounds = np.where(seen >= _LEAST_SHARE, usual * _LEAST_RATIO, np.inf)
    # In one bin, as of one value, a great rise will do, or that nothing else is left.
    rise = np.where(is_constant & (usual < _USUALLY_VARIED), (1 - usual) / 2, _LEAST_RISE)
    np.minimum(bounds, usual + rise, out=bounds, where=runs[:, 1] - runs[:, 0] == 1)
    over = np.flatnonzero(seen > bounds)
    counts = np.rint(seen[over] * n)
    return float(bdtrc(counts - 1, n, (bounds + usual)[over] / 2).min(initial=1))


def _moved(before: Floats, after: Floats) -> tuple[Change, str]:
    """By the deciles: a factor, if one takes the old ones to the new."""
    with np.errstate(all="ignore"):
        factor = np.abs(after).sum() / np.abs(before).sum()
        misfit = np.abs(after - factor * before).max() / max(np.ptp(after), np.ptp(factor * before))
    is_factor = 0 < factor < np.inf and max(factor, 1 / factor) >= _LEAST_FACTOR
    if is_factor and not 0.4 < misfit < np.inf:
        times = max(factor, 1 / factor)
        rounded = f"{float(f'{times:.{2 if times < 5 else 1}g}'):,g}"
        return "scaled", f"is about {rounded} times {'as large' if factor > 1 else 'smaller'}"
    now, then = (" to ".join(dict.fromkeys(f"{e:.5g}" for e in at[::2])) for at in (after, before))
    return "shifted", f"is mostly {now}, and was {then}"


def _edges(values: Floats, role: FeatureRole) -> Floats:
    present = values[~np.isnan(values)]
    if role == "category" or not len(present):
        codes, counts = np.unique(present, return_counts=True)
        edges = np.sort(codes[np.argsort(-counts, kind="stable")[:_EDGES]])
    else:
        edges = np.unique(2 * np.quantile(present / 2, np.linspace(0.0013, 0.9987, _EDGES)))
    return np.append(edges, np.full(_EDGES - len(edges), np.inf))


def _deciles(values: Floats) -> Floats:
    present = values[~np.isnan(values)]
    return 2 * np.quantile(present / 2, [0.1003, 0.5003, 0.8997]) if len(present) else np.zeros(3)


def _bins(values: Floats, edges: Floats) -> Longs:
    """An odd one is an edge, and an even one is the stretch below the next."""
    places = np.searchsorted(edges, values) + np.searchsorted(edges, values, "right")
    return np.where(np.isnan(values), _GAPS, places)


def _in_runs(shares: Floats, runs: Longs) -> Floats:
    totals = np.append(0, shares.cumsum())
    return np.asarray(totals[runs[:, 1]] - totals[runs[:, 0]])


_RUNS: Longs = np.vstack(
    (np.arange(_GAPS, -1, -1)[:, None] + [0, 1], np.transpose(np.triu_indices(_GAPS + 1, 2)))
)
"""The start and stop of each: the gaps, the other bins alone, and the longer runs of values."""
# Dates move on by nature, so only the gaps and the stretch before the earliest count for them.
_RUNS_BY_ROLE = {"number": _RUNS, "date": _RUNS[[0, _GAPS]]}
