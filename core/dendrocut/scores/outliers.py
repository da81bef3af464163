"""The rows that belong nowhere. A score above 1 lies beyond a *fence*, and makes an outlier.

A fence goes on from a cluster's median and upper decile, which wild rows do not move. The longer
the cluster's own tail, the farther out it stands.
"""

import numpy as np

from dendrocut.data.features import FeatureTable
from dendrocut.distances.space import Space
from dendrocut.features.columns import fit_number, rounding_step
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.runtime.parallel import map_tasks
from dendrocut.scores.reaches import Sampler, Samples, reaches, sample_size
from dendrocut.tree import Partition

FENCE = 1.0

# A smaller cluster has no tail to judge by. Its rows, and noise, are judged among all rows.
_FEWEST_ROWS = 8
_ROWS_READ = 2000
# These put the fence of a large Gaussian cluster in few columns about six deviations out.
_LEAST_ROOM, _LONGEST_TAIL, _SMALL_SAMPLE = 1.4, 6.0, 15
_DECILE_SLACK = 1.25
_TAIL, _VALUE_DECILES, _LEAST_DECILE = 0.02, 4.5, 0.1
_MOST_HOSTS, _FEWEST_HOSTING = 100, 3
_FEWEST_IN_CROWD, _CROWD_SHARE = 30, 0.02
_LARGEST_SCORE = 1e6


class Groups:
    """The clusters, and after them all rows as one more."""

    def __init__(self, partition: Partition, sampler: Sampler) -> None:
        self.labels, self._sampler = partition.labels, sampler
        self.has_tail = np.append(partition.sizes >= _FEWEST_ROWS, False)
        self.homes = np.where(self.has_tail[self.labels], self.labels, partition.k).astype(np.int32)
        """The group that each row is judged in."""
        largest = np.argsort(-partition.sizes, kind="stable")[:_MOST_HOSTS]
        self.hosts = largest[partition.sizes[largest] >= _FEWEST_HOSTING].astype(np.int32)
        """The clusters that a row may fit, if it does not fit its own."""
        self.read = self.samples(_ROWS_READ)
        """The rows that the fences are found from."""

    def samples(self, most: int) -> Samples:
        return self._sampler.of_clusters(most).then(self._sampler.of_all(most))


def distance_scores(space: Space, groups: Groups) -> Floats:
    """Each row's reach to its cluster over that cluster's fence, or to another that it fits."""
    samples, read = groups.samples(sample_size(space)), groups.read
    own = reaches(space, samples, np.arange(space.n, dtype=np.int32), groups.homes)
    usual, everyone = own[read.rows], read.rows[read.bounds[-2] :]
    last = np.full(len(everyone), len(read.counts) - 1, np.int32)
    usual[read.bounds[-2] :] = reaches(space, samples, everyone, last)
    central = int(everyone[usual[read.bounds[-2] :].argmin()])
    limits = fences(read, usual, space.distances(central, everyone))
    scores = over(own, limits[groups.homes])
    far = np.flatnonzero(scores > FENCE).astype(np.int32)
    for host in groups.hosts:
        far = far[scores[far] > FENCE]
        guests = far[groups.labels[far] != host]
        there = reaches(space, samples, guests, np.full_like(guests, host))
        limit = limits[host if groups.has_tail[host] else groups.homes[guests]]
        scores[guests] = np.minimum(scores[guests], over(there, limit))
    far = far[scores[far] > FENCE]
    scores[far] = np.minimum(scores[far], _among_themselves(space, groups, far, limits))
    return scores


def _among_themselves(space: Space, groups: Groups, far: Indexes, limits: Floats) -> Floats:
    """The scores of a cluster's far rows against each other, if they are many.

    A crowd of them is a cluster that the cut did not set apart, and so is not nowhere.
    """
    homes, scores = groups.homes[far], np.full(len(far), np.inf)
    fewest = np.maximum(_FEWEST_IN_CROWD, _CROWD_SHARE * np.bincount(groups.homes))
    is_asked = np.bincount(homes)[homes] >= fewest[homes]
    if is_asked.any():
        rows, crowds = far[is_asked], Partition.of(homes[is_asked]).labels
        places, bounds = Sampler(crowds).of_clusters(sample_size(space))
        within = reaches(space, Samples(rows[places], bounds), rows, crowds)
        scores[is_asked] = over(within, limits[homes[is_asked]])
    return scores


