"""What a clustering that follows another may ask for, and what it inherits."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator, Discriminator, Field, Tag, field_validator

from dendrocut.data.errors import InputError
from dendrocut.distances import resolve_metric
from dendrocut.methods.base import BaseMethod
from dendrocut.methods.registry import METHODS
from dendrocut.methods.spec import Spec
from dendrocut.methods.strict import WHOLE, StrictModel

MOST_EDITS = 1000
NO_CLUSTERS = "The earlier clustering has only a tree, and no clusters to follow. Give it a cut."

Number = Annotated[int, Field(ge=0, lt=2**31), WHOLE]


class Merge(StrictModel):
    """Make one cluster of several. It keeps the lowest number."""

    merge: list[Number] = Field(min_length=2)

    @field_validator("merge")
    @classmethod
    def _each_once(cls, numbers: list[int]) -> list[int]:
        if len(set(numbers)) < len(numbers):
            raise ValueError("Name each cluster once.")
        return numbers


class Split(StrictModel):
    """Part a cluster. The largest part keeps its number."""

    split: Number
    k: Annotated[int, Field(ge=2), WHOLE] = 2
    """The number of parts."""


class Move(StrictModel):
    """Put rows in another cluster."""

    move: list[Number | str] = Field(min_length=1)
    """Each is a row's number in the uploaded table, from 0, or its name."""
    to: Annotated[int, Field(ge=-1, lt=2**31), WHOLE]
    """The cluster, or -1 for noise."""


class Recut(StrictModel):
    """Take the tree's cut into this many clusters. Numbers go on as in a merge or a split."""

    cut: Annotated[int, Field(ge=1), WHOLE]


def _kind_of(edit: object) -> str | None:
    fields = type(edit).model_fields if isinstance(edit, StrictModel) else edit
    kinds = [kind for kind in _KINDS if isinstance(fields, dict) and kind in fields]
    return kinds[0].title() if len(kinds) == 1 else None


def _without_nulls(edit: object) -> object:
    """A generated client has one model for all kinds, and may send the others' fields as null."""
    if not isinstance(edit, dict):
        return edit
    return {name: value for name, value in edit.items() if value is not None}


_KINDS = "merge", "split", "move", "cut"
Edit = Annotated[
    Annotated[Merge, Tag("Merge")]
    | Annotated[Split, Tag("Split")]
    | Annotated[Move, Tag("Move")]
    | Annotated[Recut, Tag("Cut")],
    Discriminator(
        _kind_of,
        custom_error_type="unknown_edit",
        custom_error_message='An edit is one of {"merge": [1, 2]}, {"split": 4, "k": 2}, '
        '{"move": [7, 9], "to": 0} and {"cut": 6}.',
    ),
    BeforeValidator(_without_nulls),
]

_MEASURING = "metric", "minkowski_p", "prepare", "scale", "search"


def check_following(*, follows: bool, has_data: bool, append: bool, has_edits: bool) -> None:
    """Refuse what cannot be asked together."""
    if not follows and (append or has_edits):
        raise InputError(
            f"`{'edits' if has_edits else 'append'}` needs `follows`, the earlier clustering."
        )
    if has_edits and (has_data or append):
        raise InputError(
            "`edits` correct the earlier clustering's own rows, so they take no data and no "
            "`append`. Edit first, and then follow that result with the data."
        )
    if append and not has_data:
        raise InputError("`append` adds rows to the earlier ones. Give the data that holds them.")


def as_fitted(given: Mapping[str, Any], earlier: Spec, method: BaseMethod) -> dict[str, Any]:
    """The fields of an edited clustering's `Spec`, which are those of the fit that it corrects.

    `method` is the earlier spec's own, or the selected variant of its sweep.
    """
    fields = earlier.model_dump(include=set(Spec.model_fields)) | {"method": method.model_dump()}
    for name, value in given.items():
        own = fields[name]
        if (own | value if isinstance(own, dict) else value) != own:
            raise InputError(
                f"`edits` fit nothing again, so `{name}` has no effect. Leave it out, or follow "
                "without `edits` to cluster the same rows again."
            )
    return fields


def inherited(given: Mapping[str, Any], earlier: Spec, method: BaseMethod) -> dict[str, Any]:
    """The fields of a `Spec`: those that were given, and the earlier ones for the rest.

    `earlier` has its defaults. What follows from a choice, such as the method's way to prepare and
    to search, is not inherited if that choice is made anew.
    """
    fields = as_fitted({}, earlier, method)
    asked = dict(given.get("method", {}))
    is_same_method = asked.get("name", method.name) == method.name
    chosen = fields["method"] | asked if is_same_method else asked
    cut = given.get("cut") or _inherited_cut(earlier, method, chosen["name"])
    is_remeasured = any(name in given and given[name] != fields[name] for name in _MEASURING)
    if is_remeasured or not is_same_method or _has_height(cut) != _has_height(fields["cut"]):
        fields = {name: fields[name] for name in fields.keys() - _defaults_in(earlier)}
    if given.get("metric", earlier.metric) != earlier.metric:
        fields.pop("minkowski_p", None)
    return fields | dict(given) | {"method": chosen, "cut": cut}


def _inherited_cut(earlier: Spec, method: BaseMethod, name: object) -> dict[str, Any] | None:
    """A height says what a cluster is, and so it stays. How many there are is open again."""
    traits = METHODS[name].traits if isinstance(name, str) and name in METHODS else method.traits
    cut = earlier.cut
    if cut and cut.height is not None and traits.has_tree and traits.has_heights:
        return {"height": cut.height}
    was_chosen = bool(cut and cut.k == "auto" and name == method.name)
    return {"k": "auto"} if was_chosen or not traits.finds_clusters else None


def _has_height(cut: Mapping[str, Any] | None) -> bool:
    return bool(cut and cut.get("height") is not None)


def _defaults_in(spec: Spec) -> set[str]:
    """The fields that would be the same if they had been left out."""
    # The metric of strings is a method's default. Any other says what the data is.
    found = {"metric"} if spec.metric == resolve_metric(None, "strings").name else set()
    for metric in None, spec.metric:
        bare = Spec(method=spec.method, cut=spec.cut, metric=metric)
        for each in bare, bare.model_copy(update={"prepare": spec.prepare}):
            filled = each.with_method_defaults()
            left_out = {"prepare", "scale", "search"} - each.model_fields_set
            found |= {name for name in left_out if getattr(filled, name) == getattr(spec, name)}
    return found
