"""How `auto` parts an ordinary table, and coordinates whose groups touch: by latent classes."""

from dendrocut.features.planning import MOST_TABLE_NUMBERS
from dendrocut.methods.auto.answers import Answer, by_gaps, candidate_of
from dendrocut.methods.auto.evidence import is_clean, is_small_table
from dendrocut.methods.auto.gaps import Candidate
from dendrocut.methods.choosing_k import has_coordinates, has_few_rows
from dendrocut.methods.context import Context
from dendrocut.methods.families.latent import MOST_CLASSES, Classes, LatentClasses
from dendrocut.neighbors.graph import NEIGHBOURS

_METHOD = LatentClasses(name="latent_classes")
# Groups that touch leak more than those that gaps part, but far less than tiles of one group.
_MOST_TOUCHING_LEAK = 0.12
_LEAST_FINER_SCORE = 1.3


def by_classes(context: Context) -> Answer | None:
    """None unless the columns were prepared, and a model can take them."""
    preparation, k = context.rows.preparation, context.k or 2
    if not preparation or len(preparation.numbers) > MOST_TABLE_NUMBERS:
        return None
    columns = len(preparation.numbers) + len(preparation.categories)
    is_tiny = context.dataset.n <= 2 * NEIGHBOURS
    if is_tiny or not 1 < k <= MOST_CLASSES or columns > _METHOD.traits.most_columns:
        return None
    if has_coordinates(context.dataset) and not preparation.categories and not _are_counts(context):
        answer = by_gaps(context, "The columns that matter are few, and clear gaps part the rows.")
        if is_clean(context, answer.fit.partition):
            return answer
    found = _METHOD.classes(context)
    return _fewer_than_asked(context, found) or _answer(found, None)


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


def _are_counts(context: Context) -> bool:
    """Whether a column has so few values that the steps between them would pass for gaps."""
    return context.rows.preparation is not None and any(
        len(set(context.rows.table.values[:5000, number.column].tolist())) <= 2 * NEIGHBOURS
        for number in context.rows.preparation.numbers
    )


def _fewer_than_asked(context: Context, found: Classes) -> Answer | None:
    assert found.fit.partition is not None
    if found.fit.partition.k >= (context.k or 1):
        return None
    return by_gaps(
        context, "The table holds fewer classes than were asked for, so gaps were sought."
    )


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
    return Answer(fit, [Candidate(method={"name": _METHOD.name}, k=k, score=score)], reason)