def fences(read: Samples, lengths: Floats, steps: Floats) -> Floats:
    """By group, from the `lengths` of the rows that were read.

    A group that is mostly copies has no spread. It is allowed the usual one of the `steps` by which
    unequal rows differ.
    """
    median, quartile, decile = read.quantiles(lengths, 0.5, 0.75, 0.9)
    step = np.quantile(steps[steps > 0], 0.5, method="lower") if steps.any() else 0
    caution = 1 + _SMALL_SAMPLE / read.counts
    with np.errstate(over="ignore"):
        # A decile far beyond what the quartile foretells is itself wild.
        foretold = median * over(quartile, median) ** 3 * _DECILE_SLACK * caution**2
        decile = np.minimum(decile, np.where((quartile > median) & (median > 0), foretold, np.inf))
        room = _LEAST_ROOM * caution * np.clip(over(decile, median), 1, _LONGEST_TAIL) ** 2
        return np.asarray(np.maximum(decile * room, np.where(median == 0, step, 0)))


def over(lengths: Floats, limits: Floats) -> Floats:
    """A finite quotient, in which 0 / 0 is 0."""
    with np.errstate(all="ignore"):
        return np.asarray(np.minimum(np.where(lengths > 0, lengths / limits, 0), _LARGEST_SCORE))


def value_scores(table: FeatureTable, groups: Groups) -> Floats:
    """Each row's wildest value, over its cluster's fence for that column.

    A preparation clips the tails of its columns and leaves some out, so no distance shows these.
    Only values in the tails are scored.
    """
    columns = [column for column, role in enumerate(table.roles) if role != "category"]
    scores = np.zeros(len(table.values))
    each = map_tasks(lambda at: _tail_scores(table.values[:, columns[at]], groups), len(columns))
    for rows, found in each:
        scores[rows] = np.maximum(scores[rows], found)
    return scores


def _tail_scores(values: Floats, groups: Groups) -> tuple[Indexes, Floats]:
    """The rows in the tails of one column, and their scores.

    Where most rows share a value, as zero among refunds, the others are judged among themselves.
    """
    read, last = groups.read, len(groups.read.counts) - 1
    seen = values[read.rows]
    present = (everyone := seen[read.bounds[last] :])[~np.isnan(everyone)]
    distinct, copies = np.unique(present, return_counts=True)
    commonest = distinct[copies.argmax()] if 2 * copies.max(initial=0) > len(present) else np.nan
    present, seen[seen == commonest] = present[present != commonest], np.nan
    step = fit_number(0, present) if len(present) >= _FEWEST_ROWS else None
    if step is None:
        return np.empty(0, np.int32), np.empty(0)

    least, most = np.quantile(present, [_TAIL, 1 - _TAIL], method="nearest")
    # A value near 0 has a logarithm far below the others, yet it moves no mean.
    is_low = values < (least if step.offset is None else min(least, 0))
    rows = np.flatnonzero(((values > most) | is_low) & (values != commonest)).astype(np.int32)
    counts = np.bincount(read.groups, ~np.isnan(seen))
    homes = groups.homes[rows]
    homes[(counts[homes] < _FEWEST_ROWS) | ~np.isnan(commonest)] = last
    with np.errstate(all="ignore"):
        low, median, high = read.quantiles(step.unclipped(seen), 0.1, 0.5, 0.9)
        offsets = step.unclipped(values[rows]) - median[homes]
        rounding = rounding_step(np.clip(step.unclipped(present), step.low, step.high))
        shortest = max(_LEAST_DECILE * (step.high - step.low), rounding)
        sides = np.maximum([median - low, high - median], shortest)
        own = np.where(offsets > 0, *sides[::-1, homes])
        # The longer side of a skewed cluster has more room still.
        room = _VALUE_DECILES * np.sqrt(own / sides[:, homes].min(axis=0))
        return rows, over(np.abs(offsets), own * room * (1 + _SMALL_SAMPLE / counts[homes]))
