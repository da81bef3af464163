"""Generalized centroid linkage (Gagolewski, Cena and Bartoszuk 2016, section 2).

Merge the two clusters whose centres are closest, with Genie's correction: while the sizes are too
unequal, one of the two must be a smallest cluster. A cluster goes by the id of its first row, and
every tie goes to the lower id or row.

Each cluster holds its nearest, or a lower bound once that has merged, and looks again only when the
bound is the least. That takes O(n^2) distances at best and O(n^3) at worst, besides the centres.
"""

from typing import Literal, NamedTuple

import numpy as np

from dendrocut.algorithms.agglomerative import cluster_centres
from dendrocut.algorithms.agglomerative.cluster_centres import find_centre
from dendrocut.data.errors import OVERFLOW, InputError
from dendrocut.distances.matrix import tabulated
from dendrocut.distances.norms import EUCLIDEAN, MANHATTAN, norm_space
from dendrocut.distances.space import LINEAR, Ruler, Space, measure
from dendrocut.features.rescaling import power_of_two
from dendrocut.neighbors.exact.choice import working_scale
from dendrocut.runtime.arrays import Flags, Floats, Indexes
from dendrocut.runtime.jit import allocating_kernel, inline, int64
from dendrocut.runtime.parallel import execution, raise_if_stopped
from dendrocut.runtime.progress import report_progress
from dendrocut.scores.cluster_sizes import (
    ClusterSizes,
    Inequality,
    record_merge,
    singleton_sizes,
    smallest_size,
    too_unequal,
)
from dendrocut.tree.hierarchy import Hierarchy

Center = Literal["centroid", "median", "medoid", "medoid2", "medoid3", "one_center"]

MEDOID_POWERS = {"medoid": 1, "medoid2": 2, "medoid3": 3}
_KINDS: dict[tuple[str, int | None], int] = {
    ("centroid", EUCLIDEAN): cluster_centres.CENTROID,
    ("median", EUCLIDEAN): cluster_centres.GEOMETRIC_MEDIAN,
    ("median", MANHATTAN): cluster_centres.COMPONENTWISE_MEDIAN,
    ("one_center", EUCLIDEAN): cluster_centres.ONE_CENTER,
}
_TURNS_PER_BATCH = 64


class _Centres(NamedTuple):
    """The ruler measures between the rows in `row_of`: medoids, or rows that it overwrites."""

    ruler: Ruler
    row_of: Indexes
    kind: int
    points: Floats
    shares: Floats
    power: int
    """0 unless the centres are medoids."""
    unit: float
    penalties: Floats
    """For each row, the sum of (distance * unit) ** power over its cluster."""


class _Agglomeration(NamedTuple):
    left: Indexes
    cluster_of: Indexes
    sizes: Indexes
    nearest: Indexes
    distances: Floats
    is_stale: Flags
    """Whether the nearest has merged, which leaves the distance as a lower bound."""
    targets: Indexes
    measured: Floats


def generalized_centroid(
    space: Space,
    center: Center = "centroid",
    gini_threshold: float = 0.3,
    inequality: Inequality = "gini",
) -> Hierarchy:
    n = space.n
    sizes = singleton_sizes(n, inequality, gini_threshold)
    with execution():
        centres, scale = _first_centres(space, center)
    rows = np.arange(n, dtype=np.int32)
    clusters = _Agglomeration(
        left=rows,
        cluster_of=rows.copy(),
        sizes=np.ones(n, np.int32),
        nearest=rows.copy(),
        distances=np.zeros(n),
        is_stale=np.ones(n, np.bool_),
        targets=np.empty(n, np.int32),
        measured=np.empty(n),
    )
    pairs, heights = np.empty((n - 1, 2), np.int32), np.empty(n - 1)
    made = 0
    while made < n - 1:
        raise_if_stopped()
        if made:
            report_progress(n**2 - (n - made) ** 2, n**2)
        else:  # Every row looks for its nearest before the first merge.
            report_progress(n - int(clusters.is_stale.sum()), n)
        made = _take_turns(centres, clusters, sizes, pairs, heights, made)
    with np.errstate(over="ignore"):
        heights /= scale
    if not np.isfinite(heights).all():
        raise InputError(OVERFLOW)
    return Hierarchy.from_merges(pairs, heights, "distance")


def _first_centres(space: Space, center: Center) -> tuple[_Centres, float]:
    """Each row as its own centre, and the factor by which the ruler scales distances."""
    rows, no_points = np.arange(space.n, dtype=np.int32), np.empty((0, 0))
    if center in MEDOID_POWERS:
        space = tabulated(space) if space.norm is None else space
        unit = power_of_two(space.distances(0, rows).max())
        power, penalties = MEDOID_POWERS[center], np.zeros(space.n)
        return _Centres(space.ruler, rows, 0, no_points, np.empty(0), power, unit, penalties), 1.0
    if space.norm is None or space.units.curve != LINEAR or (center, space.norm) not in _KINDS:
        raise InputError(f"The center {center!r} is not defined under this metric. Use a medoid.")
    values = space.coordinates()
    scale = working_scale(values)
    ruler = norm_space(values * scale, space.norm, space.units).ruler
    kind = _KINDS[center, space.norm]
    return _Centres(ruler, rows, kind, values * scale, np.ones(space.n), 0, 1.0, np.empty(0)), scale


