"""Keyword arguments as the models that validate them, and fixes as keyword arguments."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from numbers import Integral
from typing import Any, TypeVar, cast

import numpy as np
from pydantic import Field, TypeAdapter, ValidationError

from dendrocut.data.errors import Fix, InputError
from dendrocut.following.requests import MOST_EDITS, Edit
from dendrocut.io.cells.references import Reference, as_array
from dendrocut.io.options import DELIMITERS, ReadingOptions
from dendrocut.io.read.frames import name_of
from dendrocut.io.write import heatmap
from dendrocut.io.write.dendrogram import LeafOrder
from dendrocut.methods.spec import Spec
from dendrocut.methods.strict import StrictModel
from dendrocut.methods.validation import explain

Column = str | int
Columns = Column | Iterable[Column]


class View(StrictModel):
    """The options of a result's methods, within their routes' bounds. `cuts.cut` checks a cut."""

    k: int | None = None
    height: float | None = None
    parent_k: int | None = Field(None, ge=1)
    leaves: int | None = Field(None, ge=1)
    order: LeafOrder = "default"
    rows: int = Field(heatmap.USUAL_ROWS, ge=2, le=heatmap.MOST_ROWS)
    columns: int = Field(heatmap.USUAL_COLUMNS, ge=1, le=heatmap.MOST_COLUMNS)
    standardize: bool | None = None


class _Following(StrictModel):
    append: bool
    edits: list[Edit] | None = Field(None, min_length=1, max_length=MOST_EDITS)


_Model = TypeVar("_Model")
_SPEC, _VIEW, _OPTIONS = TypeAdapter(Spec), TypeAdapter(View), TypeAdapter(ReadingOptions)
_FOLLOWING = TypeAdapter(_Following)
# How messages name the nested fields of a job's request, which are flat here.
_AS_ARGUMENTS = {
    r"(^|`|\. )(?:cut|method)(?:\.(?=\w)|: )": r"\1",
    r"Leave out `cut`": "Leave out `k` and `height`",
    r"Add a `cut`, such as .*": 'Give `k`, as a number or "auto".',
}


def spec_of(method: str, parameters: dict[str, Any], cut: dict[str, Any], **fields: Any) -> Spec:
    return spec_from(given_fields(method, parameters, cut, **fields))


def given_fields(
    method: str | None, parameters: dict[str, Any], cut: dict[str, Any], **fields: Any
) -> dict[str, Any]:
    """Those of a `Spec`, not yet validated."""
    chosen = _given(**parameters) | _given(name=method)
    return _given(method=chosen or None, cut=_given(**cut) or None, **fields)


def spec_from(fields: dict[str, Any]) -> Spec:
    return _validated(_SPEC, fields)


def edits_of(edits: object, *, append: object) -> list[Edit] | None:
    return _validated(_FOLLOWING, _given(edits=_plain(edits), append=append)).edits


def view_of(**options: Any) -> View:
    return _validated(_VIEW, _given(**options))


def options_of(
    columns: Columns | None = None,
    exclude: Columns | None = None,
    name_column: Column | None = None,
    weight_column: Column | None = None,
    labels: Collection[object] = (),
    sheet: str | int | None = None,
    role: Mapping[Column, str] | str | Iterable[str] | None = None,
    na: str | Iterable[str] | None = None,
    **others: Any,
) -> ReadingOptions:
    """`labels` are those of the data's columns, which may be numbers themselves."""
    if (chosen := _listed(columns, labels)) == "":
        raise InputError("`columns` is empty. Name at least one, or leave it out.")
    named, weighing = (
        _listed([each] if isinstance(each, tuple) else each, labels)
        for each in (name_column, weight_column)
    )
    if isinstance(role, Mapping):
        role = [f"{_reference(column, labels)}:{each}" for column, each in role.items()]
    given = _given(
        role=_repeated(role),
        na=_repeated(na),
        columns=chosen,
        exclude=_listed(exclude, labels) or None,
        name_column=named,
        weight_column=weighing,
        sheet=None if sheet is None else str(sheet),
        **others,
    )
    options = _validated(_OPTIONS, given)
    if options.delimiter not in (None, *DELIMITERS):
        raise InputError(f"`delimiter` must be one of: {', '.join(map(repr, DELIMITERS))}.")
    return options


def advice(fix: Fix) -> str:
    """Its label, and the arguments that apply it."""
    fields = _given(**fix.read, **fix.job)
    method, cut = dict(fields.pop("method", {})), fields.pop("cut", {})
    arguments = _given(method=method.pop("name", None)) | method | cut | fields
    return f"{fix.label}: {', '.join(f'{name}={value!r}' for name, value in arguments.items())}"


@contextmanager
def advising() -> Iterator[None]:
    """An error speaks of arguments, and its fixes show in its traceback."""
    try:
        yield
    except InputError as error:
        error.args = (_of_arguments(str(error)),)
        for fix in error.fixes:
            error.add_note(advice(fix))
        raise


def _validated(model: TypeAdapter[_Model], fields: dict[str, Any]) -> _Model:
    try:
        return model.validate_python(fields)
    except ValidationError as error:
        raise InputError(_of_arguments(explain(error.errors()))) from None


def _of_arguments(message: str) -> str:
    for field, argument in _AS_ARGUMENTS.items():
        message = re.sub(field, argument, message)
    return message


def _listed(columns: Columns | None, labels: Collection[object]) -> str | None:
    """As a query gives them."""
    if columns is None or isinstance(columns, str):
        return columns
    listed = columns if isinstance(columns, Iterable) else [columns]
    references = [_reference(each, labels) for each in listed]
    return as_array(references) if references else ""


def _repeated(given: object) -> tuple[str, ...] | None:
    is_many = isinstance(given, Iterable) and not isinstance(given, str)
    return None if given is None else tuple(map(str, cast(Any, given) if is_many else [given]))


def _reference(column: object, labels: Collection[object]) -> Reference:
    if isinstance(column, Integral) and not isinstance(column, bool) and column not in labels:
        return int(column)
    return name_of(column)


def _plain(value: object) -> object:
    """As JSON would hold it: any array or series of rows is a list."""
    if isinstance(value, Mapping):
        return {name: _plain(each) for name, each in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    is_many = isinstance(value, Iterable) and not isinstance(value, str)
    return list(map(_plain, cast(Any, value))) if is_many else value


def _given(**options: Any) -> dict[str, Any]:
    """Those that are not None, with NumPy's scalars as Python's."""
    return {
        name: value.item() if isinstance(value, np.generic) else value
        for name, value in options.items()
        if value is not None
    }
