"""What each cluster is, told with all the columns of its table, as plain lists and dicts."""

import math
from operator import itemgetter
from typing import Any

import numpy as np

from dendrocut.data.errors import InputError
from dendrocut.descriptions import Description, NumberTrait, describe_clusters
from dendrocut.io.write.result import Result
from dendrocut.io.write.variables import table_variables, without_rows
from dendrocut.methods.fitted import FittedModel
from dendrocut.resources.answers import corpus_bytes
from dendrocut.resources.reservations import reserve
from dendrocut.tree import NOISE, Partition
from dendrocut.tree.numbers import numbers_of

_INTERNAL = "is_named", "source", "support", "statements"
_OF_SOME_DATA = "center", "exemplar", "exemplar_name", "exemplar_text", "spread", "feature_weights"


def cluster_documents(
    result: Result, k: int | None, height: float | None, parent_k: int | None = None
) -> list[dict[str, Any]]:
    """By rising number. What the data or the method does not have is None."""
    partition = result.partition(k, height)
    above = [None] * partition.k if parent_k is None else _parents(result, partition, parent_k)
    cards = cards_of(result, result.model(partition, result.known_rows()))
    placed = [each | {"parent": parent} for each, parent in zip(cards, above, strict=True)]
    return sorted(placed, key=itemgetter("label"))


def suggested_titles(result: Result, partition: Partition) -> list[str]:
    """By label."""
    model = result.model(partition, result.known_rows())
    return [each.title for each in _descriptions(result, model, model.describe())]


def _parents(result: Result, partition: Partition, parent_k: int) -> list[int | None]:
    """A method's own clusters may be no cut of its tree. Each then goes where most of it is."""
    if result.find_hierarchy() is None:
        raise InputError(f"`parent_k` needs a tree. {result.without_tree}")
    if not 1 <= parent_k <= partition.k:
        raise InputError(
            f"`parent_k` is {parent_k}, but it must lie between 1 and the number of clusters that "
            f"it groups, which is {partition.k}. Lower it, or cut into more clusters with `k`."
        )
    parents = result.partition(parent_k, None)
    fine, coarse = partition.labels, parents.labels
    is_in_both = (fine != NOISE) & (coarse != NOISE)
    pairs = fine[is_in_both].astype(np.int64) * parent_k + coarse[is_in_both]
    pairs, counts = np.unique(pairs, return_counts=True)
    # The last of a cluster's pairs stays: the largest, and of equal ones the lowest parent.
    found = dict(divmod(pair, parent_k) for pair in pairs[np.lexsort((-pairs, counts))].tolist())
    numbers = numbers_of(parents)
    return [numbers[found[label]] if label in found else None for label in range(partition.k)]


def _descriptions(
    result: Result, model: FittedModel, properties: dict[str, Any]
) -> list[Description]:
    exemplars = properties.get("exemplar")
    centrality = None if exemplars is None else (model.space, exemplars, model.best_known)
    left_out = np.flatnonzero(model.described.labels != model.partition.labels)
    variables = without_rows(table_variables(result, model.rows), left_out)
    reserve(corpus_bytes(sum(text.nbytes for text in variables.texts), model.partition.k))
    return describe_clusters(variables, model.partition, result.row_names(), centrality)


def cards_of(result: Result, model: FittedModel) -> list[dict[str, Any]]:
    """By label."""
    names, properties = result.row_names(), model.describe()
    descriptions = _descriptions(result, model, properties)
    lists = {name: values.tolist() for name, values in properties.items()}
    if "center" in lists and model.rows.unscaled.has_gaps:
        lists["center"] = [[None if math.isnan(x) else x for x in row] for row in lists["center"]]
    if names and "exemplar" in lists:
        lists["exemplar_name"] = [names[row] for row in lists["exemplar"]]
    stability = model.state.outputs.get("stability")
    if stability and not result.is_own_cut(model.partition):
        stability = None
    titles, numbers = result.titles_at(model.partition), numbers_of(model.partition)
    return [
        {"label": number, "size": lists["size"][label], "left_out": lists["left_out"][label]}
        | {"stability": stability and stability[number]}
        | _fields(description)
        | {"title": titles.get(number, description.title), "suggested_title": description.title}
        | {name: lists[name][label] if name in lists else None for name in _OF_SOME_DATA}
        for label, (number, description) in enumerate(zip(numbers, descriptions, strict=True))
    ]


def _fields(description: Description) -> dict[str, Any]:
    profile = [
        {name: value for name, value in trait._asdict().items() if name not in _INTERNAL}
        | ({"median": said.median} if isinstance(trait, NumberTrait) else {})
        | {"separation": said.separation, "text": said.text, "overall_text": said.overall_text}
        for trait, said in zip(description.profile, description.statements, strict=True)
    ]
    examples = [example._asdict() for example in description.examples]
    fields = description._asdict() | {"profile": profile, "examples": examples}
    return {name: value for name, value in fields.items() if name not in _INTERNAL}