@inline
def _find_nearest(centres: _Centres, clusters: _Agglomeration, count: int, cluster: int) -> None:
    """Leaves the distances to all clusters in `measured`."""
    for slot in range(count):
        clusters.targets[slot] = centres.row_of[clusters.left[slot]]
    source = int64(centres.row_of[cluster])
    measure(centres.ruler, source, clusters.targets[:count], clusters.measured)
    best = 1 if clusters.left[0] == cluster else 0
    for slot in range(count):
        if clusters.measured[slot] < clusters.measured[best] and clusters.left[slot] != cluster:
            best = slot
    clusters.nearest[cluster] = clusters.left[best]
    clusters.distances[cluster] = clusters.measured[best]
    clusters.is_stale[cluster] = False


@inline
def _least_distant(clusters: _Agglomeration, count: int, largest_size: int) -> int:
    best = -1
    for cluster in clusters.left[:count]:
        if clusters.sizes[cluster] <= largest_size and (
            best < 0 or clusters.distances[cluster] < clusters.distances[best]
        ):
            best = cluster
    return best


@inline
def _medoid(centres: _Centres, members: Indexes, split: int, measured: Floats) -> int:
    """Add the pairs across the two parts to the penalties. Over all merges, each pair once."""
    few, many = members[:split], members[split:]
    if len(few) > len(many):
        few, many = many, few
    for row in few:
        measure(centres.ruler, int64(row), many, measured)
        for slot in range(len(many)):
            penalty = (measured[slot] * centres.unit) ** centres.power
            centres.penalties[row] += penalty
            centres.penalties[many[slot]] += penalty
    best = members[0]
    for row in members:
        if (centres.penalties[row], row) < (centres.penalties[best], best):
            best = row
    return int64(best)


@inline
def _unite(clusters: _Agglomeration, count: int, kept: int, gone: int, members: Indexes) -> None:
    """Also lists the union's rows in `members`, those of `kept` first."""
    own, taken_in = 0, int64(clusters.sizes[kept])
    for row in range(kept, len(clusters.cluster_of)):
        if clusters.cluster_of[row] == kept:
            members[own] = row
            own += 1
        elif clusters.cluster_of[row] == gone:
            members[taken_in], clusters.cluster_of[row] = row, kept
            taken_in += 1
    clusters.sizes[kept] = len(members)
    slot = 0
    for cluster in clusters.left[:count]:
        clusters.left[slot] = cluster
        slot += cluster != gone


@inline
def _offer_union(clusters: _Agglomeration, count: int, kept: int, gone: int) -> None:
    for slot in range(count):
        other, distance = clusters.left[slot], clusters.measured[slot]
        held, nearest = clusters.distances[other], clusters.nearest[other]
        if other == kept:
            continue
        if distance < held or (
            distance == held and kept <= nearest and not clusters.is_stale[other]
        ):
            clusters.nearest[other], clusters.distances[other] = kept, distance
            clusters.is_stale[other] = False
        elif nearest == kept or nearest == gone:  # noqa: SIM109
            clusters.is_stale[other] = True


@allocating_kernel
def _take_turns(
    centres: _Centres,
    clusters: _Agglomeration,
    sizes: ClusterSizes,
    pairs: Indexes,
    heights: Floats,
    step: int,
) -> int:
    """Go on from merge number `step` for a batch of turns, and return the next merge's number.

    A turn is a stale cluster's search, or else a merge of the closest pair that the sizes allow.
    Each union but the last gets its centre, and is measured against all the clusters left.
    """
    for _ in range(_TURNS_PER_BATCH):
        count = sizes.rows - step
        largest_size = smallest_size(sizes) if too_unequal(sizes) else sizes.rows
        best = _least_distant(clusters, count, largest_size)
        if clusters.is_stale[best]:
            _find_nearest(centres, clusters, count, best)
            continue
        other = int64(clusters.nearest[best])
        kept, gone = min(best, other), max(best, other)
        pairs[step, 0], pairs[step, 1], heights[step] = kept, gone, clusters.distances[best]
        step += 1
        if count == 2:
            break

        split = int64(clusters.sizes[kept])
        record_merge(sizes, split, int64(clusters.sizes[gone]))
        members = clusters.targets[: split + clusters.sizes[gone]]
        _unite(clusters, count, kept, gone, members)
        if centres.power:
            centres.row_of[kept] = _medoid(centres, members, split, clusters.measured)
        else:
            for row in members[:split] if 2 * split < len(members) else members[split:]:
                centres.shares[row] = 0.0  # The larger part's centre is the better first guess.
            centre = centres.ruler.operands.values[kept]
            find_centre(centres.kind, centres.points, members, centres.shares, centre)
        _find_nearest(centres, clusters, count - 1, kept)
        _offer_union(clusters, count - 1, kept, gone)
    return step
