"""How `auto` parts an ordinary table, and coordinates whose groups touch: by latent classes."""

import numpy as np

from dendrocut.distances.norms import EUCLIDEAN, norm_space
from dendrocut.features.planning import MOST_TABLE_NUMBERS
from dendrocut.features.preparation import Preparation
from dendrocut.methods.auto.answers import Answer, by_gaps, candidate_of
from dendrocut.methods.auto.evidence import is_clean, is_small_table
from dendrocut.methods.auto.gaps import Candidate, Settings
from dendrocut.methods.choosing_k import has_coordinates, has_few_rows
from dendrocut.methods.context import Context
from dendrocut.methods.families.latent import MOST_CLASSES, Classes, LatentClasses
from dendrocut.neighbors.graph import NEIGHBOURS
from dendrocut.neighbors.graph_search import neighbour_graph
from dendrocut.runtime.arrays import Floats

_METHOD = LatentClasses(name="latent_classes")
# Groups that touch leak more than those that gaps part, but far less than tiles of one group.
_MOST_TOUCHING_LEAK = 0.12
_LEAST_FINER_SCORE = 1.3
_SAMPLED_ROWS = 3000
# A measurement has more values than this, and none of them in over a tenth of the rows.
_FEW_VALUES, _MOST_TIED = 30, 0.1


def by_classes(context: Context) -> Answer | None:
    """None unless the columns were prepared, and a model suits them."""
    preparation, k = context.rows.preparation, context.k or 2
    if not preparation or len(preparation.numbers) > MOST_TABLE_NUMBERS:
        return None
    columns = len(preparation.numbers) + len(preparation.categories)
    is_tiny = context.dataset.n <= 2 * NEIGHBOURS
    if is_tiny or not 1 < k <= MOST_CLASSES or columns > _METHOD.traits.most_columns:
        return None
    measured = _measurements(context, preparation)
    if has_coordinates(context.dataset) and measured.shape[1] == columns:
        answer = by_gaps(context, "The columns that matter are few, and clear gaps part the rows.")
        if is_clean(context, answer.fit.partition):
            return answer
    found = _METHOD.classes(context)
    assert found.fit.partition is not None
    if found.fit.partition.k < (context.k or 1):
        return by_gaps(context, "The table has fewer classes than k, so gaps were sought.")
    # The search stops at a handful, and a table may hold dozens of groups that lie well apart.
    if found.counted and _parted_groups(measured) > found.fit.partition.k:
        return None
    return _answer(found, None)


def finer_classes(context: Context, by_gaps: Answer) -> Answer:
    """The widest gap may hide several groups that touch on either side of it.

    A curve too can be tiled by classes, but then each further one keeps gaining, and no cut of the
    neighbour graph stands out. One class more is no evidence, since a long group is fitted by two.
    """
    coarse, alternatives = by_gaps.fit.partition, by_gaps.fit.outputs.get("alternatives") or []
    assert coarse is not None
    finer = (one for one in alternatives if one.basis == "leak" and one.k > coarse.k)
    is_hinted = any(one.score >= _LEAST_FINER_SCORE for one in finer)
    is_suited = has_coordinates(context.dataset) and is_small_table(context)
    if not (is_hinted and is_suited) or has_few_rows(context):
        return by_gaps
    found = _METHOD.classes(context)
    assert found.counted is not None
    assert found.fit.partition is not None
    candidate = candidate_of(context, _METHOD, found.fit.partition)
    is_tight = (candidate.score or 0) <= _MOST_TOUCHING_LEAK * (candidate.k - 1)
    is_finer = found.counted.is_distinct and candidate.k > coarse.k + 1 and is_tight
    return _answer(found, candidate.score) if is_finer else by_gaps


def _measurements(context: Context, preparation: Preparation) -> Floats:
    """Some rows, in the numbers that are so finely spread that a gap in them is a real one."""
    rows = context.sample(_SAMPLED_ROWS)
    features = preparation.features(context.rows.table.values[rows])
    tallies = (
        np.unique(each[~np.isnan(each)], return_counts=True)[1] for each in features.numbers.T
    )
    is_fine = [len(each) > _FEW_VALUES and each.max() <= _MOST_TIED * len(rows) for each in tallies]
    return preparation.points(features).take(np.flatnonzero(is_fine), axis=1)


def _parted_groups(points: Floats) -> int:
    """How many parts of the neighbour graph no link joins. Each holds a whole neighbourhood."""
    if points.shape[1] < 2:  # Along one line, chance alone parts the rows.
        return 1
    return 1 + int(neighbour_graph(norm_space(points, EUCLIDEAN)).weighted.pieces().max())


def _answer(found: Classes, score: float | None) -> Answer:
    fit, count, is_refined = found
    assert fit.partition is not None
    k = fit.partition.k
    reason = f"The rows were modelled as {k} classes, each with typical values of its own."
    if k == 1:
        reason = "No class of rows differs from the rest."
    elif count and count.is_distinct:
        reason += f" {k} classes account for the table, and a further one adds little."
    elif count:
        reason += (
            f" The classes shade into each other, so no number is the true one: {k} capture most "
            "of what more would."
        )
    if not is_refined:
        reason += " They are those of k-means, which is the safer guide where classes are loose."
    method: Settings = {"name": _METHOD.name, "refine": is_refined}
    return Answer(fit, [Candidate(method=method, k=k, score=score)], reason)
