"""How far a new row may lie from the nearest landmark before it is like no cluster.

The limits come from the known rows, each measured as if it were new. A cluster's limit follows its
own density, and all are set together so that about one in thirty of those rows would pass theirs.
"""

import numpy as np

from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.runtime.groups import grouped
from dendrocut.scores.outliers import over
from dendrocut.scores.reaches import Samples

_WITHIN, _LEVELS = 0.96, (0.5, 0.9)
# A cluster of this many rows is believed as much as all clusters together are.
_BELIEVED_ROWS = 2
_FEW_ROWS, _VERY_FEW_ROWS = 8, 8
_WILDEST_TAIL = 6
_PARTED_ROOM, _MOST_EASED = 0.75, 1.5
_ROUNDING = 1 + 1e-9


def novelty_limits(gaps: Floats, labels: Indexes, met: Indexes, parting: float) -> Floats:
    """For each cluster, from the `gaps` between its rows and the nearest landmarks that they had no
    part in. NaN stands for a row without one. `met` has the labels of those landmarks.

    `parting`, from 0 to 1, is how well the clusters are parted. An unseen one will then be far off
    too, so the limits can afford more room.
    """
    members = Samples(*grouped(labels))
    counts = np.bincount(labels, ~np.isnan(gaps)).astype(np.float64)
    known = gaps[~np.isnan(gaps)]
    if not len(known):
        return np.zeros(len(counts))
    own = np.array(members.quantiles(gaps[members.rows], *_LEVELS))
    median, upper = _believed(own, counts, np.quantile(known, _LEVELS)[:, None])
    # Where clusters touch, false alarms around the densest buy little, so those get more room.
    eased = np.sqrt(over(np.quantile(known, _LEVELS[1:]), upper)).clip(1, _MOST_EASED)
    upper = upper * eased ** (1 - parting)
    ratios = over(gaps, upper[met])[~np.isnan(gaps)]
    share = min(1, _WITHIN + np.sqrt(_WITHIN * (1 - _WITHIN) / len(ratios)))
    middle, quartile, edge = np.quantile(ratios, [0.5, 0.75, share])
    if quartile > middle > 0:
        # An edge far beyond what the quartile foretells is made by wild rows.
        edge = min(edge, quartile * over(quartile, middle) ** _WILDEST_TAIL)
    tail = max(edge, 1) * upper - median
    room = 1 + _PARTED_ROOM * parting + _FEW_ROWS / np.maximum(counts, _FEW_ROWS)
    caution = 1 + _VERY_FEW_ROWS / len(known) ** 2
    return np.asarray((median + tail * room) * caution * _ROUNDING)


def parting_of(near: Floats, far: Floats, own: Indexes, second: Indexes) -> float:
    """From the rows' reaches to their `own` clusters and to their `second`, each over the usual
    reach there. It is 0 if the two overlap, and 1 if two tails' lengths lie between them."""
    members = Samples(*grouped(own))
    (usual,) = members.quantiles(near[members.rows], 0.5)
    inside = np.quantile(over(near, usual[own]), [0.95])
    outside = np.quantile(over(far, usual[second]), [0.05])
    return float(over(outside - inside, 2 * (inside - 1).clip(0)).clip(0, 1).item())


def _believed(own: Floats, counts: Floats, overall: Floats) -> Floats:
    belief = counts**2 / (counts**2 + _BELIEVED_ROWS**2)
    return np.asarray(np.where(counts, own * belief + overall * (1 - belief), overall))
